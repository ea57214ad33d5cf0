(* Wherever a failure has left it, recovery can finish by its own moves. *)
From mckv Require Export refinement.

Lemma moves_trans may a b c : moves may a b -> moves may b c -> moves may a c.
Proof. induction 2; auto using moves_on. Qed.

Section Finishing.
  Variables (c : manifest) (events : list event) (newest : log_number).

  Let at_scan p := Machine (Recovering c p events) newest.

  Lemma writes_back p x d cells : exists d',
    moves by_recovery (at_scan p x d) (at_scan p x d') /\
    forall n t i, In (n, t, i) cells -> cell_at d' n t i = cell_at x n t i.
  Proof.
    induction cells as [|[[n t] i] cells (d' & M & Same)]; [exists d; now split; [constructor|]|].
    eexists. split; [now apply (moves_on _ _ _ (WriteBack n t i) M)|].
    intros n' t' i' [[= <- <- <-]|I%Same]; simpl; cases.
  Qed.

  Lemma closes p x d count : newest < in_log p -> count <= S newest -> exists x' d',
    moves by_recovery (at_scan p x d) (at_scan p x' d') /\ cell_at d' = cell_at d /\
    forall n, n < count -> counts d' n (S (reached p)) = false.
  Proof.
    intros Done. induction count as [|n IH]; intros Bound.
    { exists x, d. splits; [constructor|easy..]. }
    destruct IH as (x' & d' & M & Same & Closed); [lia|].
    apply (moves_on _ _ _ (Close n)) in M; [|repeat split; simpl; auto; lia].
    apply (moves_on _ _ _ (WriteBackWatermark n)) in M; [|easy].
    do 2 eexists. splits; [exact M|easy|]. intros m ?. specialize (Closed m).
    unfold counts in *. cbn -[Nat.leb]. cases; [|apply Closed; lia].
    apply Nat.leb_gt. destruct (closed_at x' n); lia.
  Qed.

  Definition can_finish (m : machine) : Prop :=
    exists later, moves by_recovery m later /\ is_running later.

  Lemma settles p x d : newest < in_log p -> has_taken x p -> can_finish (at_scan p x d).
  Proof.
    intros Done Taken.
    set (cells := fun '((t, w) : nat * write) =>
                  map (pair (home w, t)) (seq 0 (length (records w)))).
    destruct (writes_back p x d (flat_map cells (taken p))) as (d' & M & Same).
    destruct (closes p x d' (S newest)) as (x' & d'' & M' & Kept & Closed); auto.
    eexists. split; [apply (moves_on _ _ _ Resume (moves_trans _ _ _ _ M M'))|now do 2 eexists].
    repeat split; auto.
    - intros t w I i r N. simpl. rewrite Kept, Same; [now apply (Taken t w)|].
      apply in_flat_map. exists (t, w). split; auto. apply in_map, in_seq.
      split; [lia|]. apply nth_error_Some. congruence.
    - intros n ?. apply Closed. simpl in *. lia.
  Qed.
End Finishing.

Lemma recovery_finishes m : occurs m -> can_finish m.
Proof.
  intros (s & _ & W & _ & Ok & P)%occurs_stands. destruct m as [[r appended|c p events] newest x d].
  { eexists. split; [constructor|now do 2 eexists]. }
  destruct P as (_ & _ & P). simpl in Ok, P. revert p P. refine (scan_induction _ _ _ Ok _ _ _).
  - intros p [_ Span Whole _ _] Done. apply settles; auto. intros t w. rewrite Span.
    intros [? ->]%in_span. now apply Whole.
  - intros p More (later & M & ?). exists later. split; auto. refine (moves_trans _ _ _ _ _ M).
    set (m := Machine _ _ _ _). now apply (moves_on _ m m ScanRecord (moves_here _ _)).
Qed.
