(* Two changes to the protocol, each of which lets a search miss an acknowledged upsert. *)
From mckv Require Export runs.

Definition with_plan (other : state -> operation -> list action) (s : state) (x : step) : state :=
  match x with Commit t op => commit t op (other s op) s | _ => effect s x end.

(* A merge publishes the parent before the child. *)
Definition parent_first (s : state) (op : operation) : list action :=
  match op with Merge _ _ _ _ _ => rev (plan s op) | _ => plan s op end.

(* A split leaves no link. *)
Definition no_link (s : state) (op : operation) : list action :=
  match plan s op with
  | Attach n new fresh initial :: rest =>
      Attach n (fun k => strip (new k)) fresh initial :: rest
  | actions => actions
  end.

Definition has_counterexample (other : state -> operation -> list action) : Prop :=
  exists steps, possible (with_plan other) any_policy initial steps /\
                ~ linearizable (trace (run (with_plan other) initial steps)).

Definition one := single 1 (Value 7).

Definition lost_upsert : list event :=
  [Returned reader (Got Tombstone); Called reader (Read Present 1);
   Returned writer (Wrote one); Called writer (Write one)].

(* Where an atomic map can be after the first n events of that trace. *)
Definition so_far (n : nat) (h : upserts) (p : thread -> phase) : Prop :=
  (forall t, 2 <= t -> p t = Outside) /\
  match n with
  | 0 => h = [] /\ p 0 = Outside /\ p 1 = Outside
  | 1 => p 1 = Outside /\
         (h = [] /\ p 0 = Waiting (Write one) \/ h = [one] /\ p 0 = Answered (Wrote one))
  | 2 => h = [one] /\ p 0 = Outside /\ p 1 = Outside
  | 3 => h = [one] /\ p 0 = Outside /\
         (p 1 = Waiting (Read Present 1) \/ p 1 = Answered (Got (Value 7)))
  | _ => False
  end.

Ltac progressed :=
  unfold reader, writer in *;
  split; [intros; cases; auto; lia|unfold update; simpl; intuition congruence].

Lemma along_lost_upsert tr h p : atomic tr h p ->
  forall n, n <= 4 -> tr = skipn (4 - n) lost_upsert -> so_far n h p.
Proof.
  induction 1 as [|tr h p t q _ IH At|tr h p t q _ IH At|tr h p t r _ IH At|]; intros n N E.
  - destruct n as [|[|[|[|[|n]]]]]; easy || lia.
  - destruct n as [|[|[|[|[|n]]]]]; try easy; try lia; injection E as -> -> ->;
      [destruct (IH 0) as [Others ?]|destruct (IH 2) as [Others ?]]; auto; progressed.
  - destruct (IH n N E) as [Others Now].
    destruct t as [|[|t]]; [| |now rewrite Others in At by lia];
      destruct n as [|[|[|[|n]]]]; try (exfalso; intuition congruence).
    + assert (q = Write one /\ h = []) as [-> ->] by intuition congruence. progressed.
    + assert (q = Read Present 1 /\ h = [one]) as [-> ->] by intuition congruence. progressed.
  - destruct n as [|[|[|[|[|n]]]]]; try easy; try lia; injection E as -> -> ->;
      [destruct (IH 1) as [Others ?]|destruct (IH 3) as [Others ?]]; auto; progressed.
  - destruct n as [|[|[|[|[|n]]]]]; easy || lia.
Qed.

Lemma lost_upsert_is_wrong : ~ linearizable lost_upsert.
Proof. intros (h & p & A). now destruct (along_lost_upsert _ _ _ A 4). Qed.

Definition held := table [(1, Copy (Value 7) 1)].

Definition stored_once : list step :=
  put 1 (Value 7) ++ whole Seal ++ creating 2 (Insert sealed every) ++ whole (Flush 2 1 held).

(* A whole search runs between an operation's first publication and its second. *)
Definition search_during (op : operation) : list step :=
  start compactor op ++ [Publish compactor; Call reader (Read Present 1)] ++ hops 4 ++
  [Return reader].

Ltac refuted_by steps :=
  exists steps; split;
  [check_run|replace (trace _) with lost_upsert by computed; apply lost_upsert_is_wrong].

Lemma parent_first_fails : has_counterexample parent_first.
Proof.
  refuted_by (stored_once ++ creating 3 (Insert 2 every) ++ search_during (Merge 2 3 every 1 held)).
Qed.

Lemma no_link_fails : has_counterexample no_link.
Proof. refuted_by (stored_once ++ search_during (Split sealed 2 every)). Qed.
