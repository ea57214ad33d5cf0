(* Turns each of a trace's records into claims, and puts them to the extracted checker. Only
   `Model.check` makes a new state, so a mistake here cannot make the model take a wrong step. *)
open Model

let reject = Trace.reject

exception Rejected of Trace.record * string

(* What a thread has committed, and has yet to publish. *)
type change = {
  mutable unpublished : (int * node_state) list;
  mutable unattached : int option; (* a fresh node that nothing leads to yet *)
  mutable published : (int * node_state) list; (* and not yet compared with the model *)
  locks : int list;
}

type t = {
  bounds : bounds;
  names : Naming.t;
  count : string -> unit;
  note : string -> unit;
  mutable model : state;
  mutable unlogged : (Trace.stretch * int) list; (* writes that no `Persist` has covered *)
  mutable instants : int list; (* the model lists a snapshot until the last of these ends *)
  mutable linked : int list; (* the nodes that have a link *)
  changes : (int, change) Hashtbl.t;
}

let step_name = function
  | Call (_, Read (Present, _)) -> "Read" | Call (_, Read _) -> "ReadAt" | Call _ -> "Call"
  | Hop _ -> "Hop" | TakeSnapshot _ -> "TakeSnapshot" | Return _ -> "Return"
  | ReleaseSnapshot _ -> "ReleaseSnapshot" | Place _ -> "Place" | Persist _ -> "Persist"
  | Advance _ -> "Advance" | Lock _ -> "Lock" | Publish _ -> "Publish" | Unlock _ -> "Unlock"
  | NextEpoch -> "NextEpoch" | Crash -> "Crash"
  | Commit (_, op) ->
      match op with
      | Seal -> "Seal" | Flush _ -> "Flush" | Merge _ -> "Merge" | Rewrite _ -> "Rewrite"
      | Insert _ -> "Insert" | Grow -> "Grow" | Split _ -> "Split" | Unlink _ -> "Unlink"
      | Remove _ -> "Remove"

let claim run c =
  match check run.bounds run.model c, c with
  | Some next, _ -> run.model <- next
  | None, Take x -> reject "the model does not allow %s" (step_name x)
  | None, Holds (n, _) -> reject "node %d does not hold what the model's does" n
  | None, ClockIs now -> reject "the model's clock is not %d but %d" now run.model.clock
  | None, Visits (_, n) -> reject "the model's search is not at node %d" n
  | None, Finds _ -> reject "the model's search has not found that value"

let take run x = claim run (Take x); run.count (step_name x)
let expect_clock run now = claim run (ClockIs (Naming.timestamp run.names now))
let publish_rest run t = List.iter (fun _ -> take run (Publish t)) (run.model.todo t)
let lock_all run t = List.iter (fun n -> take run (Lock (t, n)))
let unlock_all run t = List.iter (fun n -> take run (Unlock (t, n)))

(* For an operation that the engine has no step of its own for. *)
let perform_whole run t op =
  lock_all run t (needs op);
  take run (Commit (t, op));
  publish_rest run t;
  unlock_all run t (needs op)

let place run t stretch entries =
  let number, batch = Naming.add_write run.names entries in
  List.iter (take run) [Call (t, Write batch); Lock (t, root); Place t; Unlock (t, root)];
  run.unlogged <- (stretch, number) :: run.unlogged

let persist run t is_covered =
  let covered, rest = List.partition is_covered run.unlogged in
  List.iter (fun (_, number) -> take run (Persist (t, number))) covered;
  run.unlogged <- rest

let within (outer : Trace.stretch) (inner : Trace.stretch) =
  inner.log = outer.log && outer.begin_bytes <= inner.begin_bytes &&
  inner.end_bytes <= outer.end_bytes

let release run snapshot =
  let rec less_one = function
    | [] -> reject "there is no such snapshot"
    | first :: rest -> if first = snapshot then rest else first :: less_one rest in
  run.instants <- less_one run.instants;
  if not (List.mem snapshot run.instants) then take run (ReleaseSnapshot snapshot)

let operation run (commit : Trace.commit) nodes states =
  let keys = Naming.key_set run.names commit.keys in
  let kept n =
    match List.assoc_opt n states with
    | Some state -> fun k -> (state k).copies
    | None -> reject "node %d has no new state" n in
  match commit.operation, nodes with
  | "seal", _ -> Seal
  | "merge", [n; m] when n = sealed -> Flush (m, Naming.timestamp run.names commit.flushed, kept m)
  | "merge", [n; m] -> Merge (n, m, keys, run.model.clock, kept m)
  | "rewrite", [n] -> Rewrite (n, kept n)
  | "insert", [n; _] -> Insert (n, keys)
  | "grow", _ -> Grow
  | "split", [parent; n; _] -> Split (parent, n, keys)
  | "remove", [parent; n] -> Remove (parent, n)
  | _ -> reject "the model has no such operation"

let makes_node (commit : Trace.commit) = List.mem commit.operation ["insert"; "grow"; "split"]

(* The engine drops a link as part of the node's next change, and the model just before it. A split
   that keeps the node's old link hands it to the sibling. *)
let drop_links run t op (states : Trace.node_state list) =
  let node (state : Trace.node_state) = Naming.node run.names state.id in
  let has_link (state : Trace.node_state) = state.link <> None in
  let heir n = match op with Split (_, m, _) when m = n -> run.model.allocated | _ -> n in
  let changed = List.map node states and linked = List.map node (List.filter has_link states) in
  changed |> List.iter (fun n ->
    if List.mem n run.linked && not (List.mem (heir n) linked) then
      perform_whole run t (Unlink (n, every, 0)));
  run.linked <- linked @ List.filter (fun n -> not (List.mem n changed)) run.linked

let commit run t (commit : Trace.commit) =
  let fresh = if makes_node commit then Some run.model.allocated else None in
  Option.iter (Naming.add_node run.names (List.hd (List.rev commit.nodes))) fresh;
  let states = commit.states |> List.map (fun (state : Trace.node_state) ->
    Naming.node run.names state.id, Naming.node_state run.names state) in
  let op = operation run commit (List.map (Naming.node run.names) commit.nodes) states in
  drop_links run t op commit.states;
  lock_all run t (needs op);
  take run (Commit (t, op));
  Hashtbl.replace run.changes t
    { unpublished = states; unattached = fresh; published = [];
      locks = needs op @ Option.to_list fresh }

(* A fresh node and the first pointer to it are one step of the model, so the node's own
   publication waits for the next. After the last come the model's `Defer` actions, and no `Store`
   may be left. *)
let publish run t n =
  let change = Hashtbl.find run.changes t in
  change.published <- (n, List.assoc n change.unpublished) :: change.published;
  change.unpublished <- List.remove_assoc n change.unpublished;
  if change.unattached <> Some n then begin
    take run (Publish t);
    List.iter (fun (n, state) -> claim run (Holds (n, state))) change.published;
    change.published <- [];
    change.unattached <- None
  end;
  if List.length change.unpublished = 0 then begin
    if List.exists (function Defer _ -> false | _ -> true) (run.model.todo t) then
      reject "the model has more to publish";
    publish_rest run t;
    unlock_all run t change.locks
  end

(* A close counts as a crash. The writes that recovery kept, and that had no `Persist`, reached the
   medium unasked. The engine reopens with every memtable sealed, and with links that no search can
   reach. *)
let reopen run t now (states : Trace.node_state list) =
  let kept = Naming.timestamp run.names now in
  if run.model.clock < List.length run.model.placed then run.note "CrashWithWritesPending";
  persist run t (fun (_, number) -> number <= kept);
  take run Crash;
  expect_clock run now;
  Naming.forget_writes_after run.names now;
  run.unlogged <- [];
  run.instants <- [];
  run.linked <- [];
  perform_whole run t Seal;
  states |> List.iter (fun (state : Trace.node_state) ->
    let seen = Naming.node_state run.names { state with link = None } in
    claim run (Holds (Naming.node run.names state.id, seen)))

let hop run t n =
  claim run (Visits (t, n));
  (match run.model.client t with
   | Searching (_, k, _, _, _, _) ->
       (match (run.model.nodes n k).next with Link _ -> run.note "HopAlongALink" | _ -> ())
   | _ -> ());
  take run (Hop t)

let follow run t : Trace.event -> unit =
  let key = Naming.key run.names and timestamp = Naming.timestamp run.names in
  function
  | Place (stretch, entries) -> place run t stretch entries
  | Persist stretch -> persist run t (fun (write, _) -> within stretch write)
  | Clock now -> take run (Advance (t, timestamp now)); expect_clock run now
  | Acknowledge -> take run (Return t)
  | Begin { contents = None } -> ()
  | Begin { contents = Some (k, now) } ->
      expect_clock run now;
      take run (Call (t, Read (Present, key k)))
  | Get_at (k, snapshot) -> take run (Call (t, Read (At (timestamp snapshot), key k)))
  | Hop id -> hop run t (Naming.node run.names id)
  | Found value -> claim run (Finds (t, value)); take run (Return t)
  | Snapshot now ->
      expect_clock run now;
      List.iter (take run) [Call (t, Snapshot); TakeSnapshot t; Return t];
      run.instants <- timestamp now :: run.instants
  | Release snapshot -> release run (timestamp snapshot)
  | Commit change -> commit run t change
  | Publish id -> publish run t (Naming.node run.names id)
  | Reopen (now, states) -> reopen run t now states

(* Calls `count` with the name of each step that the model takes, and `note` with that of each rare
   situation that it meets. *)
let replay ~count ~note (trace : Trace.t) =
  let widen bounds (record : Trace.record) =
    let made = match record.event with Commit commit when makes_node commit -> 1 | _ -> 0 in
    { bounds with thread_count = Int.max bounds.thread_count (record.thread + 1);
                  node_count = bounds.node_count + made } in
  let least = { last_key = List.length trace.keys - 1; thread_count = 0; node_count = 2 } in
  let run =
    { bounds = List.fold_left widen least trace.records; names = Naming.create trace.keys; count;
      note; model = initial; unlogged = []; instants = []; linked = [];
      changes = Hashtbl.create 8 } in
  trace.records |> List.iter (fun (record : Trace.record) ->
    try follow run record.thread record.event with
    | Trace.Unmodelled reason -> raise (Rejected (record, reason))
    | Not_found -> raise (Rejected (record, "nothing of the kind was committed")))
