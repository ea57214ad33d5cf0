(* What recovery gives back, and that a writer needs no other thread to finish. *)
From mckv Require Export recency.

Lemma recovers_history s :
  reachable s -> represents (recover (disk s)) (history (reopen s)) Present.
Proof.
  intros R. rewrite history_reopen.
  apply (reachable_represents _ Present (leads_on _ s Crash R I)). now left.
Qed.

Lemma recovers_acknowledged s t b :
  reachable s -> In (Returned t (Wrote b)) (trace s) -> In b (history (reopen s)).
Proof.
  intros R Acknowledged. destruct (reachable_atomic _ (leads_on _ s Crash R I)) as [p A].
  apply (atomic_keeps _ _ _ A t). simpl. auto.
Qed.

Lemma recovers_pending s : reachable s -> exists extra,
  history (reopen s) = extra ++ history s /\
  forall b, In b extra -> exists t own, client s t = Placed b own /\ clock s < own.
Proof.
  intros R. rewrite history_reopen.
  destruct (up_to_between _ _ _ (clock_bounds s R)) as (extra & ? & From). exists extra.
  split; auto. intros b (own & [] & W)%From. destruct (pending_writer s own b); eauto.
Qed.

Lemma recovers_same s n k : reachable s -> recover (closed (disk s)) n k = recover (disk s) n k.
Proof.
  intros R. pose proof (reachable_logs _ (leads_on _ s Crash R I)) as L. simpl in L.
  rewrite (recover_written _ _ _ _ _ L), (recover_written _ _ _ _ _ (reachable_logs s R)).
  rewrite cut_closed, up_to_twice. apply assemble_closed. rewrite up_to_length. lia.
Qed.

Lemma persists_all t count : forall s from, from + count <= length (placed s) ->
  let steps := map (Persist t) (seq (S from) count) in
  exists d, fold_left effect steps s = set_disk d s /\
            forall u, durable (disk s) u = true \/ from < u <= from + count -> durable d u = true.
Proof.
  induction count as [|count IH]; intros s from Bound; simpl.
  - exists (disk s). split; [now destruct s|]. intros u [|]; auto; lia.
  - destruct (write_at_total (placed s) (S from)) as [b ->]; [lia|].
    destruct (IH (set_disk (with_write (S from) b (disk s)) s) (S from)) as (d & -> & D);
      [simpl; lia|].
    exists d. split; auto. intros u U. apply D. cbn [disk set_disk]. rewrite durable_with_write.
    cases; auto. destruct U; auto. right. lia.
Qed.

Lemma finishes_alone s t b own : reachable s -> client s t = Placed b own ->
  let persisted := fold_left effect (map (Persist t) (seq (S (clock s)) (own - clock s))) s in
  enabled persisted (Advance t own) /\
  trace (effect (effect persisted (Advance t own)) (Return t)) = Returned t (Wrote b) :: trace s.
Proof.
  intros R C. pose proof (clock_bounds s R).
  pose proof (write_at_bound _ _ _ (own_write _ (reachable_writers s R) _ _ _ C)).
  destruct (persists_all t (own - clock s) s (clock s)) as (d & -> & D); [lia|]. simpl. split.
  - intros u ?. apply D. right. lia.
  - rewrite C. simpl. compare_all; auto; lia.
Qed.
