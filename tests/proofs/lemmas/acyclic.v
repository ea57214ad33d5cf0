(* Facts about edges hold of every node state, published or about to be. The main one: the nodes
   can be ranked so that every edge, whatever its keys, goes down in rank. *)
From mckv Require Export drain.

Definition everywhere (Q : node -> node_state -> Prop) (s : state) : Prop :=
  (forall n, Q n (nodes s n)) /\ forall t n new, In (n, new) (writes (todo s t)) -> Q n new.

Definition survives_crash (Q : node -> node_state -> Prop) : Prop :=
  forall n old new, Q n old -> (forall k, next (new k) = unlinked (next (old k))) ->
    (forall k, incl (copies (new k)) (copies (old k))) -> Q n new.

Definition survives_place (Q : node -> node_state -> Prop) : Prop :=
  forall old kept, Q root old -> Q root (holding kept old).

Lemma store_all_keeps (Q : node -> node_state -> Prop) l : forall g,
  (forall n, Q n (g n)) -> (forall n new, In (n, new) l -> Q n new) ->
  forall n, Q n (store_all l g n).
Proof.
  induction l as [|[m new] l IH]; simpl; intros g G L; auto. apply IH; auto. intros; cases; auto.
Qed.

Lemma everywhere_step Q s x :
  reachable s -> survives_crash Q -> survives_place Q -> everywhere Q s ->
  (forall t op, x = Commit t op -> Forall (fun '(n, new) => Q n new) (writes (plan s op))) ->
  everywhere Q (effect s x).
Proof.
  intros R Strip Place [N W] Plan. destruct x; simpl; try (each_outcome; now split).
  - each_outcome; split; auto. simpl. intros; cases; auto.
  - split; auto. simpl. intros u n new I. cases; eauto.
    specialize (Plan _ _ eq_refl). rewrite Forall_forall in Plan. apply (Plan _ I).
  - destruct (todo s t) as [|a rest] eqn:T; [now split|]. pose proof (W t) as Mine.
    rewrite T in Mine. simpl in Mine. split; intros *; performed; simpl.
    + apply store_all_keeps; auto using in_or_app.
    + cases; eauto using in_or_app.
  - split; [|easy]. intros n. apply (Strip n (final s n)); [|intros k; simpl..];
      rewrite ?recover_final by auto using reachable_logs, reachable_books; auto.
    + unfold final. apply store_all_keeps; auto. unfold holder_todo.
      destruct (lock s n); [apply W|easy].
    + simpl. destruct (n <? 2); [apply incl_filter|apply incl_refl].
Qed.

Lemma allocated_step s x : (forall t op, x <> Commit t op) -> allocated (effect s x) = allocated s.
Proof.
  destruct x; simpl; each_outcome; auto. intros H. now destruct (H t op).
Qed.

Definition descends (rank : node -> nat) (bound : node) (n : node) (x : node_state) : Prop :=
  forall k m, target (next (x k)) = Some m -> n < bound /\ m < bound /\ rank m < rank n.

Lemma descends_survives rank bound : survives_crash (descends rank bound).
Proof.
  intros n old new D S _ k m. rewrite S. specialize (D k m). simpl. now destruct (next (old k)).
Qed.

Lemma descends_placed rank bound : survives_place (descends rank bound).
Proof. intros old kept D. exact D. Qed.

Definition ranked (rank : node -> nat) (s : state) : Prop :=
  everywhere (descends rank (allocated s)) s /\ forall n, rank n <= rank root.

(* A fresh node goes just below the node that first points to it. *)
Definition anchor (op : operation) : node :=
  match op with Insert n _ | Split _ n _ => n | _ => sealed end.

Lemma ranked_commit rank s t op : reachable s -> ranked rank s -> enabled s (Commit t op) ->
  exists rank', ranked rank' (effect s (Commit t op)).
Proof.
  intros R [[N W] Top] (_ & Distinct & Locked & G).
  pose proof (reachable_books s R) as B. pose proof (permanent _ B).
  apply (Forall_impl _ (fun n => locked_allocated s n t B)) in Locked.
  set (rank' := update (fun n => 2 * rank n + 1) (allocated s) (2 * rank (anchor op))).
  set (bound := if allocates op then S (allocated s) else allocated s).
  assert (Lift : forall n x, descends rank (allocated s) n x -> descends rank' bound n x).
  { intros n x D k m ?%D. subst rank' bound. destruct (allocates op); cases; lia. }
  exists rank'. split.
  - apply (everywhere_step (descends rank' bound) s (Commit t op));
      auto using descends_survives, descends_placed; [split; eauto|].
    intros ? ? [= <- <-]. clear Lift W Top. subst rank' bound.
    destruct op; simpl in *; locks; unpack; repeat apply Forall_cons; try apply Forall_nil;
      intros k y; unfold redirect, only, linked, routed_to; simpl;
      try (destruct (K k) eqn:?; simpl); try (intros [= <-] || intros ?%N); try (cases; lia).
    2: pose proof (N n k y); destruct (next (nodes s n k)); simpl in *;
         intuition (try easy; cases; lia).
    all: pose proof (N parent k) as Above;
      destruct (next (nodes s parent k)) as [|c|c] eqn:E; [|destruct (Nat.eqb_spec c n)|];
      simpl; rewrite ?E; intros Y; try easy; try (apply Above in Y; cases; lia).
    specialize (Above _ eq_refl). injection Y as <-. subst. cases; lia.
  - intros n. pose proof (Top n). pose proof (Top (anchor op)). subst rank'.
    unfold root in *. cases; lia.
Qed.

Lemma reachable_ranked s : reachable s -> exists rank, ranked rank s.
Proof.
  induction 1 as [|s x R [rank IH] E].
  - exists (fun n => 1 - n). split; [split; [|easy]|unfold root; lia].
    intros [|[|n]] k m [= <-]. simpl. unfold sealed. lia.
  - destruct x; eauto using ranked_commit; exists rank; (split; [|apply IH]);
      rewrite allocated_step by easy; apply everywhere_step;
      auto using descends_survives, descends_placed; easy || apply IH.
Qed.
