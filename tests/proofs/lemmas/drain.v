(* A crash in the middle of operations leaves the same state as a crash after all of them have been
   published. So an invariant need only be proved across crashes at quiet moments. *)
From mckv Require Export books.

Definition quiet (s : state) : Prop := forall t, todo s t = [].

Lemma leads_trans a b c : leads a b -> leads b c -> leads a c.
Proof. induction 2; auto using leads_on. Qed.

Lemma reachable_on s s' : reachable s -> leads s s' -> reachable s'.
Proof. apply leads_trans. Qed.

Lemma finitely_busy s : reachable s -> exists bound, forall t, bound <= t -> todo s t = [].
Proof.
  induction 1 as [|s x _ [bound IH] _]; [now exists 0|].
  destruct x; simpl; try (each_outcome; now exists bound).
  - exists (S t + bound). intros. cases; [lia|apply IH; lia].
  - destruct (todo s t) eqn:T; [now exists bound|].
    exists bound. intros u U. performed. simpl. cases; auto.
    now rewrite IH in T.
Qed.

Section Drain.
  Variable P : state -> Prop.
  Hypothesis publish : forall s t, P s -> P (effect s (Publish t)).

  Lemma drain_thread t l : forall s, todo s t = l -> P s ->
    exists s', P s' /\ reopen s' = reopen s /\ forall u, todo s' u = update (todo s) t [] u.
  Proof.
    induction l as [|a l IH]; intros s T H.
    - exists s. splits; auto. intros; cases.
    - apply (publish _ t) in H. simpl in H. rewrite T in H.
      apply IH in H as (s' & ? & R & U); [|performed; apply update_same].
      exists s'. splits; auto.
      + rewrite R. now destruct a.
      + intros u. rewrite U. performed. simpl. cases.
  Qed.

  Lemma drain bound : forall s, (forall t, bound <= t -> todo s t = []) -> P s ->
    exists s', P s' /\ reopen s' = reopen s /\ quiet s'.
  Proof.
    induction bound as [|t IH]; intros s Bound H.
    - exists s. splits; auto. intros t. apply Bound. lia.
    - destruct (drain_thread t _ s eq_refl H) as (s' & H' & <- & U). apply IH; auto.
      intros u ?. rewrite U. cases. apply Bound. lia.
  Qed.
End Drain.

Lemma quiet_induction (P : state -> Prop) start : reachable start -> P start ->
  (forall s x, reachable s -> P s -> enabled s x -> (x = Crash -> quiet s) -> P (effect s x)) ->
  forall s, leads start s -> P s.
Proof.
  intros Start Base Step. induction 1 as [|s x L IH E]; auto.
  pose proof (reachable_on _ _ Start L) as R. destruct x; try now apply Step.
  destruct (finitely_busy _ R) as [bound Bound].
  destruct (drain (fun s => reachable s /\ P s)) with (bound := bound) (s := s)
    as (s' & [] & Same & ?); auto.
  - intros s' t []. split; [now apply leads_on|now apply Step].
  - simpl. rewrite <- Same. now apply (Step s' Crash).
Qed.

Lemma quiet_final s n : quiet s -> final s n = nodes s n.
Proof. intros Q. unfold final, holder_todo. destruct (lock s n); now rewrite ?Q. Qed.
