(* Each operation's actions are ready, given what its guard has checked. The lemmas for a later
   action come before those for an earlier one, which use them. *)
From mckv Require Export ready.

Ltac guaranteed :=
  let x := fresh in
  intros x; unfold evolves, admits, restamp, passed; cases; simpl;
  repeat match goal with |- context [if ?b then _ else _] => destruct b end;
  intuition (congruence || lia).

(* The goal is P with its graph and marks written in another way. *)
Ltac same_as P :=
  eapply path_ext; [exact P|intro; unfold seen, slot_of; simpl; cases; simpl; auto|auto].

Ltac still_settled S :=
  let x := fresh in intros x; specialize (S x); simpl in *; cases; simpl; intuition congruence.

Section Operations.
  Variables (w : view) (k : key) (t : thread).
  Notation ready := (ready w k t).
  Notation slot_of := (slot_of w k).

  Lemma ready_same s floor a n new rest :
    lock s n = Some t -> slot_of new = slot_of (nodes s n) ->
    (forall s' floor' a', rely t s floor a s' floor' a' ->
                          ready (perform t (Store n new) s') floor' a' rest) ->
    ready s floor a (Store n new :: rest).
  Proof.
    intros Mine Same Rest. apply ready_store; auto. intros s' floor' a' R P.
    exists a'. splits; auto using guarantee_refl. catch_up R. same_as P.
  Qed.

  Lemma ready_last_same s floor a n new :
    lock s n = Some t -> settled t s a [] -> slot_of new = slot_of (nodes s n) ->
    ready s floor a [Store n new].
  Proof.
    intros. apply ready_same; auto. intros * R. now apply (rely_settled _ _ _ _ _ _ _ _ R).
  Qed.

  Lemma sound_place s floor a b :
    lock s root = Some t -> settled t s a [] -> next (nodes s root k) = Down sealed ->
    sound w k s floor a ->
    exists a', sound w k (place t b s) floor a' /\ guarantee t s a a' /\ settled t s a' [].
  Proof.
    intros Mine S Edge Sound.
    pose proof (sound_root _ _ _ _ _ Sound) as Root.
    pose proof (latest_cons b (placed s) w k) as Latest.
    pose proof (latest_bound (placed s) w k).
    assert (P : path_ok (upserted (b :: placed s) w k) floor (epoch s) (seen w k (nodes s)) a).
    { pose proof (sound_paths _ _ _ _ _ Sound) as P.
      apply (path_weaken _ _ _ _ _ _ _ _ P); auto; [now right|].
      intros n c Dram U ?. apply (upserted_earlier b); auto.
      destruct (each_edge _ _ _ _ _ P root sealed) as (_ & _ & (_ & ? & _) & _);
        [unfold points; simpl; now rewrite Edge|apply P|].
      destruct n as [|[|n]]; unfold stored, root, sealed in *; lia. }
    set (r := record_of (Datatypes.S (length (placed s))) b k) in *.
    assert (visible w r = [] \/ exists c, visible w r = [c] /\ length (placed s) < ts c)
      as [V|(c & V & ?)].
    { unfold r, record_of. destruct (b k); simpl; auto. destruct (sees _ _); eauto. }
    all: rewrite V in Latest; unfold hd in Latest; unfold visible in V.
    - exists a. splits; auto using guarantee_refl.
      split; [|cbn -[latest]; congruence|apply (sound_deferred _ _ _ _ _ Sound)].
      same_as P. unfold visible. fold r. now rewrite filter_app, V.
    - set (a' := update a root (restamp (a root) (ts c) false)).
      assert (G : guarantee t s a a') by (subst a'; guaranteed).
      exists a'. splits; auto; [split|subst a'; still_settled S].
      + eapply (path_push _ _ _ _ _ root c []) in P as P'; auto; try apply P.
        * same_as P'. unfold visible. fold r. now rewrite filter_app, V.
        * split; [|split]; [intros ? [<-|[]]; now left|easy|now intros ? [= <-]].
        * intros ? [<-|[]]. lia.
        * intros _ d [->|U%upserted_le] _; [left; now left|right].
          split; [lia|]. intros ? [<-|[]]. lia.
        * now intros p []%(proper _ _ _ _ _ P).
      + cbn -[latest]. congruence.
      + intros *. now apply (deferred_stay w k t s floor a).
  Qed.

  Lemma ready_rewrite s floor a n kept :
    lock s n = Some t -> stored n -> settled t s a [] ->
    trimmed (next (nodes s n k)) (visible w (copies (nodes s n k))) (visible w (kept k)) ->
    ready s floor a [Store n (holding kept (nodes s n))].
  Proof.
    intros Mine Stored S Trim. apply ready_store; auto. intros s' floor' a' R P. catch_up R.
    exists a'. splits; auto using guarantee_refl.
    apply (path_trim _ _ _ _ _ n (visible w (kept k))) in P; try easy. same_as P.
  Qed.

  Lemma ready_shed s floor a n m moves c l :
    lock s n = Some t -> lock s m = Some t -> settled t s a [n] -> older_first (moves k) ->
    filter (moves k) (visible w (copies (nodes s n k))) = c :: l ->
    next (nodes s n k) = Down m -> stamp (a m) = ts c ->
    ready s floor a [Store n (without moves (nodes s n))].
  Proof.
    intros Ln Lm S Old Moved Edge Stamp. apply ready_store; auto. intros s' floor' a' R P.
    catch_up R. eexists. splits.
    - same_as (path_shed _ _ _ _ _ n m _ _ _ P Old Moved Edge Stamp).
      f_equal. apply filter_swap.
    - cases; now subst.
    - guaranteed.
    - still_settled S.
  Qed.

  Lemma ready_merge s floor a n m moves kept :
    lock s n = Some t -> lock s m = Some t -> n <> m -> m <> root -> settled t s a [] ->
    older_first (moves k) -> (forall c, moves k c = true -> next (nodes s n k) = Down m) ->
    trimmed (next (nodes s m k))
      (visible w (merged moves (nodes s n) (nodes s m) k)) (visible w (kept k)) ->
    (~ stored m ->
     ~ stored n /\ (forall c, moves k c = true) /\
     kept k = merged moves (nodes s n) (nodes s m) k) ->
    ready s floor a (child_then_parent (nodes s) n m moves kept).
  Proof.
    intros Ln Lm Ne NotRoot S Old Edge Trim Whole. apply ready_store; auto. intros s' floor' a' R P.
    catch_up R. unfold merged, visible in Trim. rewrite filter_app, filter_swap in Trim.
    assert (Kept : ~ stored m -> visible w (kept k) =
              filter (moves k) (visible w (copies (nodes s' n k))) ++
              visible w (copies (nodes s' m k))).
    { intros (_ & _ & ->)%Whole. unfold merged, visible. now rewrite filter_app, filter_swap. }
    unfold visible at 2 in Kept.
    rewrite <- (update_other (nodes s') m n (holding kept (nodes s' m))) by auto.
    destruct (filter (moves k) _) as [|c l] eqn:Moved in Trim, Kept.
    - exists a'. splits; auto using guarantee_refl;
        [same_as (path_trim _ _ _ _ _ m _ P Trim Kept)|].
      apply ready_last_same; auto. simpl. rewrite update_other by auto.
      unfold ready.slot_of, visible; simpl. f_equal. rewrite filter_swap. apply filter_all.
      intros c I. destruct (moves k c) eqn:M; auto.
      now destruct (eq_ind _ (In c) (proj2 (filter_In _ _ _) (conj I M)) _ Moved).
    - assert (From : forall d, In d (c :: l) ->
                       In d (copies (seen w k (nodes s') n)) /\ moves k d = true)
        by (rewrite <- Moved; intros; now apply filter_In).
      destruct (From c (in_eq _ _)) as [I Down%Edge].
      assert (Q : points (seen w k (nodes s')) n m) by (red; simpl; now rewrite Down).
      destruct (each_node _ _ _ _ _ P n) as (Holds & _ & Dead & _).
      assert (Live : live (a' n) = true)
        by (destruct (live (a' n)); auto; now rewrite Dead in I).
      destruct (each_edge _ _ _ _ _ P _ _ Q) as (_ & _ & (? & _ & Above) & _); auto.
      specialize (Above (S n Ln (in_nil (a := n)))). pose proof (Above c I).
      pose proof (path_unsettle _ _ _ _ _ n P) as P1.
      apply (path_push _ _ _ _ _ m c l) in P1; rewrite ?update_other by auto; auto.
      + apply (path_trim _ _ _ _ _ m (visible w (kept k))) in P1; [|now rewrite update_same..].
        rewrite (update_other a' n m) in P1 by auto. eexists. splits.
        * same_as P1.
        * cases; now subst.
        * clear Whole Kept From Dead Trim. guaranteed.
        * set (s1 := perform _ _ s').
          rewrite <- (update_other _ m n (holding kept (nodes s' m)) Ne).
          apply (ready_shed s1 _ _ n m moves c l); auto;
            [still_settled S|simpl; cases; auto..].
      + split; [|split]; [intros d [? _]%From; now apply Holds| |now intros ? [= <-]].
        rewrite <- Moved. apply descending_filter, Holds.
      + intros d [? _]%From. auto.
      + intros (Dram & All & _)%Whole. destruct (no_gap _ _ _ _ _ P n Dram) as [_ Gap].
        rewrite filter_all in Moved by auto. unfold gapless in Gap. rewrite Q in Gap.
        destruct Holds as (_ & _ & First). simpl in Gap, First. unfold visible in Gap, First.
        rewrite Moved in Gap, First. now rewrite <- (First c).
      + intros p Q' L. assert (p = n) as -> by (cases; now apply (one_way_in _ _ _ _ _ P _ _ m)).
        rewrite update_same. split; auto. now apply (holds_below _ _ _ _ Holds).
  Qed.

  (* A fresh node that no other thread knows of. *)
  Definition reserved (s : state) (a : node -> mark) (m : node) : Prop :=
    stored m /\ nodes s m k = vacant /\ born (a m) = false.

  Lemma ready_unconcerned s floor a n new m initial rest :
    lock s n = Some t -> lock s m = Some t -> nodes s m k = vacant ->
    new k = nodes s n k -> initial k = vacant ->
    (forall s' floor' a', rely t s floor a s' floor' a' ->
                          ready (perform t (Attach n new m initial) s') floor' a' rest) ->
    ready s floor a (Attach n new m initial :: rest).
  Proof.
    intros Ln Lm Vacant New Initial Rest. apply ready_store; auto. intros s' floor' a' R P.
    exists a'. splits; auto using guarantee_refl. catch_up R. same_as P; congruence.
  Qed.

  Lemma ready_interpose s floor a n m K :
    lock s n = Some t -> lock s m = Some t -> n <> m -> settled t s a [] -> reserved s a m ->
    ready s floor a (interpose (nodes s) n m K).
  Proof.
    intros Ln Lm Ne S (Stored & Vacant & Unborn). unfold interpose. destruct (K k) eqn:Kk.
    - apply ready_store; auto. intros s' floor' a' R P. catch_up R.
      destruct (something_fits _ _ _ _ _ n (origin_upserted _ _ _) P) as [u Fits].
      destruct (root_live _ _ _ _ _ P). eexists. splits.
      + same_as (path_interpose _ _ _ _ _ n m false u P Ne Stored Unborn
                   (S n Ln (in_nil (a := n))) Fits);
          unfold redirect, only; now rewrite Kk.
      + cases; now subst.
      + guaranteed.
      + still_settled S.
    - apply ready_unconcerned; auto; unfold redirect, only; rewrite ?Kk; auto.
      intros * R. now apply (rely_settled _ _ _ _ _ _ _ _ R).
  Qed.

  Definition out_of_path (a : node -> mark) (n : node) (K : keys) : Prop :=
    K k = true -> born (a n) = true /\ live (a n) = false.

  Lemma sound_defer s floor a n K :
    sound w k s floor a -> out_of_path a n K -> sound w k (perform t (Defer n K) s) floor a.
  Proof.
    intros [P Root Deferred] Out. split; auto.
    - apply (path_weaken _ _ _ _ _ _ _ _ P); simpl; auto.
    - destruct (each_node _ _ _ _ _ P n) as (_ & ? & _).
      simpl. intros x K' e [[= <- <- <-]|[]%Deferred]; unfold gone, out_of_path in *; intuition.
  Qed.

  Lemma ready_defer s floor a n K m L :
    lock s n = Some t -> lock s m = Some t -> settled t s a [] ->
    out_of_path a n K -> out_of_path a m L -> ready s floor a [Defer n K; Defer m L].
  Proof.
    unfold out_of_path. intros Ln Lm S ? ? s1 floor1 a1 R ?. catch_up R.
    exists a1. splits; auto using guarantee_refl, sound_defer. intros s2 floor2 a2 R ?.
    change (lock s1) with (lock (perform t (Defer n K) s1)) in Ln, Lm.
    change (settled t (perform t (Defer n K) s1) a1 []) in S. catch_up R.
    exists a2. splits; auto using guarantee_refl, sound_defer.
  Qed.

  (* The parent's half of a split, for a key that it does not send to the sibling. *)
  Lemma ready_undivided s floor a p new n K m L :
    lock s p = Some t -> lock s n = Some t -> lock s m = Some t -> settled t s a [] ->
    new k = nodes s p k -> out_of_path a n K -> out_of_path a m L ->
    ready s floor a [Store p new; Defer n K; Defer m L].
  Proof.
    unfold out_of_path. intros Lp Ln Lm S Same ? ?.
    apply ready_same; auto; [unfold ready.slot_of; now rewrite Same|].
    intros s' floor' a' R. catch_up R. now apply ready_defer.
  Qed.

  Lemma ready_divide s floor a p new n K m L :
    lock s p = Some t -> lock s n = Some t -> lock s m = Some t -> p <> n -> p <> m -> stored n ->
    settled t s a [n] -> next (nodes s p k) = Down n -> nodes s n k = Slot [] (Link m) ->
    live (a m) = live (a n) -> new k = Slot (copies (nodes s p k)) (Down m) -> L k = false ->
    ready s floor a [Store p new; Defer n K; Defer m L].
  Proof.
    intros Lp Ln Lm ? ? Stored S Edge Linked Live New ?. apply ready_store; auto.
    intros s' floor' a' R P. catch_up R.
    assert (Q : points (seen w k (nodes s')) p n) by (red; simpl; now rewrite Edge).
    destruct (each_edge _ _ _ _ _ P _ _ Q) as [Born _].
    apply (path_bypass _ _ _ _ _ p n (Down m)) in P; simpl; rewrite ?Linked; auto;
      [|apply S; simpl; intuition|right; exists m; auto].
    eexists. splits.
    - same_as P. now rewrite New.
    - cases; now subst.
    - guaranteed.
    - apply (ready_defer (perform t (Store p _) s')); auto; [still_settled S| |congruence].
      red. now rewrite update_same.
  Qed.

  Lemma routed_edge n x : routed_to n x k = true <-> next (x k) = Down n.
  Proof. unfold routed_to. destruct (next (x k)); cases; split; congruence. Qed.

  Lemma ready_split s floor a p n m K :
    let routed := routed_to n (nodes s p) in
    lock s p = Some t -> lock s n = Some t -> lock s m = Some t -> p <> n -> p <> m -> n <> m ->
    stored n -> settled t s a [] -> reserved s a m ->
    (K k = true -> next (nodes s p k) = Down n \/ is_link (next (nodes s n k))) ->
    ready s floor a [Attach n (linked K m (nodes s n)) m (only K (nodes s n));
                     Store p (redirect (fun k => K k && routed k) (fun _ => Down m) (nodes s p));
                     Defer n K; Defer m (fun k => K k && negb (routed k))].
  Proof.
    intros routed Lp Ln Lm ? ? Ne Sn S (Sm & Vacant & Unborn) Edge. subst routed.
    destruct (K k) eqn:Kk.
    - apply ready_store; auto. intros s' floor' a' R P. catch_up R. specialize (Edge eq_refl).
      destruct (root_live _ _ _ _ _ P). pose proof (S n Ln (in_nil (a := n))) as Settled.
      destruct (each_node _ _ _ _ _ P n) as (_ & _ & _ & _ & Link). rewrite Settled in Link.
      assert (Born : born (a' n) = true).
      { destruct Edge as [E|]; [|now apply Link].
        apply (each_edge _ _ _ _ _ P p n). unfold points; simpl. now rewrite E. }
      eexists. splits.
      + same_as (path_interpose _ _ _ _ _ n m true _ P Ne Sm Unborn Settled
                   (conj eq_refl (conj Sn Born))); unfold linked, only; now rewrite Kk.
      + cases; now subst.
      + clear Link Edge. guaranteed.
      + rewrite <- routed_edge in Edge. destruct (routed_to n (nodes s' p) k) eqn:Routed.
        * apply ready_divide; auto; [clear Link Edge; still_settled S|..];
            unfold redirect, linked; simpl; cases; rewrite ?Kk, ?Routed; auto.
          now apply routed_edge.
        * assert (Dead : live (a' n) = false) by (destruct (live (a' n)); intuition easy).
          rewrite Dead. clear Link Edge.
          apply ready_undivided; auto; [still_settled S|..];
            unfold redirect, out_of_path; simpl; cases; rewrite ?Kk, ?Routed; auto.
    - apply ready_unconcerned; auto; try (unfold linked, only; now rewrite Kk).
      intros s' floor' a' R. catch_up R.
      apply ready_undivided; auto; unfold redirect, out_of_path; rewrite Kk; simpl; now cases.
  Qed.

  Lemma ready_unlink s floor a n K :
    lock s n = Some t -> settled t s a [] ->
    (K k = true -> live (a n) = false /\ horizon (a n) < floor) ->
    ready s floor a [Store n (redirect K (fun k => unlinked (next (nodes s n k))) (nodes s n))].
  Proof.
    intros Mine S Gone.
    destruct (K k) eqn:Kk, (nodes s n k) as [l [|c|c]] eqn:Old;
      try (apply ready_last_same; auto; unfold ready.slot_of, redirect; now rewrite Kk, Old).
    apply ready_store; auto. intros s' floor' a' R P. catch_up R. destruct Gone as [Dead ?]; auto.
    exists a'. splits; auto using guarantee_refl.
    apply (path_unlink _ _ _ _ _ n) in P; auto; [|lia]. same_as P.
    unfold redirect. now rewrite Kk, Old.
  Qed.

  Lemma ready_remove s floor a p n :
    lock s p = Some t -> lock s n = Some t -> stored n -> settled t s a [] ->
    (routed_to n (nodes s p) k = true -> nodes s n k = vacant) ->
    ready s floor a (plan s (Remove p n)).
  Proof.
    intros Lp Ln Stored S Vacant. unfold plan. destruct (routed_to n (nodes s p) k) eqn:Routed.
    2: apply ready_last_same; auto; unfold ready.slot_of, redirect; now rewrite Routed.
    apply ready_store; auto. intros s' floor' a' R P. catch_up R.
    apply (path_bypass _ _ _ _ _ p n Stop) in P; simpl; rewrite ?Vacant; auto;
      [|now apply routed_edge].
    eexists. splits.
    - same_as P. unfold redirect. now rewrite Routed.
    - cases; now subst.
    - guaranteed.
    - still_settled S.
  Qed.
End Operations.
