(* The write path, apart from the graph: what is placed, what is durable, what is visible, and who
   waits for each pending write. *)
From mckv Require Export histories.

(* Splits `effect s x` on whether x has anything to do. *)
Ltac each_outcome :=
  try match goal with
  | |- context [match reply_of ?s ?a with _ => _ end] => destruct (reply_of s a) eqn:?
  | |- context [match write_at ?h ?t with _ => _ end] => destruct (write_at h t) eqn:?
  | |- context [match client ?s ?t with _ => _ end] => destruct (client s t) eqn:?
  | |- context [match todo ?s ?t with _ => _ end] => destruct (todo s t) as [|[]] eqn:?
  end.

Lemma logged_keep f l t : logged (keep_writes f l) t = if f t then logged l t else None.
Proof.
  induction l as [|[u b] l IH]; simpl; [now destruct (f t)|].
  destruct (f u) eqn:F; simpl; rewrite IH; cases; now rewrite F.
Qed.

Lemma logged_bound l t b : logged l t = Some b -> t <= list_max (map fst l).
Proof. induction l as [|[u a] l IH]; simpl; [easy|]. cases; [|intros ?%IH]; lia. Qed.

Definition durable_to (d : medium) (t : timestamp) : Prop := forall u, u <= t -> durable d u = true.

Lemma durable_flushed d : durable_to d (flushed d).
Proof. intros u ?%Nat.leb_le. unfold durable. now destruct (logged _ _). Qed.

Lemma cut_spec d : durable_to d (cut d) /\ durable d (S (cut d)) = false.
Proof.
  unfold cut. generalize (durable_flushed d).
  assert (Enough : flushed d + list_max (map fst (redo_log d)) <=
                   flushed d + list_max (map fst (redo_log d))) by auto.
  revert Enough. generalize (flushed d) at 2 3 4 5.
  generalize (list_max (map fst (redo_log d))) at 2 3 4.
  intros tries. induction tries as [|tries IH]; intros t Enough Before; cbn [before_hole].
  - split; auto. unfold durable. destruct (logged _ _) eqn:L; [apply logged_bound in L; lia|].
    apply Nat.leb_gt. lia.
  - destruct (durable d (S t)) eqn:D; auto. apply IH; [lia|].
    intros u [| ->]%Nat.le_succ_r; auto.
Qed.

Lemma cut_longest d t : t <= cut d <-> durable_to d t.
Proof.
  destruct (cut_spec d) as [Before Hole]. split; [intros ? u ?; apply Before; lia|].
  intros D. destruct (le_lt_dec t (cut d)); auto. now rewrite D in Hole.
Qed.

Lemma durable_closed d t : durable (closed d) t = (t <=? cut d).
Proof.
  pose proof (proj2 (cut_longest d _) (durable_flushed d)). unfold durable. simpl.
  rewrite logged_keep. destruct (Nat.leb_spec t (cut d)); [now apply cut_spec|].
  apply Nat.leb_gt. lia.
Qed.

Lemma cut_closed d : cut (closed d) = cut d.
Proof.
  apply Nat.le_antisymm.
  - apply Nat.leb_le. rewrite <- durable_closed. now apply cut_spec.
  - apply cut_longest. intros u ?. rewrite durable_closed. now apply Nat.leb_le.
Qed.

Lemma durable_with_write d t b u : durable (with_write t b d) u = (u =? t) || durable d u.
Proof. unfold durable. simpl. now cases. Qed.

Record log_ok (d : medium) (h : upserts) (clock : timestamp) : Prop := {
  sealed_bounds : flushed d <= last_sealed d <= length h;
  log_agrees t b : logged (redo_log d) t = Some b -> write_at h t = Some b;
  visible_durable : durable_to d clock
}.

Lemma cut_bounds d h clock : log_ok d h clock ->
  flushed d <= cut d /\ clock <= cut d <= length h.
Proof.
  intros [? Agrees ?]. splits; try apply cut_longest; auto using durable_flushed.
  pose proof (proj1 (cut_spec d) _ (le_n _)) as D. unfold durable in D.
  destruct (logged _ _) eqn:L; [apply Agrees, write_at_bound in L|apply Nat.leb_le in D]; lia.
Qed.

Lemma durable_step s x t : enabled s x -> x <> Crash ->
  durable (disk s) t = true -> durable (disk (effect s x)) t = true.
Proof.
  intros E NoCrash D. destruct x; simpl; each_outcome; auto; simpl; try easy.
  - now rewrite durable_with_write, D, orb_true_r.
  - destruct E as (_ & _ & _ & G). destruct op; auto. unfold durable in *. simpl in *.
    rewrite logged_keep. revert D. destruct (logged _ _); compare_all; auto; lia.
Qed.

Notation logs s := (log_ok (disk s) (placed s) (clock s)).

Lemma logs_step s x : logs s -> enabled s x -> logs (effect s x).
Proof.
  intros L E. pose proof (fun t => durable_step s x t E) as Stays.
  pose proof (cut_bounds _ _ _ L). pose proof L as [? Agrees Durable].
  destruct x; simpl; each_outcome; auto; simpl.
  - split; auto; [simpl; lia|]. intros u a W%Agrees. pose proof (write_at_bound _ _ _ W).
    cbn -[Nat.eqb]. cases. lia.
  - split; auto; [simpl; intros u a; cases; auto|].
    intros u ?. rewrite durable_with_write, Durable; auto using orb_true_r.
  - split; auto. intros u ?. destruct (le_lt_dec u (clock s)); auto. apply E. lia.
  - destruct E as (_ & _ & _ & G). destruct op; simpl in G; split; auto; simpl; try lia.
    + intros u a. rewrite logged_keep. destruct (_ <? _); auto. easy.
    + intros u D%Durable. now apply Stays.
  - split; simpl.
    + rewrite up_to_length. lia.
    + intros u a. rewrite logged_keep. compare_all; [|easy]. rewrite write_at_up_to; auto.
    + intros u ?. rewrite durable_closed. now apply Nat.leb_le.
Qed.

Lemma reachable_logs s : reachable s -> logs s.
Proof.
  induction 1; auto using logs_step. split; try easy. apply (durable_flushed (disk initial)).
Qed.

Lemma clock_bounds s : reachable s -> clock s <= cut (disk s) <= length (placed s).
Proof. now intros ?%reachable_logs%cut_bounds. Qed.

Lemma history_length s : reachable s -> length (history s) = clock s.
Proof. intros ?%clock_bounds. unfold history. rewrite up_to_length. lia. Qed.

Lemma clock_step s x : reachable s -> clock s <= clock (effect s x).
Proof. intros ?%clock_bounds. destruct x; simpl; each_outcome; simpl; lia. Qed.

Lemma history_place s t b : reachable s -> history (place t b s) = history s.
Proof. intros ?%clock_bounds. apply up_to_older. simpl. lia. Qed.

Lemma history_reopen s : history (reopen s) = up_to (cut (disk s)) (placed s).
Proof. apply up_to_twice. Qed.

Lemma history_step s x : reachable s -> enabled s x ->
  exists newer, history (effect s x) = newer ++ history s.
Proof.
  intros R E. pose proof (clock_bounds s R). pose proof (clock_bounds _ (leads_on _ _ _ R E)).
  destruct x; simpl in *; each_outcome; try now exists [].
  - exists []. now apply history_place.
  - destruct (up_to_between (clock s) (max (clock s) upto) (placed s)) as (? & ? & _); eauto. lia.
  - rewrite history_reopen.
    destruct (up_to_between (clock s) (cut (disk s)) (placed s)) as (? & ? & _); eauto.
Qed.

Lemma snapshot_bound s : reachable s -> forall t, In t (snapshots s) -> t <= clock s.
Proof.
  induction 1 as [|s x R IH _]; [easy|]. intros u I. rewrite <- (clock_step s x R). revert I.
  destruct x; simpl; each_outcome; simpl; auto; try easy.
  - intros [<-|]; auto.
  - intros [? _]%in_remove. auto.
Qed.

(* Each pending write has one writer, which has not returned. *)
Record writers (s : state) : Prop := {
  own_write t b own : client s t = Placed b own -> write_at (placed s) own = Some b;
  one_writer t u b b' own : client s t = Placed b own -> client s u = Placed b' own -> t = u;
  some_writer own : clock s < own <= length (placed s) -> exists t b, client s t = Placed b own
}.

Lemma writers_same s s' : writers s -> placed s' = placed s -> clock s <= clock s' ->
  (forall t b own, client s' t = Placed b own -> client s t = Placed b own) ->
  (forall t b own, client s t = Placed b own -> clock s < own -> client s' t = Placed b own) ->
  writers s'.
Proof.
  intros [? ? Some] P ? ? Stay. split; rewrite ?P; eauto. intros own ?.
  destruct (Some own) as (t & b & ?); [lia|]. exists t, b. apply Stay; auto; lia.
Qed.

Lemma hop_placed g a b own : hop g a = Placed b own <-> a = Placed b own.
Proof.
  destruct a; try easy. simpl. now destruct (candidates _ _ _ _); [destruct (target _)|].
Qed.

Lemma reachable_writers s : reachable s -> writers s.
Proof.
  induction 1 as [|s x R W E]; [split; simpl; easy || lia|].
  destruct x; simpl in *; each_outcome; auto;
    try (apply (writers_same s _ W); simpl; [reflexivity|lia|intros u b' own..]; cases; auto).
  - now destruct q.
  - destruct E. congruence.
  - apply hop_placed.
  - intros. now apply hop_placed.
  - intros C. rewrite C in Heqo. revert Heqo. simpl. compare_all; easy || lia.
  - destruct W as [Own One Some].
    assert (Old : forall u a, client s u <> Placed a (S (length (placed s))))
      by (intros u a ?%Own%write_at_bound; lia).
    split; cbn -[Nat.eqb].
    + intros u a own C. cases; eauto. now apply Old in C.
    + intros u u' a a' own C C'. cases; eauto; [destruct (Old u a)|destruct (Old u' a')];
        congruence.
    + intros own ?. destruct (Nat.eq_dec own (S (length (placed s)))) as [->|].
      * exists t, b. apply update_same.
      * destruct (Some own) as (u & a & ?); [lia|]. exists u, a. cases.
  - split; try easy. simpl. rewrite up_to_length. lia.
Qed.

Lemma pending_writer s own b : reachable s -> clock s < own -> write_at (placed s) own = Some b ->
  exists t, client s t = Placed b own.
Proof.
  intros W%reachable_writers ? At. pose proof (write_at_bound _ _ _ At).
  destruct (some_writer _ W own) as (t & b' & C); [lia|]. exists t.
  pose proof (own_write _ W _ _ _ C). congruence.
Qed.

(* Below the cut, the log has the placed writes that are not flushed. *)
Lemma replay_written d h clock k t : log_ok d h clock -> flushed d <= t -> forall u, u <= cut d ->
  newer_than t (replay (redo_log d) u k) = newer_than t (written (up_to u h) k).
Proof.
  intros L ?. pose proof (cut_bounds _ _ _ L). induction u as [|u IH]; intros Below.
  { rewrite newer_written; auto. rewrite up_to_length. lia. }
  destruct (write_at_total h (S u)) as [b W]; [lia|]. rewrite (up_to_next _ _ _ W).
  cbn [replay written length]. rewrite !newer_app, IH, up_to_length, min_l by lia. f_equal.
  pose proof (proj1 (cut_spec d) _ Below) as D. unfold durable in D.
  destruct (logged _ _) eqn:Logged; [apply L in Logged; congruence|].
  apply Nat.leb_le in D. rewrite newer_record. compare_all; auto; lia.
Qed.

Lemma newer_visible t w l : newer_than t (visible w l) = visible w (newer_than t l).
Proof. apply filter_swap. Qed.

Lemma recover_written d h clock n k : log_ok d h clock ->
  recover d n k = assemble d (written (up_to (cut d) h)) n k.
Proof.
  intros L. pose proof (sealed_bounds _ _ _ L). unfold recover, assemble.
  now rewrite !newer_visible, !(replay_written d h clock) by (auto; lia).
Qed.

Lemma assemble_closed d h n k : length h <= cut d ->
  assemble (closed d) (written h) n k = assemble d (written h) n k.
Proof.
  intros. unfold assemble. simpl.
  destruct (Nat.min_spec (last_sealed d) (cut d)) as [[_ ->]|[? ->]]; auto.
  now rewrite !visible_written, (newer_written (cut d)), (newer_written (last_sealed d)) by lia.
Qed.
