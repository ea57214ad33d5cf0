(* Each move of the machine is matched by some steps of the protocol. During recovery the protocol
   waits in the state before the failure, and it takes its `Crash` when the machine resumes. *)
From mckv Require Export scans ghosts.

Definition process_ok W (s : state) (m : machine) : Prop :=
  match doing m with
  | Running r appended =>
      alike r s /\ (forall t, counts (cache m) (newest_log m) t = true) /\
      forall t w, appended t = Some w ->
        t <= length (placed s) /\ w = W t /\ counts (cache m) (home w) t = true
  | Recovering c p events =>
      c = manifest_of s /\ events = Crashed :: trace s /\
      scan_ok W (flushed (disk s)) (length (placed s)) (cache m) p
  end.

Notation images W s m :=
  (images_ok W (flushed (disk s)) (length (placed s)) (clock s) (newest_log m) (cache m) (media m)).

Definition stands_for (m : machine) (s : state) : Prop :=
  exists W, in_step W s /\ images W s m /\ process_ok W s m.

Definition matched (s : state) (m : machine) (added : nat) : Prop :=
  exists s', leads s s' /\ stands_for m s' /\ length (placed s') <= added + length (placed s).

Lemma stays W s m added : in_step W s -> images W s m -> process_ok W s m -> matched s m added.
Proof. exists s. splits; [constructor|now exists W|lia]. Qed.

Lemma act_keeps W s x : in_step W s -> flushed (disk s) <= clock s ->
  leaves_logs_alone x -> enabled s x ->
  in_step W (effect s x) /\ placed (effect s x) = placed s /\ clock (effect s x) = clock s /\
  flushed (disk s) <= flushed (disk (effect s x)) <= clock s.
Proof.
  intros [Log Placed] ? Alone E. destruct x; try easy; simpl; each_outcome; try easy.
  destruct E as (_ & _ & _ & G). destruct op; try easy. simpl in *. splits; auto; try lia.
  split; auto. simpl. rewrite Log. apply span_flush. lia.
Qed.

Lemma restart_ok W s m newest c d : flushed (disk s) <= length (placed s) -> process_ok W s m ->
  process_ok W s (Machine (restarted (doing m)) newest c d).
Proof.
  intros ?. unfold process_ok. destruct (doing m) as [r ?|]; simpl.
  - intros [A _]. rewrite (same_manifest _ _ A), (same_trace _ _ A). splits; auto.
    now apply scan_starts.
  - intros (-> & -> & _). splits; auto. now apply scan_starts.
Qed.

Section Moves.
  Variables (W : timestamp -> write) (s : state) (m : machine).
  Hypotheses (Step : in_step W s) (Ok : images W s m) (Process : process_ok W s m).

  Let Order := in_order _ _ _ _ _ _ _ Ok.

  Ltac begin_move :=
    pose proof Order; pose proof Process as P; unfold process_ok in P; simpl;
    destruct (doing m) as [r appended|c p events] eqn:Doing; try easy;
    first [destruct P as (-> & -> & P)|destruct P as (A & Open & Appended)].

  Lemma act_matched x : permitted m (Act x) -> matched s (outcome m (Act x)) 0.
  Proof.
    begin_move. intros [Alone E]. assert (B : borrowed x) by now destruct x.
    apply (alike_enabled _ _ _ A B) in E.
    destruct (act_keeps W s x) as (? & Placed & Clock & ?); try easy.
    exists (effect s x). splits; [apply leads_on; [constructor|easy]| |now rewrite Placed].
    exists W. unfold process_ok. simpl. rewrite Placed, Clock.
    splits; eauto using ok_flush, alike_effect.
  Qed.

  Lemma append_matched t l : permitted m (Append t l) -> matched s (outcome m (Append t l)) 1.
  Proof.
    begin_move. intros (E & C & F). pose proof (alike_effect _ _ (Place t) A I) as A'.
    apply (alike_enabled _ _ (Place t) A I) in E. apply (leads_on _ _ _ (leads_here s)) in E.
    assert (C' : client s t = Writing (batch_of l)).
    { pose proof (same_client _ _ A t) as Same. rewrite C in Same. now destruct (client s t). }
    simpl in E, A'. rewrite C' in *. exists (place t (batch_of l) s). splits; auto.
    exists (update W (S (length (placed s))) (Records (newest_log m) l)). splits.
    - split; cbn -[Nat.eqb]; [rewrite span_update by lia; apply Step|].
      intros u ?. cases; auto. apply Step. lia.
    - now apply ok_append.
    - red. simpl. splits; auto. rewrite (same_next _ _ A). unfold next_timestamp. intros u w. cases.
      + intros [= <-]. auto.
      + intros (? & ? & ?)%Appended. auto.
  Qed.

  Lemma reveal_matched upto : permitted m (Reveal upto) -> matched s (outcome m (Reveal upto)) 0.
  Proof.
    begin_move. rewrite (same_clock _ _ A). intros Durable.
    remember (max (clock s) upto) as new.
    assert (Bound : clock s <= new <= length (placed s)).
    { destruct (le_lt_dec upto (clock s)); [lia|].
      destruct (Durable upto) as (w & ?%Appended & _); lia. }
    exists (caught_up W new s). splits; auto; [now apply catch_up|]. exists W. splits.
    - split; [reflexivity|apply Step].
    - apply (ok_reveal _ _ _ Ok); auto. intros t ?.
      destruct (Durable t) as (w & (_ & -> & ?)%Appended & ?); auto. simpl in *. lia.
    - red. simpl. splits; auto. destruct A. now split.
  Qed.

  Lemma resume_matched : permitted m Resume -> matched s (outcome m Resume) 0.
  Proof.
    begin_move. intros (Done & Taken & Closed). pose proof (scan_reaches _ _ _ Ok p P Done).
    destruct P as [? Span Whole _ _]. set (ahead := caught_up W (reached p) s).
    assert (Cut : cut (disk ahead) = reached p) by now apply span_cut.
    assert (Length : length (placed (reopen ahead)) = reached p)
      by (unfold reopen; cbn [placed]; rewrite Cut, up_to_length; simpl; lia).
    exists (reopen ahead). splits; [apply (leads_on _ _ Crash); [now apply catch_up|easy]| |lia].
    exists W. splits.
    - split; [|rewrite Length; intros t ?]; unfold reopen, closed; cbn [disk placed clock];
        rewrite Cut; [apply span_keep|]. rewrite write_at_up_to by lia. apply Step. lia.
    - rewrite Length. change (clock (reopen ahead)) with (cut (disk ahead)). rewrite Cut.
      apply ok_new_log, (ok_forget _ _ (length (placed s))); auto.
      apply (ok_reveal _ _ _ Ok); [lia|]. intros t ?. splits; try (apply Whole; lia).
      apply Taken. rewrite Span. apply in_span. split; auto. lia.
    - red. cbn [doing cache newest_log]. splits; [|intros; apply Ok; lia|easy].
      unfold boot. rewrite Span. split; auto. unfold next_timestamp. rewrite Length. simpl.
      now rewrite repeat_length.
  Qed.

  Lemma move_matched x : permitted m x ->
    matched s (outcome m x) match x with Append _ _ => 1 | _ => 0 end.
  Proof.
    destruct x; auto using act_matched, append_matched, reveal_matched, resume_matched.
    - begin_move. intros _. apply (stays W); auto; [now apply ok_new_log|].
      red. simpl. splits; auto. intros. apply Ok. lia.
    - begin_move. intros _. destruct (appended t) as [w|] eqn:E; [|now apply (stays W)].
      destruct (nth_error _ _) eqn:N; [|now apply (stays W)]. apply Appended in E as (? & -> & _).
      apply (stays W); auto; [now apply ok_copy|]. red. simpl. auto.
    - begin_move. intros _. apply (stays W); auto; [now apply ok_mend|]. red. simpl. auto.
    - begin_move. intros _. apply (stays W); auto. red. simpl. splits; auto.
      now apply (scan_steps _ _ _ Ok).
    - begin_move. intros [Done ?]. pose proof (scan_reaches _ _ _ Ok p P Done).
      apply (stays W); auto; [now apply ok_close|]. red. simpl. auto using scan_closes.
    - intros _. apply (stays W); auto. now apply ok_write_back.
    - intros _. apply (stays W); auto. now apply ok_tear.
    - intros _. apply (stays W); auto. now apply ok_watermark.
    - intros _. apply (stays W); auto. apply restart_ok; auto. pose proof Order. lia.
    - intros _. apply (stays W); auto; [apply (ok_power_failure _ _ _ Ok)|].
      apply restart_ok; auto. pose proof Order. lia.
  Qed.
End Moves.

Lemma new_machine_stands : stands_for new_machine initial.
Proof.
  exists (fun _ => Records 0 []). splits; [split; simpl; auto; lia| |easy].
  split; simpl; try easy; lia.
Qed.

Lemma moves_matched m m' s : stands_for m s -> moves permitted m m' ->
  exists s', leads s s' /\ stands_for m' s'.
Proof.
  induction 2 as [|m' x _ (s' & ? & W & ? & ? & ?) May]; [eauto using leads_here|].
  destruct (move_matched W s' m') with (x := x) as (later & ? & ? & _); eauto using leads_trans.
Qed.

Lemma idle_moves_matched m m' s : stands_for m s -> moves without_writing m m' ->
  exists s', leads s s' /\ stands_for m' s' /\ length (placed s') <= length (placed s).
Proof.
  induction 2 as [|m' x _ (s' & ? & (W & ? & ? & ?) & ?) [May ?]]; [eauto using leads_here|].
  destruct (move_matched W s' m') with (x := x) as (later & ? & ? & ?); auto.
  exists later. splits; eauto using leads_trans. destruct x; lia.
Qed.

Lemma occurs_stands m : occurs m -> exists s, reachable s /\ stands_for m s.
Proof. apply moves_matched, new_machine_stands. Qed.

Lemma running_alike m s r appended : stands_for m s -> doing m = Running r appended -> alike r s.
Proof. intros (W & _ & _ & P) Doing. red in P. now rewrite Doing in P. Qed.
