(* Bookkeeping: a thread stores only to nodes that it has locked, and the medium always holds the
   graph as it will be once every committed operation is published. *)
From mckv Require Export basics.

Definition writes (l : list action) := flat_map stores l.

Definition batches (l : list action) : upserts :=
  flat_map (fun a => match a with Advance b _ => [b] | _ => [] end) l.

Definition holder_todo (s : state) (n : node) : list action :=
  match lock s n with Some t => todo s t | None => [] end.

Definition final (s : state) (n : node) : node_state :=
  store_all (writes (holder_todo s n)) (nodes s) n.

Record books (s : state) : Prop := {
  permanent : 2 <= allocated s;
  unallocated n : allocated s <= n -> lock s n = None /\ forall k, nodes s n k = vacant;
  writes_locked t n new : In (n, new) (writes (todo s t)) -> lock s n = Some t;
  advancing t b new : In (Advance b new) (todo s t) ->
    todo s t = [Advance b new] /\ client s t = Writing b;
  log_ahead : logged s = batches (holder_todo s root) ++ history s;
  disk_ahead n k : recover (disk s) n k = strip (final s n k)
}.

Lemma store_all_local l : forall g g' n, g n = g' n -> store_all l g n = store_all l g' n.
Proof. induction l as [|[m new] l IH]; simpl; intros; auto. apply IH. cases. Qed.

Lemma store_all_other l : forall g n, (forall new, ~ In (n, new) l) -> store_all l g n = g n.
Proof.
  induction l as [|[m new] l IH]; simpl; intros g n H; auto. rewrite IH; [cases|firstorder].
  destruct (H new); auto.
Qed.

Lemma locked_allocated s n t : books s -> lock s n = Some t -> n < allocated s.
Proof.
  intros B L. destruct (le_lt_dec (allocated s) n) as [H%(unallocated _ B)|]; auto.
  unpack; congruence.
Qed.

Lemma head_locked s t a rest n :
  books s -> todo s t = a :: rest -> lock s n <> Some t ->
  store_all (stores a) (nodes s) n = nodes s n.
Proof.
  intros B T L. apply store_all_other. intros new I. apply L, (writes_locked _ B _ _ new).
  rewrite T. apply in_or_app; auto.
Qed.

Lemma advance_locked s t b new rest :
  books s -> todo s t = Advance b new :: rest -> lock s root = Some t.
Proof. intros B T. apply (writes_locked _ B _ _ new). rewrite T. now left. Qed.

Lemma idle_durable s t n k :
  books s -> todo s t = [] -> lock s n = Some t -> recover (disk s) n k = strip (nodes s n k).
Proof. intros B T L. rewrite (disk_ahead _ B). unfold final, holder_todo. now rewrite L, T. Qed.

Lemma root_edge s t k :
  books s -> todo s t = [] -> lock s root = Some t -> next (nodes s root k) = Down sealed.
Proof.
  intros B T L. injection (idle_durable s t root k B T L). now destruct (next (nodes s root k)).
Qed.

Lemma replay_filter (f : timestamp -> bool) l k :
  replay (filter (fun '(t, _) => f t) l) k = filter (fun c => f (ts c)) (replay l k).
Proof.
  induction l as [|[t b] l IH]; simpl; auto. rewrite filter_app, <- IH. unfold record_of.
  destruct (f t) eqn:F; simpl; unfold record_of; destruct (b k); simpl; now rewrite ?F.
Qed.

Lemma unlinked_twice e : unlinked (unlinked e) = unlinked e.
Proof. now destruct e. Qed.

Ltac locks :=
  repeat match goal with
  | H : Forall _ (_ :: _) |- _ => apply Forall_cons_iff in H; destruct H
  | H : Forall _ [] |- _ => clear H
  | H : NoDup [_] |- _ => clear H
  | H : NoDup [?a; ?b] |- _ =>
      assert (a <> b) by (apply NoDup_cons_iff in H; simpl in H; intuition congruence); clear H
  end.

(* The medium after a commit holds what the plan will publish. *)
Lemma persist_plan s t op n k : books s -> enabled s (Commit t op) ->
  recover (persist s op) n k =
  if in_dec Nat.eq_dec n (map fst (writes (plan s op)))
  then strip (store_all (writes (plan s op)) (nodes s) n k) else recover (disk s) n k.
Proof.
  intros B (T & Distinct & Locked & G). pose proof (permanent _ B).
  assert (D := fun n => idle_durable s t n k B T). rewrite Forall_forall in Locked.
  assert (Old : Forall (fun n => recover (disk s) n k = strip (nodes s n k)) (needs op))
    by (apply Forall_forall; auto).
  clear D Locked. destruct in_dec as [I|I].
  all: destruct op; simpl in I, G, Old, Distinct; locks;
    unfold may_merge, stored, recover, strip, root, sealed in *; unpack; simpl.
  all: unfold root, sealed in *; cases; try lia; auto; simpl.
  all: unfold redirect, holding, without, merged, strip in *; simpl;
    repeat match goal with H : Slot _ _ = Slot _ _ |- _ => injection H as ? ? end.
  all: try match goal with |- context [if ?b then _ else _] => destruct b eqn:?; simpl end;
    rewrite ?unlinked_twice; try congruence.
  - rewrite filter_none; auto; congruence.
  - unfold replay in *. rewrite flat_map_app, filter_all; auto; congruence.
  - rewrite (replay_filter (fun t => negb (t <=? upto))). unfold within; simpl. congruence.
Qed.

Lemma plan_writes s op n new : In (n, new) (writes (plan s op)) ->
  In n (needs op) \/ allocates op = true /\ n = allocated s.
Proof. destruct op; simpl; intuition congruence. Qed.

Lemma commit_lock s t op actions n u : books s ->
  lock (commit t op actions s) n = Some u <->
  lock s n = Some u \/ allocates op = true /\ n = allocated s /\ u = t.
Proof.
  intros B. destruct (unallocated _ B _ (le_n _)) as [L _]. simpl.
  destruct (allocates op); cases; intuition congruence.
Qed.

Lemma books_commit s t op : books s -> enabled s (Commit t op) -> books (effect s (Commit t op)).
Proof.
  intros B E. pose proof E as (T & _ & Locked & G). rewrite Forall_forall in Locked.
  pose proof (permanent _ B). unfold effect. set (s' := commit t op (plan s op) s).
  assert (L := fun n u => commit_lock s t op (plan s op) n u B). fold s' in L.
  assert (W : forall n new, In (n, new) (writes (plan s op)) -> lock s' n = Some t).
  { intros n new [|]%plan_writes; apply L; intuition. }
  assert (Holder : forall n, lock s' n = Some t /\ holder_todo s n = [] \/
                             lock s' n <> Some t /\ holder_todo s' n = holder_todo s n).
  { intros n. destruct (unallocated _ B _ (le_n _)) as [Free _]. unfold holder_todo; simpl.
    destruct (allocates op), (lock s n) eqn:?; cases; rewrite ?Heqo; cases; subst;
      auto; try congruence; right; split; congruence. }
  assert (Mine : forall n, lock s' n = Some t -> holder_todo s' n = plan s op)
    by (unfold holder_todo; intros n ->; apply update_same).
  split.
  - simpl. destruct (allocates op); lia.
  - intros n N. destruct (unallocated _ B n) as (? & ?).
    { simpl in N. destruct (allocates op); lia. }
    split; auto. simpl in *. destruct (allocates op); cases; auto; lia.
  - intros u n new I. simpl in I. cases; eauto. apply L. left. eapply B, I.
  - simpl. intros u b new I. cases; [|now apply B].
    destruct op; simpl in I; intuition (try discriminate); simpl in *; congruence.
  - pose proof (log_ahead _ B) as Log. destruct (Holder root) as [[M Z]|[M ->]].
    + rewrite Mine, Z in * by auto. simpl in *. destruct op; simpl; congruence.
    + destruct op; auto. destruct M. eapply W. now left.
  - intros n k. unfold final. change (disk s') with (persist s op).
    change (nodes s') with (nodes s).
    rewrite (persist_plan s t), (disk_ahead _ B) by auto. unfold final.
    destruct in_dec as [([m new] & <- & I)%in_map_iff|I];
      [simpl fst; now rewrite (Mine _ (W _ _ I))|].
    destruct (Holder n) as [[->%Mine ->]|[_ ->]]; auto.
    rewrite (store_all_other (writes (plan s op))); auto.
    intros new ?%(in_map fst). auto.
Qed.

Lemma perform_keeps t a s s' : s' = perform t a s ->
  nodes s' = store_all (stores a) (nodes s) /\ history s' = batches [a] ++ history s /\
  lock s' = lock s /\ todo s' = todo s /\ allocated s' = allocated s /\
  disk s' = disk s /\ logged s' = logged s /\ snapshots s' = snapshots s /\ trace s' = trace s.
Proof. intros ->. now destruct a. Qed.

(* Rewrites the fields of `perform t a s` in the goal. *)
Ltac performed :=
  match goal with |- context [perform ?t ?a ?s] =>
    let rec use E :=
      lazymatch type of E with
      | _ /\ _ => rewrite ?(proj1 E); use (proj2 E)
      | _ => rewrite ?E
      end in
    use (perform_keeps t a s _ eq_refl)
  end.

Lemma books_publish s t : books s -> books (effect s (Publish t)).
Proof.
  intros B. simpl. destruct (todo s t) as [|a rest] eqn:T; auto.
  pose proof (fun n => head_locked s t a rest n B T) as Frame.
  assert (Quiet : lock s root <> Some t -> batches [a] = []).
  { destruct a; auto. now apply advance_locked in T. }
  split; unfold final, holder_todo; intros *; performed; cbn -[batches store_all];
    try (now destruct B).
  - intros (L & ?)%(unallocated _ B). rewrite Frame; auto. congruence.
  - intros I. apply (writes_locked _ B _ _ new). cases; auto. rewrite T. apply in_or_app; auto.
  - intros I. cases.
    + destruct (advancing _ B t b new) as [E _]; rewrite T in *; simpl; auto.
      now injection E as _ ->.
    + destruct (advancing _ B _ _ _ I). split; auto. destruct a; simpl; cases; auto.
  - rewrite (log_ahead _ B). unfold holder_todo.
    destruct (lock s root); cases; try (now rewrite Quiet by congruence).
    rewrite T. destruct a; auto.
    destruct (advancing _ B t b new) as [E _]; rewrite T in *; simpl; auto. now injection E as ->.
  - rewrite (disk_ahead _ B). unfold final, holder_todo.
    destruct (lock s n) as [u|] eqn:L; cases.
    + rewrite T. unfold store_all. simpl. now rewrite fold_left_app.
    + erewrite store_all_local; eauto. rewrite Frame; congruence.
    + simpl. rewrite Frame; congruence.
Qed.

Lemma books_step s x : books s -> enabled s x -> books (effect s x).
Proof.
  intros B E. destruct x; auto using books_commit, books_publish; simpl in *.
  1-4: try destruct (reply_of _) eqn:R; auto; split; try (now destruct B);
    simpl; intros u b new [? W]%(advancing _ B); split; auto; cases;
    rewrite W in *; now unpack.
  - split; now destruct B.
  - destruct E as (T & N & L).
    assert (H : forall m, holder_todo (effect s (Lock t n)) m = holder_todo s m)
      by (intros; unfold holder_todo; simpl; cases; now rewrite ?L).
    split; unfold final; intros *; rewrite ?H; try (now destruct B); simpl.
    + intros ?. cases; [lia|now apply B].
    + intros ?%(writes_locked _ B). cases.
    + apply B.
    + apply (disk_ahead _ B).
  - destruct E as (T & L).
    assert (H : forall m, holder_todo (effect s (Unlock t n)) m = holder_todo s m)
      by (intros; unfold holder_todo; simpl; cases; now rewrite ?L).
    split; unfold final; intros *; rewrite ?H; try (now destruct B); simpl.
    + intros ?%(unallocated _ B). cases; tauto.
    + intros I. pose proof (writes_locked _ B _ _ _ I). cases.
      replace t0 with t in I by congruence. now rewrite T in I.
    + apply B.
    + apply (disk_ahead _ B).
  - split; now destruct B.
  - split; try (now destruct B); try easy; simpl; intros n.
    + intros (L & V)%(unallocated _ B). splits; auto. intros k. rewrite (disk_ahead _ B).
      unfold final, holder_todo. rewrite L. simpl. now rewrite V.
    + intros k. unfold final; simpl. rewrite (disk_ahead _ B). unfold strip; simpl.
      now rewrite unlinked_twice.
Qed.

Lemma reachable_books s : reachable s -> books s.
Proof.
  induction 1; auto using books_step. split; try easy.
  - now intros [|[|n]]; simpl; try lia.
  - now intros [|[|n]].
Qed.
