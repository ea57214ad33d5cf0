(* Bookkeeping: a thread stores only to nodes that it has locked, and the catalog and the placed
   writes always give the graph as it will be once every committed operation is published. *)
From mckv Require Export writes.

Definition writes (l : list action) := flat_map stores l.

Definition holder_todo (s : state) (n : node) : list action :=
  match lock s n with Some t => todo s t | None => [] end.

Definition final (s : state) (n : node) : node_state :=
  store_all (writes (holder_todo s n)) (nodes s) n.

Record books (s : state) : Prop := {
  permanent : 2 <= allocated s;
  unallocated n : allocated s <= n -> lock s n = None /\ forall k, nodes s n k = vacant;
  writes_locked t n new : In (n, new) (writes (todo s t)) -> lock s n = Some t;
  disk_ahead n k : assemble (disk s) (written (placed s)) n k = strip (final s n k)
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

Lemma idle_durable s t n k :
  books s -> todo s t = [] -> lock s n = Some t ->
  assemble (disk s) (written (placed s)) n k = strip (nodes s n k).
Proof. intros B T L. rewrite (disk_ahead _ B). unfold final, holder_todo. now rewrite L, T. Qed.

Lemma root_edge s t k :
  books s -> todo s t = [] -> lock s root = Some t -> next (nodes s root k) = Down sealed.
Proof.
  intros B T L. injection (idle_durable s t root k B T L). now destruct (next (nodes s root k)).
Qed.

Lemma newer_twice t u l : t <= u ->
  filter (fun c => negb (ts c <=? u)) (newer_than t l) = newer_than u l.
Proof.
  intros. induction l as [|c l IH]; simpl; auto.
  compare_all; simpl; compare_all; simpl; congruence || lia.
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
Lemma committed_plan s t op n k : logs s -> books s -> enabled s (Commit t op) ->
  assemble (committed s op) (written (placed s)) n k =
  if in_dec Nat.eq_dec n (map fst (writes (plan s op)))
  then strip (store_all (writes (plan s op)) (nodes s) n k)
  else assemble (disk s) (written (placed s)) n k.
Proof.
  intros [Bounds _ _] B (T & Distinct & Locked & G). pose proof (permanent _ B).
  assert (D := fun n => idle_durable s t n k B T). rewrite Forall_forall in Locked.
  assert (Old : Forall (fun n => assemble (disk s) (written (placed s)) n k = strip (nodes s n k))
                       (needs op)) by (apply Forall_forall; auto).
  clear D Locked. destruct in_dec as [I|I].
  all: destruct op; simpl in I, G, Old, Distinct; locks;
    unfold may_merge, stored, assemble, strip, root, sealed in *; unpack; simpl.
  all: unfold root, sealed in *; cases; try lia; auto; simpl.
  all: unfold redirect, holding, without, merged, strip in *; simpl;
    repeat match goal with H : Slot _ _ = Slot _ _ |- _ => injection H as ? ? end.
  all: try match goal with |- context [if ?b then _ else _] => destruct b eqn:?; simpl end;
    rewrite ?unlinked_twice; try congruence.
  - rewrite newer_written, filter_none; auto; congruence.
  - rewrite visible_written, filter_all, (written_split _ (last_sealed (disk s))); auto; congruence.
  - rewrite <- (newer_twice (flushed (disk s))) by auto. unfold within; simpl. congruence.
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

Lemma books_commit s t op :
  logs s -> books s -> enabled s (Commit t op) -> books (effect s (Commit t op)).
Proof.
  intros Logs B E. pose proof E as (T & _ & Locked & G). rewrite Forall_forall in Locked.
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
  - intros n k. unfold final. change (disk s') with (committed s op).
    change (nodes s') with (nodes s). change (placed s') with (placed s).
    rewrite (committed_plan s t), (disk_ahead _ B) by auto. unfold final.
    destruct in_dec as [([m new] & <- & I)%in_map_iff|I];
      [simpl fst; now rewrite (Mine _ (W _ _ I))|].
    destruct (Holder n) as [[->%Mine ->]|[_ ->]]; auto.
    rewrite (store_all_other (writes (plan s op))); auto.
    intros new ?%(in_map fst). auto.
Qed.

Lemma perform_keeps t a s s' : s' = perform t a s ->
  nodes s' = store_all (stores a) (nodes s) /\ placed s' = placed s /\ client s' = client s /\
  lock s' = lock s /\ todo s' = todo s /\ allocated s' = allocated s /\
  disk s' = disk s /\ clock s' = clock s /\ snapshots s' = snapshots s /\ trace s' = trace s.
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
  split; unfold final, holder_todo; intros *; performed; cbn -[store_all];
    try (now destruct B).
  - intros (L & ?)%(unallocated _ B). rewrite Frame; auto. congruence.
  - intros I. apply (writes_locked _ B _ _ new). cases; auto. rewrite T. apply in_or_app; auto.
  - rewrite (disk_ahead _ B). unfold final, holder_todo.
    destruct (lock s n) as [u|] eqn:L; cases.
    + rewrite T. unfold store_all. simpl. now rewrite fold_left_app.
    + erewrite store_all_local; eauto. rewrite Frame; congruence.
    + simpl. rewrite Frame; congruence.
Qed.

Lemma books_place s t b : logs s -> books s -> enabled s (Place t) -> books (place t b s).
Proof.
  intros [? _ _] B [T L]. pose proof (permanent _ B). split; try (now destruct B).
  - intros n ?. simpl in *. rewrite update_other by (unfold root; lia). now apply B.
  - intros n k. pose proof (disk_ahead _ B n k) as Old. revert Old.
    unfold final, assemble. change (holder_todo (place t b s)) with (holder_todo s). simpl.
    rewrite visible_app, !newer_app, visible_record, newer_record. unfold sees.
    compare_all; try lia. destruct (Nat.eqb_spec n root) as [->|].
    + unfold holder_todo. rewrite L, T. unfold strip. simpl. intros [= <- <-]. reflexivity.
    + now rewrite (store_all_local _ (update _ _ _) (nodes s)) by now apply update_other.
Qed.

(* Recovery gives the final graph, less the copies in DRAM that are after the cut. *)
Lemma recover_final s n k : logs s -> books s ->
  recover (disk s) n k =
  let x := strip (final s n k) in
  Slot (if n <? 2 then visible (At (cut (disk s))) (copies x) else copies x) (next x).
Proof.
  intros L B. rewrite (recover_written _ _ _ _ _ L), <- (disk_ahead _ B). unfold assemble.
  rewrite written_up_to, !newer_visible. destruct n as [|[|n]]; simpl; auto.
  - f_equal. apply filter_swap.
  - now destruct (catalog _ _ _).
Qed.

Lemma books_step s x : logs s -> books s -> enabled s x -> books (effect s x).
Proof.
  intros Logs B E. destruct x; auto using books_commit, books_publish; simpl; each_outcome;
    auto using books_place; try (split; now destruct B); simpl in E.
  - destruct E as (T & N & L).
    assert (H : forall m, holder_todo (effect s (Lock t n)) m = holder_todo s m)
      by (intros; unfold holder_todo; simpl; cases; now rewrite ?L).
    split; unfold final; intros *; rewrite ?H; try (now destruct B); simpl.
    + intros ?. cases; [lia|now apply B].
    + intros ?%(writes_locked _ B). cases.
    + apply (disk_ahead _ B).
  - destruct E as (T & L).
    assert (H : forall m, holder_todo (effect s (Unlock t n)) m = holder_todo s m)
      by (intros; unfold holder_todo; simpl; cases; now rewrite ?L).
    split; unfold final; intros *; rewrite ?H; try (now destruct B); simpl.
    + intros ?%(unallocated _ B). cases; tauto.
    + intros I. pose proof (writes_locked _ B _ _ _ I). cases.
      replace t0 with t in I by congruence. now rewrite T in I.
    + apply (disk_ahead _ B).
  - split; try (now destruct B); try easy; intros n; [simpl|].
    + intros N. destruct (unallocated _ B _ N) as (L & V). splits; auto. intros k.
      rewrite recover_final by auto. unfold final, holder_todo. rewrite L. simpl. rewrite V.
      now destruct (n <? 2).
    + intros k. change (final (reopen s)) with (recover (disk s)). simpl.
      rewrite assemble_closed by (rewrite up_to_length; lia).
      rewrite <- (recover_written _ _ _ _ _ Logs), recover_final by auto. unfold strip; simpl.
      now rewrite unlinked_twice.
Qed.

Lemma reachable_books s : reachable s -> books s.
Proof.
  induction 1; auto using books_step, reachable_logs. split; try easy.
  - now intros [|[|n]]; simpl; try lia.
  - now intros [|[|n]].
Qed.
