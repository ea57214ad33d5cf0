(* Each policy keeps its shape. *)
From mckv Require Export acyclic shapes.

Lemma under_reachable allows s : reachable_under allows s -> reachable s.
Proof. induction 1; now constructor. Qed.

Lemma under_everywhere (allows : policy) Q :
  survives_crash Q -> survives_place Q -> (forall n, Q n (nodes initial n)) ->
  (forall s op, (forall n, Q n (nodes s n)) -> allows op -> guard s op ->
                  Forall (fun '(n, new) => Q n new) (writes (plan s op))) ->
  forall s, reachable_under allows s -> everywhere Q s.
Proof.
  intros Crash Place Start Plan. induction 1 as [|s x R IH E Allowed]; [now split|].
  apply everywhere_step; eauto using under_reachable.
  intros t op ->. apply Plan; [apply IH|eauto|apply E].
Qed.

Lemma under_weaker (narrow wide : policy) s :
  (forall op, narrow op -> wide op) -> reachable_under narrow s -> reachable_under wide s.
Proof. induction 2; constructor; eauto. Qed.

Lemma list_shape s : reachable_under list_policy s -> is_list (nodes s).
Proof.
  intros R. refine (proj1 (under_everywhere _
    (fun _ x => exists e, unlinked e = e /\ forall k, next (x k) = e) _ _ _ _ s R)); clear.
  - intros _ old new (e & ? & E) S _. exists e. split; auto. intros k. rewrite S. simpl.
    now rewrite E.
  - intros old kept H. exact H.
  - intros [|[|n]]; [exists (Down sealed)|exists Stop..]; easy.
  - intros s op N Allowed _.
    destruct op; try easy; simpl in *; repeat apply Forall_cons; try apply Forall_nil;
      try apply N; unfold only, redirect, routed_to; try setoid_rewrite Allowed;
      try apply N; try (now eexists (Down _)).
    destruct (N parent) as (e & ? & E). setoid_rewrite E.
    destruct e as [|c|]; [|destruct (c =? n); [now exists Stop|]|]; apply N.
Qed.

Lemma differential_shape s :
  reachable_under differential_policy s -> is_differential_file (nodes s).
Proof.
  intros R. split.
  { apply list_shape. revert R. apply under_weaker. intros []; simpl; tauto. }
  intros n. refine (proj1 (under_everywhere _
    (fun n x => forall k, stored n -> next (x k) = Stop) _ _ _ _ s R) n); clear.
  - intros n old new E S _ k ?. rewrite S. simpl. now rewrite E.
  - intros old kept H. exact H.
  - intros [|[|n]] k; unfold stored; auto; lia.
  - intros s op N Allowed G.
    destruct op; try easy; simpl in *; repeat apply Forall_cons; try apply Forall_nil;
      try apply N; unfold only, redirect, routed_to; intros k S.
    + destruct (K k) eqn:?; auto. now apply G.
    + unfold stored, sealed in *. lia.
    + rewrite N by auto. auto.
Qed.
