(* Searches are recent, so the protocol's traces are those of a multicopy store, across crashes. *)
From mckv Require Export reach linearize.

Lemma hop_recent s t w k since began pinned n : reachable s ->
  client s t = Searching w k since began pinned n ->
  (exists m, hop (nodes s) (client s t) = Searching w k since began pinned m) \/
  exists v, hop (nodes s) (client s t) = Found w k since v /\ recent (history s) w k since v.
Proof.
  intros R C. set (upto := match w with Present => clock s | At snapshot => snapshot end).
  assert (Live : forall u, w = At u -> In u (snapshots s))
    by (intros u ->; eauto using searching_usable).
  destruct (reachable_tracked s R (At upto) k) as (floor & a & T).
  { destruct w; [apply usable_now|right; eauto]. }
  assert (Serves : serves (clock s) (At upto) w)
    by (destruct w; [right; split; [|apply Nat.leb_refl]|left]; auto).
  assert (Visible : forall c, upserted (placed s) (At upto) k c -> upserted (history s) w k c).
  { intros c U. destruct w as [|u]; [now apply upserted_as_of|]. apply upserted_up_to. split; auto.
    apply upserted_view in U as [_ ->%Nat.leb_le]. auto using snapshot_bound. }
  pose proof (look _ k s floor a R T _ _ _ _ _ _ C Serves) as Look. rewrite C. simpl.
  destruct (candidates _ _ _ _) as [|[v u]]; [destruct (target _); eauto|]; right.
  - exists Tombstone. split; auto. destruct Look as (u & ? & ?). exists u. auto.
  - exists v. split; auto. destruct Look. exists u. auto.
Qed.

Lemma recent_later newer h w k since v : recent h w k since v -> recent (newer ++ h) w k since v.
Proof. intros (t & ? & ?). exists t. auto using upserted_later. Qed.

Lemma found_recent s : reachable s ->
  forall t w k since v, client s t = Found w k since v -> recent (history s) w k since v.
Proof.
  induction 1 as [|s x R IH E]; [easy|]. intros t w k since v.
  destruct (history_step s x R E) as [newer ->]. intros C. apply recent_later. revert C.
  destruct x as [u q|u| | | | | | | | | | | |]; simpl; each_outcome; simpl; cases; eauto; try easy.
  - now destruct q.
  - intros C. destruct (client s u) eqn:U; try easy; [|apply (IH u); now rewrite U].
    rewrite <- U in C. destruct (hop_recent _ _ _ _ _ _ _ _ R U); unpack; congruence.
Qed.

Definition stage_of (clock : timestamp) (a : activity) : stage :=
  match a with
  | Idle => Free
  | Searching w k since _ _ _ => Begun (Read w k) since
  | Found _ _ _ v => Finished (Got v)
  | Writing b => Begun (Write b) 0
  | Placed b own => if own <=? clock then Finished (Wrote b) else Begun (Write b) 0
  | Snapshotting => Begun Snapshot 0
  | Snapshotted t => Finished (Took t)
  end.

Definition explained (s : state) (clock : timestamp) : Prop := exists p,
  multicopy (trace s) (up_to clock (placed s)) p /\ forall t, p t = stage_of clock (client s t).

(* One move of the clock is the linearization point of every write that it passes, oldest first. *)
Lemma explained_later s upto : reachable s -> explained s (clock s) ->
  clock s <= upto <= length (placed s) -> explained s upto.
Proof.
  intros R Start [Later Bound]. induction Later as [|upto Later IH]; auto.
  destruct IH as (p & M & Same); [lia|].
  destruct (write_at_total (placed s) (S upto)) as [b W]; [lia|].
  destruct (pending_writer s (S upto) b) as [t C]; auto with arith.
  exists (update p t (Finished (Wrote b))). split.
  - rewrite (up_to_next _ _ _ W). apply (multicopy_effect _ _ _ t (Write b) 0 M).
    rewrite Same, C. unfold stage_of. compare_all; auto; lia.
  - intros u. cases; [rewrite C; unfold stage_of; now rewrite Nat.leb_refl|]. rewrite Same.
    destruct (client s u) as [| | | |b' own| |] eqn:U; auto. unfold stage_of.
    compare_all; auto; try lia. replace own with (S upto) in U by lia.
    now pose proof (one_writer _ (reachable_writers s R) _ _ _ _ _ U C).
Qed.

Lemma reachable_multicopy s : reachable s -> explained s (clock s).
Proof.
  induction 1 as [|s x R IH E]; [eexists; split; [constructor|easy]|].
  pose proof (clock_bounds s R). pose proof (clock_bounds _ (leads_on _ _ _ R E)) as After.
  pose proof IH as (p & M & Same).
  destruct x as [t q|t|t|t| |t|t|t upto| | |t| | |]; simpl in *; auto;
    try pose proof (Same t) as Mine.
  - rewrite (proj1 E) in Mine. eexists. split; [apply (multicopy_call _ _ _ t q M Mine)|].
    simpl. intros; cases. now destruct q.
  - destruct (client s t) eqn:C; try (exists p; split; auto; simpl; intros; now cases).
    rewrite <- C. destruct (hop_recent _ _ _ _ _ _ _ _ R C) as [[m ->]|(v & -> & Recent)].
    + exists p. split; auto. simpl. intros; now cases.
    + eexists. split; [apply (multicopy_search _ _ _ _ _ _ _ _ M Mine Recent)|].
      simpl. intros; now cases.
  - rewrite E in Mine. eexists. split; [apply (multicopy_effect _ _ _ _ _ _ M Mine)|].
    simpl. fold (history s). rewrite history_length by auto. intros; now cases.
  - destruct (client s t); simpl in *; try destruct (own <=? clock s); auto; eexists;
      (split; [apply (multicopy_return _ _ _ _ _ M Mine)|simpl; intros; now cases]).
  - each_outcome; auto. exists p. split; [now rewrite <- (up_to_older _ b) in M by lia|].
    simpl. intros u. cases. unfold stage_of. compare_all; auto; lia.
  - now each_outcome.
  - apply (explained_later s); auto. lia.
  - now each_outcome.
  - destruct (explained_later s (cut (disk s))) as (p' & M' & _); auto.
    exists (fun _ => Free). split; auto. simpl. rewrite up_to_twice.
    apply (multicopy_crash _ _ _ M').
Qed.

Lemma reachable_atomic s : reachable s -> exists p, atomic (trace s) (history s) p.
Proof. intros (p & M & _)%reachable_multicopy. eauto using multicopy_atomic. Qed.
