(* Concrete runs: lists of steps, each shown to be enabled by computing the state before it. *)
From mckv Require Export basics shapes.

(* The steps whose guards need no case analysis on keys or threads are checked by a program. *)
Definition routine (s : state) (x : step) : bool :=
  match x with
  | Lock t n => match todo s t, lock s n with [], None => n <? allocated s | _, _ => false end
  | Unlock t n => match todo s t, lock s n with [], Some u => u =? t | _, _ => false end
  | Place t => match todo s t, lock s root with [], Some u => u =? t | _, _ => false end
  | Advance _ upto => forallb (durable (disk s)) (seq 0 (S upto))
  | Hop _ | Return _ | Persist _ _ | Publish _ | NextEpoch | Crash => true
  | _ => false
  end.

Lemma routine_enabled s x : routine s x = true -> enabled s x.
Proof.
  destruct x; try easy; unfold routine, enabled.
  - destruct (todo s t), (lock s root); try easy. now intros ->%Nat.eqb_eq.
  - rewrite forallb_forall. intros All write ?. apply All, in_seq. lia.
  - destruct (todo s t), (lock s n); try easy. now intros ?%Nat.ltb_lt.
  - destruct (todo s t), (lock s n); try easy. now intros ->%Nat.eqb_eq.
Qed.

(* A protocol says which steps may be taken, and what they do. *)
Section Runs.
  Variables (may : state -> step -> Prop) (apply_step : state -> step -> state).

  Definition run (s : state) (steps : list step) : state := fold_left apply_step steps s.

  Fixpoint possible (s : state) (steps : list step) : Prop :=
    match steps with [] => True | x :: rest => may s x /\ possible (apply_step s x) rest end.

  Hypothesis routine_allowed : forall s x, routine s x = true -> may s x.

  (* The positions of the steps that are not routine, counted from `position`. *)
  Fixpoint others (s : state) (steps : list step) (position : nat) : list nat :=
    match steps with
    | [] => []
    | x :: rest =>
        (if routine s x then [] else [position]) ++ others (apply_step s x) rest (S position)
    end.

  Lemma possible_by_position steps : forall s done,
    Forall (fun i => may (run s (firstn i (done ++ steps))) (nth i (done ++ steps) Crash))
           (others (run s done) steps (length done)) ->
    possible (run s done) steps.
  Proof.
    induction steps as [|x rest IH]; simpl; auto. intros s done [First Rest]%Forall_app. split.
    - destruct (routine _ x) eqn:R; [now apply routine_allowed|]. apply Forall_inv in First.
      now rewrite nth_middle, <- (Nat.add_0_r (length done)), firstn_app_2, app_nil_r in First.
    - specialize (IH s (done ++ [x])). unfold run in *.
      rewrite <- app_assoc, app_length, Nat.add_1_r, fold_left_app in IH. auto.
  Qed.
End Runs.

Definition allowed (allows : policy) (s : state) (x : step) : Prop :=
  enabled s x /\ match x with Commit _ op => allows op | _ => True end.

Lemma routine_allowed allows s x : routine s x = true -> allowed allows s x.
Proof. split; [now apply routine_enabled|now destruct x]. Qed.

(* The protocol can take these steps in a new store, and its callers then see these events. *)
Definition gives (steps : list step) (events : list event) : Prop :=
  possible enabled effect initial steps /\ trace (run effect initial steps) = events.

Lemma run_reachable allows steps : forall s, reachable_under allows s ->
  possible (allowed allows) effect s steps -> reachable_under allows (run effect s steps).
Proof.
  induction steps as [|x rest IH]; auto. intros s R [[E A] P]. apply IH; auto.
  constructor; auto. now intros t op ->.
Qed.

Definition writer : thread := 0.
Definition reader : thread := 1.
Definition compactor : thread := 2.
Definition rival : thread := 3.

Definition start (t : thread) (op : operation) : list step :=
  map (Lock t) (needs op) ++ [Commit t op].

Definition finish (t : thread) (op : operation) : list step :=
  repeat (Publish t) 4 ++ map (Unlock t) (needs op).

Definition whole (op : operation) : list step := start compactor op ++ finish compactor op.

Definition creating (fresh : node) (op : operation) : list step :=
  whole op ++ [Unlock compactor fresh].

Definition single (k : key) (v : value) : batch := update (fun _ => None) k (Some v).

Definition add (t : thread) (b : batch) : list step :=
  [Call t (Write b); Lock t root; Place t; Unlock t root].

(* A whole write, which is the store's nth. *)
Definition put (n : timestamp) (k : key) (v : value) : list step :=
  add writer (single k v) ++ [Persist writer n; Advance writer n; Return writer].

Definition hops (n : nat) : list step := repeat (Hop reader) n.

Definition get (k : key) : list step := [Call reader (Read Present k)] ++ hops 4 ++ [Return reader].

Definition got (k : key) (v : value) : list event :=
  [Called reader (Read Present k); Returned reader (Got v)].

(* A node's contents, from its keys and their copies. *)
Definition table (rows : list (key * copy)) (k : key) : list copy :=
  map snd (filter (fun row => fst row =? k) rows).

(* The examples name only the keys 0 to 3, so all of the others behave alike. *)
Ltac each_key := let k := fresh in intros k; destruct k as [|[|[|[|k]]]].

Ltac prune :=
  first [ apply keep_all
        | apply (drop_superseded _ _ []); [easy|prune]
        | apply (drop_oldest_tombstone _ _ []); [reflexivity|prune] ].

Ltac computed :=
  lazymatch goal with
  | |- _ /\ _ => split; computed
  | |- Forall _ _ => repeat (apply Forall_cons; [computed|]); apply Forall_nil
  | |- NoDup _ => repeat apply NoDup_cons; try apply NoDup_nil; vm_compute; lia
  | |- forall k, _ = true -> _ => each_key; computed
  | |- forall k, pruned _ _ _ _ => each_key; vm_compute; prune
  | |- forall k, copies _ = _ => each_key; computed
  | |- _ => vm_compute; try solve [auto with arith|discriminate]
  end.

Ltac check_run routine_ok :=
  apply (possible_by_position _ _ routine_ok _ initial []);
  match goal with |- Forall _ ?l =>
    let positions := eval vm_compute in l in
    replace l with positions by (vm_compute; reflexivity)
  end;
  repeat apply Forall_cons; try apply Forall_nil;
  match goal with |- _ _ ?x =>
    let y := eval lazy -[single table every] in x in
    replace x with y by (vm_compute; reflexivity)
  end;
  red; cbv [enabled guard may_merge needs]; computed.
