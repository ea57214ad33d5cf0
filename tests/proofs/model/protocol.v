(* The protocol, as a transition system. Any thread may take any enabled step at any time.

   A write takes three steps. `Place` gives it a timestamp and puts its copies in the root, under
   the root's lock. `Persist` copies it to the log. `Advance` moves the clock past it, which makes
   it visible. The last two need no lock, and any thread may take them for any write.

   A thread changes the rest of the graph by taking locks one by one, committing an operation, and
   then publishing that operation's actions one by one. Searches take no lock and see every state
   in between. *)
From mckv Require Export state.

(** * Operations *)

(* `kept` gives the copies that the rewritten node ends up with; `pruned` says what it may omit. *)
Inductive operation :=
| Seal
  (* Moves the copies of K that are no newer than `upto`. Flush moves those of every key. *)
| Flush (m : node) (upto : timestamp) (kept : key -> list copy)
| Merge (n m : node) (K : keys) (upto : timestamp) (kept : key -> list copy)
| Rewrite (n : node) (kept : key -> list copy)
| Insert (n : node) (K : keys)
  (* Puts a fresh node between `sealed` and its children. *)
| Grow
  (* Moves K from n to a fresh sibling, which also takes over n's links for those keys. *)
| Split (parent n : node) (K : keys)
| Unlink (n : node) (K : keys) (deferred_epoch : nat)
  (* Cuts the edge to a node that has no copy and no child. *)
| Remove (parent n : node).

(* The locks that an operation needs. A fresh node is locked when it is allocated. *)
Definition needs (op : operation) : list node :=
  match op with
  | Seal => [root; sealed]
  | Flush m _ _ => [sealed; m]
  | Grow => [sealed]
  | Rewrite n _ | Insert n _ | Unlink n _ _ => [n]
  | Merge n m _ _ _ | Split n m _ | Remove n m => [n; m]
  end.

Definition allocates (op : operation) : bool :=
  match op with Insert _ _ | Grow | Split _ _ _ => true | _ => false end.

Definition every : keys := fun _ => true.
Definition vacant : slot := Slot [] Stop.

Definition within (K : keys) (upto : timestamp) (k : key) (c : copy) : bool :=
  K k && (ts c <=? upto).

Definition merged (moves : key -> copy -> bool) (from into : node_state) (k : key) : list copy :=
  filter (moves k) (copies (from k)) ++ copies (into k).

Definition without (moves : key -> copy -> bool) (old : node_state) : node_state :=
  fun k => Slot (filter (fun c => negb (moves k c)) (copies (old k))) (next (old k)).

Definition holding (kept : key -> list copy) (old : node_state) : node_state :=
  fun k => Slot (kept k) (next (old k)).

Definition redirect (K : keys) (e : key -> edge) (old : node_state) : node_state :=
  fun k => if K k then Slot (copies (old k)) (e k) else old k.

Definition only (K : keys) (old : node_state) : node_state :=
  fun k => if K k then old k else vacant.

Definition linked (K : keys) (sibling : node) (old : node_state) : node_state :=
  fun k => if K k then Slot [] (Link sibling) else old k.

Definition is_link (e : edge) : Prop := match e with Link _ => True | _ => False end.

Definition unlinked (e : edge) : edge := match e with Link _ => Stop | _ => e end.

Definition routed_to (n : node) (parent : node_state) : keys :=
  fun k => match next (parent k) with Down child => child =? n | _ => false end.

Definition child_then_parent (g : graph) n m moves kept : list action :=
  [Store m (holding kept (g m)); Store n (without moves (g n))].

Definition interpose (g : graph) (n fresh : node) (K : keys) : list action :=
  [Attach n (redirect K (fun _ => Down fresh) (g n)) fresh (only K (holding (fun _ => []) (g n)))].

(* An operation's actions, in order. *)
Definition plan (s : state) (op : operation) : list action :=
  let g := nodes s in
  let fresh := allocated s in
  match op with
  | Seal =>
      let all _ _ := true in child_then_parent g root sealed all (merged all (g root) (g sealed))
  | Flush m upto kept => child_then_parent g sealed m (within every upto) kept
  | Merge n m K upto kept => child_then_parent g n m (within K upto) kept
  | Rewrite n kept => [Store n (holding kept (g n))]
  | Insert n K => interpose g n fresh K
  | Grow => interpose g sealed fresh every
  | Split parent n K =>
      let routed := routed_to n (g parent) in
      [Attach n (linked K fresh (g n)) fresh (only K (g n));
       Store parent (redirect (fun k => K k && routed k) (fun _ => Down fresh) (g parent));
       Defer n K; Defer fresh (fun k => K k && negb (routed k))]
  | Unlink n K _ => [Store n (redirect K (fun k => unlinked (next (g n k))) (g n))]
  | Remove parent n =>
      [Store parent (redirect (routed_to n (g parent)) (fun _ => Stop) (g parent))]
  end.

(* What a rewrite may drop from one key's copies, given the key's edge out of the node. *)
Inductive pruned (live_snapshots : list timestamp) (e : edge) : list copy -> list copy -> Prop :=
| keep_all l : pruned live_snapshots e l l
| drop_superseded l newer older l' kept :
    (forall t, In t live_snapshots -> ~ ts older <= t < ts newer) ->
    pruned live_snapshots e (l ++ newer :: l') kept ->
    pruned live_snapshots e (l ++ newer :: older :: l') kept
| drop_oldest_tombstone l t kept :
    e = Stop ->
    pruned live_snapshots e l kept ->
    pruned live_snapshots e (l ++ [Copy Tombstone t]) kept.

Definition may_merge (s : state) n m K upto (kept : key -> list copy) : Prop :=
  let g := nodes s in
  stored m /\
  (forall k, K k = true -> next (g n k) = Down m) /\
  (forall k, pruned (snapshots s) (next (g m k)) (merged (within K upto) (g n) (g m) k) (kept k)).

(* What a thread checks before it commits. A guard reads the nodes in `needs`, the list of
   snapshots, the pinned epochs and the clock, and no other node. `Seal` does not wait for pending
   writes. `Flush` takes only sealed writes that are visible. *)
Definition guard (s : state) (op : operation) : Prop :=
  let g := nodes s in
  match op with
  | Seal | Grow => True
  | Flush m upto kept =>
      flushed (disk s) <= upto <= last_sealed (disk s) /\ upto <= clock s /\
      may_merge s sealed m every upto kept
  | Merge n m K upto kept => stored n /\ may_merge s n m K upto kept
  | Rewrite n kept =>
      stored n /\ forall k, pruned (snapshots s) (next (g n k)) (copies (g n k)) (kept k)
  | Insert n K => n <> root /\ forall k, K k = true -> next (g n k) = Stop
  | Split parent n K =>
      parent <> root /\ stored n /\
      forall k, K k = true -> next (g parent k) = Down n \/ is_link (next (g n k))
  | Unlink n K e =>
      In (n, K, e) (deferred s) /\
      forall u w k since began pinned x,
        client s u = Searching w k since began pinned x -> e < pinned
  | Remove parent n =>
      parent <> root /\ stored n /\ forall k, routed_to n (g parent) k = true -> g n k = vacant
  end.

(** * Durability *)

Definition stores (a : action) : list (node * node_state) :=
  match a with
  | Store n new => [(n, new)]
  | Attach n new fresh initial => [(fresh, initial); (n, new)]
  | Defer _ _ => []
  end.

Definition store_all (l : list (node * node_state)) (g : graph) : graph :=
  fold_left (fun g '(n, new) => update g n new) l g.

(* The catalog has no links, and of `sealed` only the edges. *)
Definition catalog_entry '((n, new) : node * node_state) : node * node_state :=
  (n, fun k => Slot (if n =? sealed then [] else copies (new k)) (unlinked (next (new k)))).

Definition keep_writes (wanted : timestamp -> bool) (l : log) : log :=
  filter (fun entry => wanted (fst entry)) l.

(* An operation reaches the medium in one atomic step, before any of its publications. *)
Definition committed (s : state) (op : operation) : medium :=
  let d := disk s in
  let changed := store_all (map catalog_entry (flat_map stores (plan s op))) (catalog d) in
  match op with
  | Seal => Medium (catalog d) (flushed d) (length (placed s)) (redo_log d)
  | Flush _ upto _ =>
      Medium changed upto (last_sealed d) (keep_writes (fun t => upto <? t) (redo_log d))
  | Unlink _ _ _ => d
  | _ => Medium changed (flushed d) (last_sealed d) (redo_log d)
  end.

Definition with_write (t : timestamp) (b : batch) (d : medium) : medium :=
  Medium (catalog d) (flushed d) (last_sealed d) ((t, b) :: redo_log d).

Definition durable (d : medium) (t : timestamp) : bool :=
  match logged (redo_log d) t with Some _ => true | None => t <=? flushed d end.

(** * Recovery *)

Fixpoint before_hole (d : medium) (t : timestamp) (tries : nat) : timestamp :=
  match tries with
  | S fewer => if durable d (S t) then before_hole d (S t) fewer else t
  | 0 => t
  end.

(* Where the longest gapless prefix of whole writes ends. *)
Definition cut (d : medium) : timestamp :=
  before_hole d (flushed d) (list_max (map fst (redo_log d))).

Definition record_of (t : timestamp) (b : batch) (k : key) : list copy :=
  match b k with Some v => [Copy v t] | None => [] end.

Fixpoint replay (l : log) (t : timestamp) (k : key) : list copy :=
  match t with
  | 0 => []
  | S earlier =>
      match logged l t with Some b => record_of t b k | None => [] end ++ replay l earlier k
  end.

Definition newer_than (t : timestamp) (l : list copy) : list copy := filter (fun c => t <? ts c) l.

(* The catalog's graph, with the replayed copies shared out between the two nodes in DRAM. *)
Definition assemble (d : medium) (replayed : key -> list copy) : graph := fun n k =>
  if n =? root then Slot (newer_than (last_sealed d) (replayed k)) (Down sealed)
  else if n =? sealed then
    Slot (newer_than (flushed d) (visible (At (last_sealed d)) (replayed k)))
         (next (catalog d sealed k))
  else catalog d n k.

Definition recover (d : medium) : graph := assemble d (replay (redo_log d) (cut d)).

(* New writes will take the timestamps after the cut, so the old ones there must go. *)
Definition closed (d : medium) : medium :=
  Medium (catalog d) (flushed d) (min (last_sealed d) (cut d))
         (keep_writes (fun t => t <=? cut d) (redo_log d)).

(** * Steps *)

Inductive step :=
| Call (t : thread) (q : request)
| Hop (t : thread)                     (* a search loads one node's state and looks at it *)
| TakeSnapshot (t : thread)
| Return (t : thread)
| ReleaseSnapshot (snapshot : timestamp)
| Place (t : thread)                   (* Writer::add *)
  (* Writer::finish, for the thread's own write or another's. `Persist` also stands for a write
     that reaches the medium unasked, so a crash may keep any of the pending writes. *)
| Persist (t : thread) (write : timestamp)
| Advance (t : thread) (upto : timestamp)
| Lock (t : thread) (n : node)
| Commit (t : thread) (op : operation)
| Publish (t : thread)                 (* the thread's next action *)
| Unlock (t : thread) (n : node)
| NextEpoch
| Crash.                               (* and reopen *)

(* A writer returns only once the clock has passed its write. *)
Definition reply_of (s : state) (a : activity) : option reply :=
  match a with
  | Found _ _ _ v => Some (Got v)
  | Placed b own => if own <=? clock s then Some (Wrote b) else None
  | Snapshotted t => Some (Took t)
  | _ => None
  end.

Definition enabled (s : state) (x : step) : Prop :=
  match x with
  | Call t q => client s t = Idle /\ forall w k, q = Read (At w) k -> In w (snapshots s)
  | TakeSnapshot t => client s t = Snapshotting
  | ReleaseSnapshot w =>
      forall t k since began pinned n, client s t <> Searching (At w) k since began pinned n
  | Place t => todo s t = [] /\ lock s root = Some t
  | Advance _ upto => forall write, clock s < write <= upto -> durable (disk s) write = true
  | Lock t n => todo s t = [] /\ n < allocated s /\ lock s n = None
  | Commit t op =>
      todo s t = [] /\ NoDup (needs op) /\ Forall (fun n => lock s n = Some t) (needs op) /\
      guard s op
  | Unlock t n => todo s t = [] /\ lock s n = Some t
    (* These do nothing if there is nothing of the kind to do. *)
  | Hop _ | Return _ | Persist _ _ | Publish _ => True
  | NextEpoch | Crash => True
  end.

Definition becomes (t : thread) (a : activity) (s : state) : state :=
  s |> set_client (update (client s) t a).

Definition emit (e : event) (s : state) : state := s |> set_trace (e :: trace s).

Definition begin (s : state) (q : request) : activity :=
  match q with
  | Read w k => Searching w k (ts (latest (history s) w k)) (clock s) (epoch s) root
  | Write b => Writing b
  | Snapshot => Snapshotting
  end.

(* In the two nodes in DRAM, a search passes over the copies that were not visible when it began. *)
Definition candidates (w : view) (began : timestamp) (n : node) (l : list copy) : list copy :=
  if n <? 2 then visible (At began) (visible w l) else visible w l.

Definition hop (g : graph) (a : activity) : activity :=
  match a with
  | Searching w k since began pinned n =>
      match candidates w began n (copies (g n k)), target (next (g n k)) with
      | c :: _, _ => Found w k since (val c)
      | [], Some m => Searching w k since began pinned m
      | [], None => Found w k since Tombstone
      end
  | _ => a
  end.

Definition place (t : thread) (b : batch) (s : state) : state :=
  let own := S (length (placed s)) in
  let old := nodes s root in
  let new := holding (fun k => record_of own b k ++ copies (old k)) old in
  s |> set_nodes (update (nodes s) root new)
    |> set_placed (b :: placed s)
    |> becomes t (Placed b own).

Definition commit (t : thread) (op : operation) (actions : list action) (s : state) : state :=
  s |> set_todo (update (todo s) t actions)
    |> set_disk (committed s op)
    |> set_allocated (if allocates op then S (allocated s) else allocated s)
    |> set_lock (if allocates op then update (lock s) (allocated s) (Some t) else lock s).

Definition perform (t : thread) (a : action) (s : state) : state :=
  s |> set_nodes (store_all (stores a) (nodes s))
    |> match a with
       | Defer n K => fun s =>
           s |> set_deferred ((n, K, epoch s) :: deferred s) |> set_epoch (S (epoch s))
       | _ => fun s => s
       end.

(* After a crash the graph and the clock come from the medium alone. `placed` is cut to match; it
   says what they should be. Node names are not reused. machine.v takes this step apart, and keeps
   nothing of `placed`. *)
Definition reopen (s : state) : state :=
  let d := disk s in
  {| nodes := recover d; clock := cut d; disk := closed d; placed := up_to (cut d) (placed s);
     lock _ := None; todo _ := []; client _ := Idle; snapshots := []; deferred := [];
     allocated := allocated s; epoch := 1;
     trace := Crashed :: trace s |}.

Definition effect (s : state) (x : step) : state :=
  match x with
  | Call t q => s |> becomes t (begin s q) |> emit (Called t q)
  | Hop t => s |> becomes t (hop (nodes s) (client s t))
  | TakeSnapshot t =>
      s |> set_snapshots (clock s :: snapshots s) |> becomes t (Snapshotted (clock s))
  | Return t =>
      match reply_of s (client s t) with
      | Some r => s |> becomes t Idle |> emit (Returned t r)
      | None => s
      end
  | ReleaseSnapshot w => s |> set_snapshots (remove Nat.eq_dec w (snapshots s))
  | Place t => match client s t with Writing b => s |> place t b | _ => s end
  | Persist _ write =>
      match write_at (placed s) write with
      | Some b => s |> set_disk (with_write write b (disk s))
      | None => s
      end
  | Advance _ upto => s |> set_clock (max (clock s) upto)
  | Lock t n => s |> set_lock (update (lock s) n (Some t))
  | Commit t op => s |> commit t op (plan s op)
  | Publish t =>
      match todo s t with
      | a :: rest => s |> set_todo (update (todo s) t rest) |> perform t a
      | [] => s
      end
  | Unlock t n => s |> set_lock (update (lock s) n None)
  | NextEpoch => s |> set_epoch (S (epoch s))
  | Crash => reopen s
  end.

(* A new store: the root, and `sealed` with no edge. *)
Definition initial : state :=
  let d := Medium (fun _ _ => vacant) 0 0 [] in
  {| nodes := recover d; disk := d; placed := []; clock := 0;
     lock _ := None; todo _ := []; client _ := Idle; snapshots := []; deferred := [];
     allocated := 2; epoch := 1; trace := [] |}.

Inductive leads (start : state) : state -> Prop :=
| leads_here : leads start start
| leads_on s x : leads start s -> enabled s x -> leads start (effect s x).

Definition reachable : state -> Prop := leads initial.
