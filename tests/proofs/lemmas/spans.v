(* The protocol's log when it holds just the visible writes that are not flushed, in order. The
   machine is matched by a run that keeps it so, by persisting each write as the clock passes it. *)
From mckv Require Export drain machine.

Fixpoint span (W : timestamp -> write) (after upto : timestamp) : list (timestamp * write) :=
  match upto with
  | S earlier => if after <=? earlier then (upto, W upto) :: span W after earlier else []
  | 0 => []
  end.

Lemma span_empty W after upto : upto <= after -> span W after upto = [].
Proof. destruct upto; simpl; compare_all; auto; lia. Qed.

Lemma span_next W after t : after <= t -> span W after (S t) = (S t, W (S t)) :: span W after t.
Proof. simpl. compare_all; auto; lia. Qed.

Lemma in_span W after upto t w : In (t, w) (span W after upto) <-> after < t <= upto /\ w = W t.
Proof.
  induction upto as [|u IH]; simpl; [lia|]. compare_all; simpl; [|lia]. rewrite IH. split.
  - intros [[= <- <-]|[]]; split; auto; lia.
  - intros [? ->]. destruct (Nat.eq_dec t (S u)) as [->|]; auto. right. split; auto; lia.
Qed.

Lemma span_update W t w after upto : upto < t -> span (update W t w) after upto = span W after upto.
Proof.
  induction upto as [|u IH]; auto. intros. cbn [span]. now rewrite IH, update_other by lia.
Qed.

Lemma span_flush W old new upto : old <= new ->
  keep_writes (fun t => new <? t) (log_of (span W old upto)) = log_of (span W new upto).
Proof.
  intros. induction upto as [|u IH]; auto. simpl. compare_all; auto; try lia; simpl; rewrite IH;
    compare_all; auto; try lia. now rewrite span_empty by lia.
Qed.

Lemma span_keep W after upto :
  keep_writes (fun t => t <=? upto) (log_of (span W after upto)) = log_of (span W after upto).
Proof.
  apply filter_all. intros ? ([t w] & <- & ?%in_span)%in_map_iff. apply Nat.leb_le. simpl. lia.
Qed.

Lemma span_cut g after last W upto : after <= upto ->
  cut (Medium g after last (log_of (span W after upto))) = upto.
Proof.
  intros Later. set (d := Medium _ _ _ _). assert (D : forall t, durable d t = (t <=? upto)).
  { intros t. subst d. induction Later as [|u ? IH]; [now rewrite span_empty|].
    rewrite span_next by auto. unfold durable in *. cbn -[Nat.eqb] in *.
    destruct (Nat.eqb_spec t (S u)); [|unfold log_of in IH; rewrite IH]; compare_all; auto; lia. }
  apply Nat.le_antisymm.
  - apply Nat.leb_le. rewrite <- D. now apply cut_spec.
  - apply cut_longest. intros u ?. rewrite D. now apply Nat.leb_le.
Qed.

Definition caught_up (W : timestamp -> write) (upto : timestamp) (s : state) : state :=
  let d := disk s in
  s |> set_disk (Medium (catalog d) (flushed d) (last_sealed d) (log_of (span W (flushed d) upto)))
    |> set_clock upto.

Record in_step (W : timestamp -> write) (s : state) : Prop := {
  log_is_span : redo_log (disk s) = log_of (span W (flushed (disk s)) (clock s));
  placed_as t : 0 < t <= length (placed s) ->
    write_at (placed s) t = Some (batch_of (records (W t)))
}.

Lemma catch_up W s upto : in_step W s -> flushed (disk s) <= clock s ->
  clock s <= upto <= length (placed s) -> leads s (caught_up W upto s).
Proof.
  intros [Log Placed] ? [Later Bound]. induction Later as [|u ? IH].
  { unfold caught_up. rewrite <- Log. destruct s as [? ? ? ? ? ? ? ? []]. constructor. }
  assert (L : leads s (effect (caught_up W u s) (Persist 0 (S u))))
    by (apply leads_on; [apply IH; lia|easy]).
  cbn -[span] in L. rewrite Placed in L by lia. apply (leads_on _ _ (Advance 0 (S u))) in L.
  - cbn -[span max] in L. rewrite max_r in L by lia. unfold caught_up. now rewrite span_next by lia.
  - cbn -[span durable]. intros t ?. rewrite durable_with_write. cases; auto. lia.
Qed.
