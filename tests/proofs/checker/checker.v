(* A program that follows a run of the model, and stops at the first step that the model does not
   allow. tests/trace extracts it, and feeds it what the engine did. soundness.v proves it right.

   The model has no bound on keys or threads, and its guards speak of all of them. A run has few
   threads, and treats every key from `last_key` on alike, so the checker need look at no others. *)
From mckv Require Export protocol.

Record bounds := Bounds { last_key : key; thread_count : nat; node_count : nat }.

(* A step to take, or something that the engine saw and that must be true of the model too. *)
Inductive claim :=
| Take (x : step)
| Holds (n : node) (seen : node_state)
| ClockIs (now : timestamp)
| Visits (t : thread) (n : node)
| Finds (t : thread) (v : value).

(** * Comparisons *)

Definition same_value (a b : value) : bool :=
  match a, b with Tombstone, Tombstone => true | Value x, Value y => x =? y | _, _ => false end.

Definition same_copy (a b : copy) : bool := (ts a =? ts b) && same_value (val a) (val b).

Fixpoint same_copies (a b : list copy) : bool :=
  match a, b with
  | [], [] => true
  | x :: a, y :: b => same_copy x y && same_copies a b
  | _, _ => false
  end.

Definition same_edge (a b : edge) : bool :=
  match a, b with
  | Stop, Stop => true
  | Down x, Down y | Link x, Link y => x =? y
  | _, _ => false
  end.

Definition same_slot (a b : slot) : bool :=
  same_copies (copies a) (copies b) && same_edge (next a) (next b).

Definition empty {A} (l : list A) : bool := match l with [] => true | _ => false end.

Fixpoint all_below (count : nat) (p : nat -> bool) : bool :=
  match count with 0 => true | S i => p i && all_below i p end.

(** * Guards *)

Definition hidden (live : list timestamp) (newer : option copy) (c : copy) : bool :=
  match newer with
  | Some newer => forallb (fun t => (t <? ts c) || (ts newer <=? t)) live
  | None => false
  end.

(* Decides `pruned`. `newer` is the copy before those of `l`. *)
Fixpoint prunes live (e : edge) (newer : option copy) (l kept : list copy) : bool :=
  match l, kept with
  | [], _ => empty kept
  | c :: l, [] =>
      (hidden live newer c || same_edge e Stop && same_value (val c) Tombstone) &&
      prunes live e (Some c) l []
  | c :: l, first :: rest =>
      if same_copy c first then prunes live e (Some c) l rest
      else hidden live newer c && prunes live e (Some c) l kept
  end.

Section Checker.
Variable b : bounds.

Definition all_keys : (key -> bool) -> bool := all_below (S (last_key b)).

Definition all_clients (s : state) (p : activity -> bool) : bool :=
  all_below (thread_count b) (fun t => p (client s t)).

Definition can_merge (s : state) n m (K : keys) upto (kept : key -> list copy) : bool :=
  let g := nodes s in
  (2 <=? m) && all_keys (fun k => negb (K k) || same_edge (next (g n k)) (Down m)) &&
  all_keys (fun k =>
    prunes (snapshots s) (next (g m k)) None (merged (within K upto) (g n) (g m) k) (kept k)).

Definition last_deferred (s : state) (n : node) : option (node * keys * nat) :=
  find (fun entry => fst (fst entry) =? n) (deferred s).

Definition can_commit (s : state) (op : operation) : bool :=
  let g := nodes s in
  match op with
  | Seal | Grow => true
  | Flush m upto kept =>
      (flushed (disk s) <=? upto) && (upto <=? last_sealed (disk s)) && (upto <=? clock s) &&
      can_merge s sealed m every upto kept
  | Merge n m K upto kept => (2 <=? n) && can_merge s n m K upto kept
  | Rewrite n kept =>
      (2 <=? n) &&
      all_keys (fun k => prunes (snapshots s) (next (g n k)) None (copies (g n k)) (kept k))
  | Insert n K =>
      negb (n =? root) && all_keys (fun k => negb (K k) || same_edge (next (g n k)) Stop)
  | Split parent n K =>
      negb (parent =? root) && (2 <=? n) &&
      all_keys (fun k => negb (K k) || same_edge (next (g parent k)) (Down n) ||
                         match next (g n k) with Link _ => true | _ => false end)
  | Unlink n _ e =>
      (if last_deferred s n then true else false) &&
      all_clients s (fun a =>
        match a with Searching _ _ _ _ pinned _ => e <? pinned | _ => true end)
  | Remove parent n =>
      negb (parent =? root) && (2 <=? n) &&
      all_keys (fun k => negb (routed_to n (g parent) k) || same_slot (g n k) vacant)
  end.

Definition holds_lock (s : state) (t : thread) (n : node) : bool :=
  match lock s n with Some owner => owner =? t | None => false end.

Definition distinct (l : list node) : bool :=
  match l with [_] => true | [n; m] => negb (n =? m) | _ => false end.

(* This is stricter than `enabled`: a step that would do nothing is refused. *)
Definition allows (s : state) (x : step) : bool :=
  match x with
  | Call t q =>
      (t <? thread_count b) && match client s t with Idle => true | _ => false end &&
      match q with Read (At w) _ => existsb (Nat.eqb w) (snapshots s) | _ => true end
  | Hop t => match client s t with Searching _ _ _ _ _ _ => true | _ => false end
  | TakeSnapshot t => match client s t with Snapshotting => true | _ => false end
  | Return t => if reply_of s (client s t) then true else false
  | ReleaseSnapshot w =>
      all_clients s (fun a =>
        match a with Searching (At u) _ _ _ _ _ => negb (u =? w) | _ => true end)
  | Place t =>
      empty (todo s t) && holds_lock s t root &&
      match client s t with Writing _ => true | _ => false end
  | Persist _ write => if write_at (placed s) write then true else false
  | Advance _ upto => all_below (upto - clock s) (fun i => durable (disk s) (S (clock s + i)))
  | Lock t n => empty (todo s t) && (n <? allocated s) && if lock s n then false else true
  | Commit t op =>
      empty (todo s t) && distinct (needs op) && forallb (holds_lock s t) (needs op) &&
      can_commit s op
  | Publish t => negb (empty (todo s t))
  | Unlock t n => empty (todo s t) && holds_lock s t n
  | NextEpoch | Crash => true
  end.

(** * The model's step for a claimed one *)

Definition extend {A} (f : key -> A) : key -> A := fun k => f (min k (last_key b)).

(* Functions cannot be compared, so an `Unlink` takes its keys and epoch from the node's last
   `Defer`. *)
Definition complete_operation (s : state) (op : operation) : operation :=
  match op with
  | Flush m upto kept => Flush m upto (extend kept)
  | Merge n m K upto kept => Merge n m (extend K) upto (extend kept)
  | Rewrite n kept => Rewrite n (extend kept)
  | Insert n K => Insert n (extend K)
  | Split parent n K => Split parent n (extend K)
  | Unlink n _ _ => match last_deferred s n with Some (_, K, e) => Unlink n K e | None => op end
  | Seal | Grow | Remove _ _ => op
  end.

Definition complete (s : state) (x : step) : step :=
  match x with
  | Call t (Write batch) => Call t (Write (extend batch))
  | Commit t op => Commit t (complete_operation s op)
  | _ => x
  end.

(** * Speed *)

(* The model's state is made of functions, each step's defined by those of the last, so looking one
   up gets slower with each step. `table` changes nothing here. In the extracted program, if
   `wanted` is true, it evaluates `f` below `size` once and keeps the results. *)
Definition table {A} (wanted : bool) (size : nat) (f : nat -> A) : nat -> A := f.

Definition graph_table (changed : list node) (g : graph) : graph :=
  table (negb (empty changed)) (node_count b)
    (fun n => table (existsb (Nat.eqb n) changed) (S (last_key b)) (g n)).

Definition changed_nodes (s : state) (x : step) : list node :=
  match x with
  | Place _ => [root]
  | Publish t => match todo s t with a :: _ => map fst (stores a) | [] => [] end
  | Crash => [root; sealed]
  | _ => []
  end.

Definition tabulated (old : state) (x : step) (s : state) : state :=
  let entries := match x with Commit _ op => allocated old :: needs op | _ => [] end in
  let unlocks := match x with Unlock _ _ => true | _ => false end in
  let returns := match x with Return _ => true | _ => false end in
  let d := disk s in
  s |> set_nodes (graph_table (changed_nodes old x) (nodes s))
    |> set_disk (Medium (graph_table entries (catalog d)) (flushed d) (last_sealed d) (redo_log d))
    |> set_lock (table unlocks (node_count b) (lock s))
    |> set_todo (table unlocks (thread_count b) (todo s))
    |> set_client (table returns (thread_count b) (client s)).

(** * The checker *)

Definition check (s : state) (c : claim) : option state :=
  let provided (fact : bool) := if fact then Some s else None in
  match c with
  | Take x =>
      let x := complete s x in if allows s x then Some (tabulated s x (effect s x)) else None
  | Holds n seen => provided (all_keys (fun k => same_slot (nodes s n k) (seen k)))
  | ClockIs now => provided (clock s =? now)
  | Visits t n => provided match client s t with Searching _ _ _ _ _ m => m =? n | _ => false end
  | Finds t v => provided match client s t with Found _ _ _ u => same_value u v | _ => false end
  end.

Fixpoint check_all (s : state) (claims : list claim) : option state :=
  match claims with
  | [] => Some s
  | c :: rest => match check s c with Some s => check_all s rest | None => None end
  end.

End Checker.
