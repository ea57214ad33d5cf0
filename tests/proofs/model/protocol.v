(* The protocol, as a transition system. Any thread may take any enabled step at any time.

   A thread changes the graph by taking locks one by one, committing an operation, and then
   publishing that operation's actions one by one. Searches take no lock and see every state in
   between. *)
From mckv Require Export state.

(** * Operations *)

(* `kept` gives the copies that the rewritten node ends up with; `pruned` says what it may omit. *)
Inductive operation :=
| Upsert (b : batch)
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
  | Upsert _ => [root]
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

Definition record_of (t : timestamp) (b : batch) (k : key) : list copy :=
  match b k with Some v => [Copy v t] | None => [] end.

Definition child_then_parent (g : graph) n m moves kept : list action :=
  [Store m (holding kept (g m)); Store n (without moves (g n))].

Definition interpose (g : graph) (n fresh : node) (K : keys) : list action :=
  [Attach n (redirect K (fun _ => Down fresh) (g n)) fresh (only K (holding (fun _ => []) (g n)))].

(* An operation's actions, in order. *)
Definition plan (s : state) (op : operation) : list action :=
  let g := nodes s in
  let fresh := allocated s in
  match op with
  | Upsert b =>
      [Advance b (holding (fun k => record_of (S (clock s)) b k ++ copies (g root k)) (g root))]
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
   snapshots and the pinned epochs, and no other node. *)
Definition guard (s : state) (t : thread) (op : operation) : Prop :=
  let g := nodes s in
  match op with
  | Upsert b => client s t = Writing b
  | Seal | Grow => True
  | Flush m upto kept => may_merge s sealed m every upto kept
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
  | Advance _ new => [(root, new)]
  | Defer _ _ => []
  end.

Definition store_all (l : list (node * node_state)) (g : graph) : graph :=
  fold_left (fun g '(n, new) => update g n new) l g.

(* The catalog has no links, and of `sealed` only the edges. *)
Definition catalog_entry '((n, new) : node * node_state) : node * node_state :=
  (n, fun k => Slot (if n =? sealed then [] else copies (new k)) (unlinked (next (new k)))).

(* An operation reaches the medium in one atomic step, before any of its publications. *)
Definition persist (s : state) (op : operation) : medium :=
  let d := disk s in
  let committed := store_all (map catalog_entry (flat_map stores (plan s op))) (catalog d) in
  match op with
  | Upsert b => Medium (catalog d) ((S (clock s), b) :: root_log d) (sealed_log d)
  | Seal => Medium (catalog d) [] (root_log d ++ sealed_log d)
  | Flush _ upto _ =>
      Medium committed (root_log d) (filter (fun '(t, _) => negb (t <=? upto)) (sealed_log d))
  | Unlink _ _ _ => d
  | _ => Medium committed (root_log d) (sealed_log d)
  end.

Definition replay (l : log) (k : key) : list copy := flat_map (fun '(t, b) => record_of t b k) l.

Definition recover (d : medium) : graph := fun n k =>
  if n =? root then Slot (replay (root_log d) k) (Down sealed)
  else if n =? sealed then Slot (replay (sealed_log d) k) (next (catalog d sealed k))
  else catalog d n k.

(** * Steps *)

Inductive step :=
| Call (t : thread) (q : request)
| Hop (t : thread)                     (* a search loads one node's state and looks at it *)
| TakeSnapshot (t : thread)
| Return (t : thread)
| ReleaseSnapshot (snapshot : timestamp)
| Lock (t : thread) (n : node)
| Commit (t : thread) (op : operation)
| Publish (t : thread)                 (* the thread's next action *)
| Unlock (t : thread) (n : node)
| NextEpoch
| Crash.                               (* and reopen *)

Definition reply_of (a : activity) : option reply :=
  match a with
  | Found _ _ _ v => Some (Got v)
  | Written b => Some (Wrote b)
  | Snapshotted t => Some (Took t)
  | _ => None
  end.

Definition enabled (s : state) (x : step) : Prop :=
  match x with
  | Call t q => client s t = Idle /\ forall w k, q = Read (At w) k -> In w (snapshots s)
  | TakeSnapshot t => client s t = Snapshotting
  | ReleaseSnapshot w =>
      forall t k since began pinned n, client s t <> Searching (At w) k since began pinned n
  | Lock t n => todo s t = [] /\ n < allocated s /\ lock s n = None
  | Commit t op =>
      todo s t = [] /\ NoDup (needs op) /\ Forall (fun n => lock s n = Some t) (needs op) /\
      guard s t op
  | Unlock t n => todo s t = [] /\ lock s n = Some t
    (* These do nothing if the thread has nothing of the kind to do. *)
  | Hop _ | Return _ | Publish _ => True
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

(* In the two nodes in DRAM, a search passes over the upserts that came after it began. *)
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

Definition commit (t : thread) (op : operation) (actions : list action) (s : state) : state :=
  s |> set_todo (update (todo s) t actions)
    |> set_disk (persist s op)
    |> set_allocated (if allocates op then S (allocated s) else allocated s)
    |> set_lock (if allocates op then update (lock s) (allocated s) (Some t) else lock s)
    |> set_logged (match op with Upsert b => b :: logged s | _ => logged s end).

Definition perform (t : thread) (a : action) (s : state) : state :=
  s |> set_nodes (store_all (stores a) (nodes s))
    |> match a with
       | Advance b _ => fun s => s |> set_history (b :: history s) |> becomes t (Written b)
       | Defer n K => fun s =>
           s |> set_deferred ((n, K, epoch s) :: deferred s) |> set_epoch (S (epoch s))
       | _ => fun s => s
       end.

(* After a crash the graph is rebuilt from the medium alone. Node names are not reused. *)
Definition reopen (s : state) : state :=
  {| nodes := recover (disk s); disk := disk s; history := logged s; logged := logged s;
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
      match reply_of (client s t) with
      | Some r => s |> becomes t Idle |> emit (Returned t r)
      | None => s
      end
  | ReleaseSnapshot w => s |> set_snapshots (remove Nat.eq_dec w (snapshots s))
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
  let d := Medium (fun _ _ => vacant) [] [] in
  {| nodes := recover d; disk := d; history := []; logged := [];
     lock _ := None; todo _ := []; client _ := Idle; snapshots := []; deferred := [];
     allocated := 2; epoch := 1; trace := [] |}.

Inductive leads (start : state) : state -> Prop :=
| leads_here : leads start start
| leads_on s x : leads start s -> enabled s x -> leads start (effect s x).

Definition reachable : state -> Prop := leads initial.
