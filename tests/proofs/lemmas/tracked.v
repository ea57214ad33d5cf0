(* The whole invariant for one key in one view, and that every step keeps it. *)
From mckv Require Export operations searches.

(* A snapshot may yet be taken at the clock or after it. No view ever joins this set. *)
Definition usable (s : state) (w : view) : Prop :=
  sees w (clock s) = true \/ exists t, w = At t /\ In t (snapshots s).

(* A search in view v behaves as one in w. One of the present passes over pending writes, so it
   cannot tell apart the views that reach the clock. *)
Definition serves (clock : timestamp) (w v : view) : Prop :=
  v = w \/ v = Present /\ sees w clock = true.

Lemma serves_earlier t u w v : serves u w v -> t <= u -> serves t w v.
Proof. intros [|[]] ?; [left|right]; eauto using sees_le. Qed.

Lemma serves_upserted s w v k c : serves (clock s) w v ->
  upserted (history s) v k c -> upserted (placed s) w k c.
Proof.
  intros [->|[-> ?]] []%upserted_up_to; auto. apply upserted_view. eauto using sees_le.
Qed.

Lemma serves_candidates s w v k began n : reachable s -> serves (clock s) w v -> began <= clock s ->
  candidates v began n (copies (nodes s n k)) = candidates w began n (copies (nodes s n k)).
Proof.
  intros R [->|[-> Sees]] ?; auto. unfold candidates. rewrite visible_present. compare_all.
  - rewrite <- (visible_within w began) by eauto using sees_le. apply filter_swap.
  - symmetry. apply (visible_all _ _ _ Sees). eauto using stored_visible.
Qed.

Record tracked w k (s : state) (floor : nat) (a : node -> mark) : Prop := {
  tracked_sound : sound w k s floor a;
  tracked_floor : floor <= epoch s;
  tracked_ready t : ready w k t s floor a (todo s t);
  tracked_unlocked n : lock s n = None -> unsettled (a n) = false;
  tracked_unborn n : allocated s <= n -> born (a n) = false;
  tracked_search t v since began pinned n :
    client s t = Searching v k since began pinned n -> serves (clock s) w v ->
    floor <= pinned <= epoch s /\ born (a n) = true /\ admits (a n) pinned /\ since <= stamp (a n)
}.

Arguments tracked_sound {w k s floor a}.
Arguments tracked_floor {w k s floor a}.
Arguments tracked_ready {w k s floor a}.
Arguments tracked_unlocked {w k s floor a}.
Arguments tracked_unborn {w k s floor a}.
Arguments tracked_search {w k s floor a}.

Lemma tracked_paths {w k s floor a} :
  tracked w k s floor a -> paths w k s floor (seen w k (nodes s)) a.
Proof. intros T. apply sound_paths, T. Qed.

Definition grows (a b : node -> mark) : Prop :=
  forall n, born (a n) = true -> born (b n) = true /\ stamp (a n) <= stamp (b n).

Lemma grows_refl a : grows a a.
Proof. now split. Qed.

Section Steps.
  Variables (w : view) (k : key) (s : state) (floor : nat) (a : node -> mark).
  Hypothesis Reachable : reachable s.
  Hypothesis T : tracked w k s floor a.
  Let B := reachable_books s Reachable.

  Lemma idle_settled t : todo s t = [] -> settled t s a [].
  Proof. intros Idle. pose proof (tracked_ready T t) as R. now rewrite Idle in R. Qed.

  (* A step that changes only what clients are doing, the snapshots and the trace. *)
  Lemma tracked_clients clients live tr :
    (forall t v since began pinned n,
       clients t = Searching v k since began pinned n -> serves (clock s) w v ->
       client s t = clients t \/
       floor <= pinned <= epoch s /\ born (a n) = true /\ admits (a n) pinned /\
       since <= stamp (a n)) ->
    tracked w k (s |> set_client clients |> set_snapshots live |> set_trace tr) floor a.
  Proof.
    intros New. destruct T as [[] ? R ? ? Old]. split; auto; [now split| |].
    - intros t. now apply (ready_rely _ _ _ _ _ _ _ _ _ _ (R t)).
    - simpl. intros t v since began pinned n E V. destruct (New _ _ _ _ _ _ E V); auto.
      apply (Old t v since began); congruence.
  Qed.

  Lemma tracked_call t q : tracked w k (effect s (Call t q)) floor a.
  Proof.
    apply tracked_clients. simpl. intros u v since began pinned n E V. cases; auto. right.
    destruct q; try easy. injection E as -> -> <- _ <- <-.
    destruct (root_live _ _ _ _ _ (tracked_paths T)). pose proof (tracked_floor T).
    rewrite (sound_root _ _ _ _ _ (tracked_sound T)). unfold admits. splits; auto.
    apply upserted_le, (serves_upserted _ _ _ _ _ V), latest_upserted.
  Qed.

  (* What a search learns at one node. *)
  Lemma look t v since began pinned n :
    client s t = Searching v k since began pinned n -> serves (clock s) w v ->
    match candidates v began n (copies (nodes s n k)), target (next (nodes s n k)) with
    | c :: _, _ => upserted (placed s) w k c /\ since <= ts c
    | [], Some m => since <= stamp (a m)
    | [], None => erased_since (upserted (placed s) w k) since
    end.
  Proof.
    intros C Serves. destruct (tracked_search T _ _ _ _ _ _ C Serves) as (? & _ & Admits & ?).
    destruct (search_began _ _ _ _ _ _ _ Reachable _ C) as ([] & Latest).
    rewrite (serves_candidates s w) by auto.
    pose proof (tracked_paths T) as P. unfold candidates.
    destruct (each_node _ _ _ _ _ P n) as ((Up & Sorted & First) & _ & _ & Erased & _).
    pose proof (each_edge _ _ _ _ _ P n) as Edge. pose proof (no_gap _ _ _ _ _ P n) as Gap.
    unfold points, edge_ok, gapless, admits, stored in *. simpl in *.
    set (l := visible w _) in *. destruct (Nat.ltb_spec n 2).
    - destruct Latest as (c & <- & U%(serves_upserted _ _ _ _ _ Serves)).
      destruct Gap as [_ Gap]; [lia|]. pose proof (first_visible began l c Sorted) as Found.
      destruct (visible (At began) l) as [|d] eqn:V, (target _) as [m|];
        try destruct Gap as (u & Gap & ? & _); specialize (Gap c U).
      1-2: destruct Gap as [|[? _]]; auto; try tauto.
      1: now apply (erased_le _ u).
      all: assert (I : In d l)
        by (eapply proj1, filter_In; unfold visible in V; rewrite V; apply in_eq).
      all: split; auto; destruct Gap as [|[_ ?]]; auto.
    - destruct l as [|c]; [|rewrite <- (First c); auto using in_eq].
      destruct (next (nodes s n k)); [|specialize (Edge _ eq_refl); simpl; intuition lia..].
      apply (erased_le _ (stamp (a n))); auto. apply Erased; auto. intuition lia.
  Qed.

  Lemma tracked_hop t : tracked w k (effect s (Hop t)) floor a.
  Proof.
    apply (tracked_clients _ (snapshots s) (trace s)). intros u v since began pinned m E V.
    cases; auto. right.
    destruct (client s t) as [|w' k' ? ? ? n| | | | |] eqn:C; try easy. simpl in E.
    destruct (candidates _ _ _ _) eqn:Empty; [|easy]. destruct (target _) eqn:Q; [|easy].
    injection E as -> -> -> -> -> ->. pose proof (look _ _ _ _ _ _ C V) as Look.
    rewrite Empty, Q in Look.
    apply (tracked_search T) in C; auto.
    apply (each_edge _ _ _ _ _ (tracked_paths T) n m) in Q.
    unfold edge_ok, admits in *. destruct (live (a m)); intuition (congruence || lia).
  Qed.

  Lemma tracked_locks t n holder :
    todo s t = [] -> lock s n = None \/ lock s n = Some t -> holder = None \/ holder = Some t ->
    tracked w k (set_lock (update (lock s) n holder) s) floor a.
  Proof.
    intros Idle Before After. pose proof (idle_settled t Idle) as S.
    destruct T as [[] ? R U ? ?].
    assert (unsettled (a n) = false) by (destruct Before; auto).
    split; auto; [now split| |simpl; intros; cases; auto].
    intros u. simpl. destruct (Nat.eq_dec u t) as [->|].
    - rewrite Idle. intros x L _. simpl in L. cases; auto.
    - apply (ready_rely _ _ _ _ _ _ _ _ _ _ (R u)). unfold rely. splits; auto.
      intros x; simpl; cases; intuition congruence.
  Qed.

  Lemma tracked_epoch : tracked w k (effect s NextEpoch) floor a.
  Proof.
    destruct T as [[P ? D] ? R ? ? Search]. split; simpl; auto; [split; auto| |].
    - apply (path_weaken _ _ _ _ _ _ _ _ P); simpl; auto.
    - intros n K e []%D. simpl. auto.
    - intros t. now apply (ready_rely _ _ _ _ _ _ _ _ _ _ (R t)).
    - intros * C V. specialize (Search _ _ _ _ _ _ C V). intuition.
  Qed.

  (* A step in which t stores to nodes that it has locked. *)
  Lemma tracked_store t s' b :
    sound w k s' floor b -> guarantee t s a b -> ready w k t s' floor b (todo s' t) ->
    lock s' = lock s -> allocated s' = allocated s -> clock s' = clock s -> epoch s <= epoch s' ->
    (forall u, u <> t -> todo s' u = todo s u) ->
    (forall n, lock s n <> Some t -> nodes s' n = nodes s n) ->
    (forall u v since began pinned n,
       client s' u = Searching v k since began pinned n -> client s u = client s' u) ->
    tracked w k s' floor b /\ grows a b.
  Proof.
    intros Sound G Rest Locks Allocated Clock Epoch Todo Frame Clients.
    split; [|intros n; destruct (G n) as [E _]; red in E; tauto].
    assert (Same : forall n, lock s n <> Some t -> b n = a n) by apply G.
    pose proof (tracked_floor T). split; auto; try lia; rewrite ?Locks, ?Allocated, ?Clock.
    - intros u. destruct (Nat.eq_dec u t) as [->|]; auto. rewrite Todo by auto.
      apply (ready_rely _ _ _ _ _ _ _ _ _ _ (tracked_ready T u)).
      unfold rely. rewrite Locks. splits; try easy.
      intros y L. split; [apply Frame|apply Same]; congruence.
    - intros n L. rewrite Same by congruence. now apply (tracked_unlocked T).
    - intros n N. destruct (unallocated _ B _ N). rewrite Same by congruence.
      now apply (tracked_unborn T).
    - intros * C V. rewrite <- (Clients _ _ _ _ _ _ C) in C.
      destruct (tracked_search T _ _ _ _ _ _ C V) as (? & Born & ? & ?).
      destruct (G n) as [E _]. destruct (E Born) as (? & ? & A & _).
      splits; auto; try lia. apply A; auto; lia.
  Qed.

  Lemma tracked_publish t : exists b, tracked w k (effect s (Publish t)) floor b /\ grows a b.
  Proof.
    simpl. pose proof (tracked_ready T t) as R.
    destruct (todo s t) as [|x rest] eqn:Todo; [eauto using grows_refl|].
    destruct (R (set_todo (update (todo s) t rest) s) floor a) as (b & Sound & G & Rest);
      [easy|destruct (tracked_sound T); now split|].
    exists b. apply (tracked_store t); auto; intros *; performed; simpl; auto.
    - now rewrite update_same.
    - destruct x; simpl; lia.
    - apply update_other.
    - now apply (head_locked s t x rest).
  Qed.

  Lemma tracked_place t new : enabled s (Place t) ->
    exists b, tracked w k (place t new s) floor b /\ grows a b.
  Proof.
    intros [Idle Mine]. destruct (sound_place w k t s floor a new) as (b & ? & ? & ?);
      eauto using idle_settled, root_edge, tracked_sound.
    exists b. apply (tracked_store t); auto; simpl; [now rewrite Idle|intros; cases..].
  Qed.

  (* The graph holds a write from the moment it is placed, so its later steps change nothing. *)
  Lemma tracked_finish d t : clock s <= t -> tracked w k (s |> set_disk d |> set_clock t) floor a.
  Proof.
    intros Later. destruct T as [[] ? R ? ? Search]. split; auto; [now split| |].
    - intros u. now apply (ready_rely _ _ _ _ _ _ _ _ _ _ (R u)).
    - intros * C V. apply (Search _ _ _ _ _ _ C (serves_earlier _ _ _ _ V Later)).
  Qed.

  (* Dropping links raises the floor past their epoch. *)
  Definition floor_after (op : operation) : nat :=
    match op with Unlink _ _ e => max floor (S e) | _ => floor end.

  Hypothesis Usable : usable s w.

  Lemma protected snapshot : w = At snapshot -> In snapshot (snapshots s) \/ clock s <= snapshot.
  Proof. intros ->. destruct Usable as [?%Nat.leb_le|(? & [= <-] & ?)]; auto. Qed.

  Lemma ready_partial_merge t op n m K upto kept :
    let s' := commit t op (plan s op) s in
    lock s' n = Some t -> lock s' m = Some t -> n <> m -> settled t s' a [] ->
    may_merge s n m K upto kept -> stored n \/ upto <= clock s ->
    ready w k t s' floor a (child_then_parent (nodes s) n m (within K upto) kept).
  Proof.
    intros s' ? ? ? ? (Stored & Edge & Pruned) Visible.
    apply (ready_merge w k t s'); auto; try easy.
    - unfold stored, root in *. lia.
    - intros c d. unfold within. rewrite !andb_true_iff, !Nat.leb_le. intuition lia.
    - intros c [? _]%andb_prop. now apply Edge.
    - apply (pruned_trimmed _ _ _ _ _ (Pruned k)). intros u [|Later]%protected; auto.
      right. intros c I. rewrite <- Later.
      apply in_app_or in I as [[? [_ ?%Nat.leb_le]%andb_prop]%filter_In|];
        [destruct Visible; [|lia]|]; eauto using stored_visible.
  Qed.

  Lemma ready_plan t op : enabled s (Commit t op) ->
    ready w k t (commit t op (plan s op) s) (floor_after op) a (plan s op).
  Proof.
    intros (Idle & Distinct & Locked & G). set (s' := commit t op (plan s op) s).
    destruct (unallocated _ B _ (le_n _)) as (Free & Vacant).
    assert (Reserved : reserved k s' a (allocated s)) by
      (split; [apply B|split; [apply Vacant|now apply T]]).
    assert (Settled : settled t s' a []).
    { intros n [|(_ & -> & _)]%commit_lock; auto; [now apply (idle_settled t)|].
      intros _. now apply (tracked_unlocked T). }
    assert (Mine : forall n, lock s n = Some t -> lock s' n = Some t)
      by (intros; apply commit_lock; auto).
    assert (Fresh : allocates op = true -> lock s' (allocated s) = Some t)
      by (intros; apply commit_lock; auto).
    destruct op; simpl in Distinct, Locked, G; locks; unfold floor_after.
    - apply (ready_merge w k t s'); auto; try easy.
      + intros _ _. now apply (root_edge s t).
      + apply trimmed_refl.
    - apply ready_partial_merge; auto; tauto.
    - apply ready_partial_merge; auto; tauto.
    - apply (ready_rewrite w k t s'); auto; [apply G|].
      apply (pruned_trimmed _ _ _ _ _ (proj2 G k)).
      intros u [|Later]%protected; auto. right. intros c ?%stored_visible; tauto || lia.
    - apply (ready_interpose w k t s'); auto. congruence.
    - apply (ready_interpose w k t s'); auto. congruence.
    - unpack. apply (ready_split w k t s'); auto; try congruence. simpl. auto.
    - apply (ready_unlink w k t s'); auto. destruct G as [D _].
      apply (sound_deferred _ _ _ _ _ (tracked_sound T)) in D as [_ D].
      intros (_ & ? & ?)%D. split; auto; lia.
    - unpack. apply (ready_remove w k t s'); auto. simpl. auto.
  Qed.

  Lemma tracked_commit t op : enabled s (Commit t op) ->
    tracked w k (effect s (Commit t op)) (floor_after op) a.
  Proof.
    intros E. pose proof E as (_ & _ & _ & G). unfold effect.
    assert (Floor : floor <= floor_after op) by (destruct op; simpl; lia).
    destruct (tracked_sound T) as [P Root Deferred]. pose proof (tracked_floor T). split.
    - split; auto. apply (path_weaken _ _ _ _ _ _ _ _ P); auto.
    - destruct op; auto. destruct G as [[? _]%Deferred _]. simpl. lia.
    - intros u. cbn [todo commit set_lock set_allocated set_disk set_todo].
      destruct (Nat.eq_dec u t) as [->|]; [rewrite update_same; now apply ready_plan|].
      rewrite update_other by auto. apply (ready_rely _ _ _ _ _ _ _ _ _ _ (tracked_ready T u)).
      unfold rely. splits; auto. intros x. rewrite commit_lock; tauto.
    - simpl. intros n L. apply (tracked_unlocked T). destruct (allocates op); cases; auto.
    - simpl. intros n ?. apply (tracked_unborn T). destruct (allocates op); lia.
    - intros u v since began pinned n C V. destruct (tracked_search T _ _ _ _ _ _ C V) as ([] & ?).
      do 2 (split; auto). destruct op; auto. apply G in C. simpl. lia.
  Qed.

  Lemma tracked_step x : enabled s x -> x <> Crash ->
    exists floor' b, tracked w k (effect s x) floor' b /\ grows a b.
  Proof.
    intros E NoCrash. pose proof (grows_refl a). destruct x.
    - eauto using tracked_call.
    - eauto using tracked_hop.
    - exists floor, a. split; auto.
      apply (tracked_clients (update (client s) t _) (clock s :: snapshots s) (trace s)).
      intros; cases; auto.
    - exists floor, a. split; auto. simpl. destruct (reply_of _ _); auto.
      apply (tracked_clients (update (client s) t Idle) (snapshots s)). intros; cases; auto.
    - exists floor, a. split; auto. apply (tracked_clients (client s) _ (trace s)). auto.
    - exists floor. simpl. each_outcome; eauto using tracked_place.
    - exists floor, a. split; auto. simpl. each_outcome; auto.
      now apply (tracked_finish _ (clock s)).
    - exists floor, a. split; auto. apply (tracked_finish (disk s)). lia.
    - exists floor, a. split; auto. apply (tracked_locks t); simpl in E; tauto.
    - eauto using tracked_commit.
    - exists floor. apply tracked_publish.
    - exists floor, a. split; auto. apply (tracked_locks t); simpl in E; tauto.
    - eauto using tracked_epoch.
    - easy.
  Qed.
End Steps.

(* What recovery gives is what a snapshot at the cut saw before. *)
Lemma tracked_crash w k s floor a : reachable s -> quiet s -> sees w (cut (disk s)) = true ->
  tracked (At (cut (disk s))) k s floor a -> tracked w k (reopen s) 1 (fun n => forget (a n)).
Proof.
  intros R Quiet Sees T. split; try easy; [split; simpl; try easy|apply T].
  - unfold paths. simpl. apply (path_weaken (upserted (placed s) (At (cut (disk s))) k) _ 1 1 1 1);
      auto; try (intros *; now rewrite upserted_as_of).
    eapply path_ext; [apply (path_reopen _ _ _ _ _ (tracked_paths T))| |]; auto.
    + intros n. destruct (lock s n) as [t|] eqn:L; [|now apply (tracked_unlocked T)].
      now apply (idle_settled _ _ _ _ _ T t).
    + intros n. unfold seen, slot_of, strip. rewrite quiet_recover by auto. cbn [copies next].
      now rewrite visible_within.
  - rewrite latest_up_to by auto. apply (sound_root _ _ _ _ _ (tracked_sound T)).
Qed.

Lemma tracked_initial w k : tracked w k initial 1 (fun n => Mark (n <? 2) 0 (n <? 2) 0 false).
Proof.
  assert (E : forall x y, points (seen w k (nodes initial)) x y -> x = root /\ y = sealed)
    by now intros [|[|x]] y [= <-].
  split; try easy; [split; try easy; split; try easy|intros [|[|n]]; simpl; auto; lia].
  - intros x. assert (erased_since (upserted [] w k) 0) by (exists 0; simpl; auto).
    destruct x as [|[|x]]; unfold node_ok, holds; simpl; intuition (easy || lia).
  - intros x y [-> ->]%E. unfold edge_ok, above; simpl. intuition easy.
  - now intros x y [-> ->]%E.
  - now intros x x' y [-> _]%E [-> _]%E.
  - intros [|[|y]]; try easy; auto. right. now exists root.
  - intros [|[|n]] Dram; [| |unfold stored in Dram; lia]; (split; [easy|]).
    + intros c _ ?. auto using above_nil.
    + exists 0. splits; try easy; [intros c _ ?; auto using above_nil|exists 0; simpl; auto].
Qed.
