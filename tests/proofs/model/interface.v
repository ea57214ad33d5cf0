(* What a caller sees: requests, replies, and what it means for a trace of them to be
   linearizable. Nothing here knows about nodes. *)
From Coq Require Export Arith Bool List.
Export ListNotations.

Notation key := nat (only parsing).
Notation thread := nat (only parsing).
Notation timestamp := nat (only parsing).

(* An erase writes a tombstone, and a read gives one for an absent key. *)
Inductive value := Tombstone | Value (payload : nat).

(* One atomic upsert, of any set of keys. *)
Definition batch := key -> option value.

(* Upserts, newest first. The nth upsert has timestamp n. *)
Definition upserts := list batch.

Record copy := Copy { val : value; ts : timestamp }.

(* A read is of the present, or of the store as it was at a snapshot's timestamp. *)
Inductive view := Present | At (snapshot : timestamp).

Definition sees (w : view) (t : timestamp) : bool :=
  match w with Present => true | At snapshot => t <=? snapshot end.

(* The map: the newest copy of k that w sees. Every key starts as a tombstone. *)
Fixpoint latest (h : upserts) (w : view) (k : key) : copy :=
  match h with
  | [] => Copy Tombstone 0
  | b :: older =>
      match b k with
      | Some v => if sees w (length h) then Copy v (length h) else latest older w k
      | None => latest older w k
      end
  end.

(* c is, or once was, the latest copy of k. *)
Fixpoint upserted (h : upserts) (w : view) (k : key) (c : copy) : Prop :=
  c = latest h w k \/ match h with [] => False | _ :: older => upserted older w k c end.

Inductive request := Read (w : view) (k : key) | Write (b : batch) | Snapshot.
Inductive reply := Got (v : value) | Wrote (b : batch) | Took (snapshot : timestamp).

(* Traces of events are newest first, too. *)
Inductive event := Called (t : thread) (q : request) | Returned (t : thread) (r : reply) | Crashed.

(* The sequential specification. *)
Definition answer (h : upserts) (q : request) : reply :=
  match q with
  | Read w k => Got (val (latest h w k))
  | Write b => Wrote b
  | Snapshot => Took (length h)
  end.

Definition after (h : upserts) (q : request) : upserts :=
  match q with Write b => b :: h | _ => h end.

Definition update {A} (f : nat -> A) (i : nat) (a : A) : nat -> A :=
  fun j => if j =? i then a else f j.

Inductive phase := Outside | Waiting (q : request) | Answered (r : reply).

(* The traces of an atomic map. Each request takes effect at one instant between its call and its
   return. A crash ends every call, whether or not it has taken effect, and keeps the map. *)
Inductive atomic : list event -> upserts -> (thread -> phase) -> Prop :=
| atomic_start : atomic [] [] (fun _ => Outside)
| atomic_call tr h p t q : atomic tr h p -> p t = Outside ->
    atomic (Called t q :: tr) h (update p t (Waiting q))
| atomic_effect tr h p t q : atomic tr h p -> p t = Waiting q ->
    atomic tr (after h q) (update p t (Answered (answer h q)))
| atomic_return tr h p t r : atomic tr h p -> p t = Answered r ->
    atomic (Returned t r :: tr) h (update p t Outside)
| atomic_crash tr h p : atomic tr h p ->
    atomic (Crashed :: tr) h (fun _ => Outside).

Definition linearizable (tr : list event) : Prop := exists h p, atomic tr h p.

(* `since` is the timestamp of the key's latest copy when the search was called. *)
Definition recent (h : upserts) (w : view) (k : key) (since : timestamp) (v : value) : Prop :=
  exists t, since <= t /\ upserted h w k (Copy v t).

Inductive stage := Free | Begun (q : request) (since : timestamp) | Finished (r : reply).

Definition newest_at_call (h : upserts) (q : request) : timestamp :=
  match q with Read w k => ts (latest h w k) | _ => 0 end.

(* The traces of any store with atomic upserts and search recency. They differ from an atomic map's
   in one rule: a search may answer with any recent copy, though that is no longer the latest. *)
Inductive multicopy : list event -> upserts -> (thread -> stage) -> Prop :=
| multicopy_start : multicopy [] [] (fun _ => Free)
| multicopy_call tr h p t q : multicopy tr h p -> p t = Free ->
    multicopy (Called t q :: tr) h (update p t (Begun q (newest_at_call h q)))
| multicopy_effect tr h p t q since : multicopy tr h p -> p t = Begun q since ->
    multicopy tr (after h q) (update p t (Finished (answer h q)))
| multicopy_search tr h p t w k since v : multicopy tr h p -> p t = Begun (Read w k) since ->
    recent h w k since v -> multicopy tr h (update p t (Finished (Got v)))
| multicopy_return tr h p t r : multicopy tr h p -> p t = Finished r ->
    multicopy (Returned t r :: tr) h (update p t Free)
| multicopy_crash tr h p : multicopy tr h p -> multicopy (Crashed :: tr) h (fun _ => Free).
