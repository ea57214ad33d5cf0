(* What the machine inherits from the protocol. *)
From mckv Require Export refinement recency.

Lemma running_refines m r appended : occurs m -> doing m = Running r appended ->
  exists s, reachable s /\ alike r s.
Proof. intros (s & ? & ?)%occurs_stands ?. eauto using running_alike. Qed.

Lemma observed_linearizable m : occurs m -> linearizable (observed m).
Proof.
  intros (s & [p A]%reachable_atomic & W & _ & _ & P)%occurs_stands. exists (history s).
  unfold process_ok, observed in *. destruct (doing m).
  - rewrite (same_trace _ _ (proj1 P)). eauto.
  - destruct P as (_ & -> & _). eauto using atomic_crash.
Qed.

Lemma finds_the_cut m c p events : occurs m -> doing m = Recovering c p events -> scanned m p ->
  forall t, t <= reached p <-> forall u, flushed_to c < u <= t -> exists w, has_whole (cache m) u w.
Proof.
  intros (s & _ & W & _ & Ok & P)%occurs_stands Doing Done t. red in P. rewrite Doing in P.
  destruct P as (-> & _ & P). now apply (scan_finds_cut _ _ _ Ok).
Qed.

Lemma history_leads s s' : reachable s -> leads s s' ->
  exists newer, history s' = newer ++ history s.
Proof.
  induction 2 as [|s' x L [older E] En]; [now exists []|].
  destruct (history_step s' x (reachable_on _ _ H L) En) as [newer ->].
  exists (newer ++ older). now rewrite E, app_assoc.
Qed.

Lemma stands_serves m s r appended : reachable s -> stands_for m s ->
  doing m = Running r appended -> serves_history m (history s).
Proof.
  intros R S Doing. pose proof (running_alike _ _ _ _ S Doing) as A. unfold serves_history, now.
  rewrite Doing, (same_nodes _ _ A), (same_clock _ _ A).
  auto using history_length, represents_history.
Qed.

Lemma keeps_visible m later : occurs m -> moves permitted m later ->
  is_running m -> is_running later ->
  exists h newer, serves_history m h /\ serves_history later (newer ++ h).
Proof.
  intros (s & R & S)%occurs_stands (s' & L & S')%(moves_matched _ _ _ S) (? & ? & ?) (? & ? & ?).
  destruct (history_leads s s' R L) as [newer E]. exists (history s), newer. rewrite <- E.
  eauto using stands_serves, reachable_on.
Qed.

Lemma stays_recovered m later : occurs m -> permitted m Resume ->
  moves without_writing (outcome m Resume) later -> is_running later ->
  exists h, serves_history (outcome m Resume) h /\ serves_history later h.
Proof.
  intros O May M (? & ? & ?). destruct (occurs_stands _ (moves_on _ _ _ _ O May)) as (s & R & S).
  destruct (idle_moves_matched _ _ _ S M) as (s' & L & S' & Fewer).
  assert (exists r a, doing (outcome m Resume) = Running r a /\ length (placed r) = clock r)
    as (r & a & Doing & None).
  { simpl in *. destruct (doing m); [easy|]. do 2 eexists. split; [easy|apply repeat_length]. }
  pose proof (running_alike _ _ _ _ S Doing) as A. injection (same_next _ _ A) as Next.
  pose proof (same_clock _ _ A). pose proof (reachable_on _ _ R L) as R'.
  exists (history s). split; [eauto using stands_serves|].
  destruct (history_leads s s' R L) as [[|b newer] E].
  - simpl in E. rewrite <- E. eauto using stands_serves.
  - apply (f_equal (@length _)) in E. rewrite app_length, !history_length in E by auto.
    pose proof (clock_bounds s' R'). simpl in E. lia.
Qed.
