(* Searches are recent, so the protocol's traces are those of a multicopy store, across crashes. *)
From mckv Require Export reach linearize.

Lemma hop_recent s t w k since began pinned n : reachable s ->
  client s t = Searching w k since began pinned n ->
  (exists m, hop (nodes s) (client s t) = Searching w k since began pinned m) \/
  exists v, hop (nodes s) (client s t) = Found w k since v /\ recent (history s) w k since v.
Proof.
  intros R C. destruct (reachable_tracked s R w k) as (floor & a & T).
  { destruct w; simpl; eauto using searching_usable. }
  pose proof (look w k s floor a R T _ _ _ _ _ C) as Look. rewrite C. simpl.
  destruct (candidates _ _ _ _) as [|[v u]]; [destruct (target _); eauto|].
  right. exists v. split; auto. now exists u.
Qed.

Lemma recent_later newer h w k since v : recent h w k since v -> recent (newer ++ h) w k since v.
Proof. intros (t & ? & ?). exists t. auto using upserted_later. Qed.

Lemma found_recent s : reachable s ->
  forall t w k since v, client s t = Found w k since v -> recent (history s) w k since v.
Proof.
  induction 1 as [|s x R IH _]; [easy|]. intros t w k since v C.
  destruct (history_step s x (reachable_books s R)) as [newer ->]. apply recent_later.
  destruct x as [u q|u| | | | | |u| | |]; simpl in C; try destruct (reply_of _); simpl in C;
    try (cases; eauto; fail); try easy.
  - cases; eauto. now destruct q.
  - cases; eauto. destruct (client s u) eqn:U; try easy; [|apply (IH u); now rewrite U].
    rewrite <- U in C. destruct (hop_recent _ _ _ _ _ _ _ _ R U); unpack; congruence.
  - destruct (todo s u) as [|[]]; simpl in C; cases; eauto.
Qed.

Definition stage_of (a : activity) : stage :=
  match a with
  | Idle => Free
  | Searching w k since _ _ _ => Begun (Read w k) since
  | Found _ _ _ v => Finished (Got v)
  | Writing b => Begun (Write b) 0
  | Written b => Finished (Wrote b)
  | Snapshotting => Begun Snapshot 0
  | Snapshotted t => Finished (Took t)
  end.

Lemma reachable_multicopy s : reachable s ->
  exists p, multicopy (trace s) (history s) p /\ forall t, p t = stage_of (client s t).
Proof.
  revert s. refine (quiet_induction _ initial (leads_here _) _ _).
  { eexists. split; [constructor|easy]. }
  intros s x R (p & M & Same) E Quiet. pose proof (reachable_books s R) as B.
  destruct x as [t q|t|t|t| | | |t| | |]; simpl in *; eauto; try pose proof (Same t) as Mine.
  - rewrite (proj1 E) in Mine. eexists. split; [apply (multicopy_call _ _ _ t q M Mine)|].
    intros; cases. now destruct q.
  - destruct (client s t) eqn:C; try (exists p; split; auto; intros; now cases). rewrite <- C.
    destruct (hop_recent _ _ _ _ _ _ _ _ R C) as [[m ->]|(v & -> & Recent)].
    + exists p. split; auto. intros; now cases.
    + eexists. split; [apply (multicopy_search _ _ _ _ _ _ _ _ M Mine Recent)|intros; now cases].
  - rewrite E in Mine. eexists.
    split; [apply (multicopy_effect _ _ _ _ _ _ M Mine)|intros; now cases].
  - destruct (client s t); simpl; eauto; eexists;
      (split; [apply (multicopy_return _ _ _ _ _ M Mine)|intros; now cases]).
  - destruct (todo s t) as [|[| |b new|]] eqn:T; simpl; eauto.
    destruct (advancing _ B t b new) as [_ W]; [rewrite T; apply in_eq|]. rewrite W in Mine.
    eexists. split; [apply (multicopy_effect _ _ _ _ _ _ M Mine)|intros; now cases].
  - destruct (quiet_disk s B (Quiet eq_refl)) as [-> _].
    eexists. split; [apply (multicopy_crash _ _ _ M)|easy].
Qed.

Lemma reachable_atomic s : reachable s -> exists p, atomic (trace s) (history s) p.
Proof. intros (p & M & _)%reachable_multicopy. eauto using multicopy_atomic. Qed.

Lemma at_most_one_in_flight s : books s ->
  logged s = history s \/ exists t b, client s t = Writing b /\ logged s = b :: history s.
Proof.
  intros B. rewrite (log_ahead _ B). unfold holder_todo. destruct (lock s root) as [t|]; auto.
  destruct (batches (todo s t)) as [|b l] eqn:E; auto. right.
  assert (I : In b (batches (todo s t))) by (rewrite E; apply in_eq).
  apply in_flat_map in I as ([| |b' new|] & I & J); try easy. destruct J as [->|[]].
  destruct (advancing _ B _ _ _ I) as [T ?]. rewrite <- E, T. eauto.
Qed.
