(* The checker takes only the model's steps, and what it confirms is true of the model's state. *)
From Coq Require Import Lia.
From mckv Require Import bounded.

Section Soundness.
Variable b : bounds.

Lemma all_keys_true p : all_keys b p = true -> forall k, p (min k (last_key b)) = true.
Proof. intros H k. apply (all_below_true _ _ H). lia. Qed.

Lemma all_clients_true s p :
  bounded b s -> all_clients b s p = true -> p Idle = true -> forall t, p (client s t) = true.
Proof.
  intros B H I t. destruct (clients_fit b s B t) as [->|[T _]]; [easy|].
  exact (all_below_true _ _ H t T).
Qed.

Lemma holds_lock_true s t n : holds_lock s t n = true -> lock s n = Some t.
Proof. unfold holds_lock. destruct (lock s n); [now intros ->%Nat.eqb_eq|easy]. Qed.

Lemma distinct_true l : distinct l = true -> NoDup l.
Proof.
  destruct l as [|n [|m [|]]]; try easy; intros H; repeat constructor; try easy.
  apply negb_true_iff, Nat.eqb_neq in H. cbn. lia.
Qed.

(* Turns the tests into facts, and those about all keys into facts about k's stand-in. *)
Ltac read_tests :=
  split_tests;
  repeat match goal with
  | H : (_ <=? _) = true |- _ => apply Nat.leb_le in H
  | H : (_ <? _) = true |- _ => apply Nat.ltb_lt in H
  | H : negb (_ =? _) = true |- _ => apply negb_true_iff, Nat.eqb_neq in H
  | H : empty _ = true |- _ => apply empty_nil in H
  | H : holds_lock _ _ _ = true |- _ => apply holds_lock_true in H
  end.

Ltac at_key k :=
  repeat match goal with
  | H : all_keys _ _ = true |- _ => generalize (all_keys_true _ H k); clear H
  end;
  unfold merged, within, routed_to; cbn beta;
  repeat match goal with
  | H : level _ ?f |- context [?f (min k _)] => rewrite <- (H k)
  | H : level_graph _ ?g |- context [?g ?n (min k _)] => rewrite <- (H n k)
  end.

Lemma can_merge_true s n m K upto kept :
  level_graph b (nodes s) -> level b K -> level b kept ->
  can_merge b s n m K upto kept = true -> may_merge s n m K upto kept.
Proof.
  unfold can_merge. intros G LK Lkept H. read_tests. repeat split; [easy|intros k; at_key k..].
  - intros E _ I. rewrite I in E. now apply same_edge_eq.
  - intros _. apply prunes_pruned.
Qed.

Lemma completed_is_level s op : bounded b s ->
  can_commit b s (complete_operation b s op) = true ->
  level_operation b (complete_operation b s op).
Proof.
  intros B. destruct op; cbn [complete_operation level_operation]; auto using level_extend.
  destruct (last_deferred s n) as [[[m J] e]|] eqn:D; [|cbn; now rewrite D].
  apply find_some in D as [D _]. intros _.
  exact (proj1 (Forall_forall _ _) (level_deferred b s B) _ D).
Qed.

Lemma can_commit_true s op : bounded b s ->
  can_commit b s (complete_operation b s op) = true -> guard s (complete_operation b s op).
Proof.
  intros B H. pose proof (completed_is_level s op B H) as O. pose proof (level_nodes b s B) as G.
  destruct op; cbn [complete_operation] in *;
    try match goal with |- context [last_deferred s ?n] =>
      destruct (last_deferred s n) as [[[m J] e]|] eqn:D end;
    cbn [can_commit guard level_operation] in *; try rewrite D in H; try easy; read_tests.
  - split; [lia|]. split; [easy|]. now apply can_merge_true.
  - split; [easy|]. now apply can_merge_true.
  - split; [easy|]. intros k. at_key k. apply prunes_pruned.
  - split; [easy|]. intros k. at_key k. intros E I. rewrite I in E. now apply same_edge_eq.
  - do 2 (split; [easy|]). intros k. at_key k. intros E I. rewrite I in E.
    apply orb_prop in E as [E%same_edge_eq|E]; [now left|right]. now destruct (next (nodes s n k)).
  - apply find_some in D as [D N%Nat.eqb_eq]. cbn in N. subst m. split; [easy|].
    intros u w k since began pinned x C. apply Nat.ltb_lt.
    match goal with A : all_clients _ _ _ = true |- _ =>
      generalize (all_clients_true _ _ B A eq_refl u) end. now rewrite C.
  - do 2 (split; [easy|]). intros k. at_key k. intros E I. rewrite I in E. now apply same_slot_eq.
Qed.

Lemma allows_true s x : bounded b s -> allows b s (complete b s x) = true ->
  enabled s (complete b s x) /\ bounded_step b (complete b s x).
Proof.
  intros B H. destruct x as [t q|t|t|t|w|t|t write|t upto|t n|t op|t|t n| |]; try easy.
  - destruct q as [w k| |]; cbn [complete allows enabled bounded_step] in *; read_tests;
      destruct (client s t); try easy; repeat split; auto using level_extend; try easy.
    intros u j [= -> ->].
    match goal with E : existsb _ _ = true |- _ =>
      now apply existsb_exists in E as (v & V & ->%Nat.eqb_eq) end.
  - cbn in *. now destruct (client s t).
  - split; [|easy]. intros t k since began pinned n C.
    generalize (all_clients_true _ _ B H eq_refl t). now rewrite C, Nat.eqb_refl.
  - cbn [complete allows] in H. now read_tests.
  - split; [|easy]. intros write W. replace write with (S (clock s + (write - S (clock s)))) by lia.
    apply (all_below_true _ _ H). lia.
  - cbn [complete allows enabled] in *. read_tests. now destruct (lock s n).
  - cbn [complete allows] in H. read_tests.
    repeat split; auto using distinct_true, can_commit_true; [|now apply completed_is_level].
    apply Forall_forall. intros n N. apply holds_lock_true. revert n N. now apply forallb_forall.
  - cbn [complete allows] in H. now read_tests.
Qed.

Lemma tabulated_same old x s : tabulated b old x s = s.
Proof. now destruct s as [? ? ? ? ? ? ? ? []]. Qed.

(* What it means that the checker has accepted a claim in state s, and gone on to `next`. *)
Definition justified (s : state) (c : claim) (next : state) : Prop :=
  match c with
  | Take x => enabled s (complete b s x) /\ next = effect s (complete b s x)
  | Holds n seen => next = s /\ forall k, nodes s n k = extend b seen k
  | ClockIs now => next = s /\ clock s = now
  | Visits t n => next = s /\ exists w k since began pinned,
      client s t = Searching w k since began pinned n
  | Finds t v => next = s /\ exists w k since, client s t = Found w k since v
  end.

Lemma check_justified s c next :
  bounded b s -> check b s c = Some next -> justified s c next /\ bounded b next.
Proof.
  intros B. destruct c; cbn [check justified];
    match goal with |- (if ?test then _ else _) = _ -> _ => destruct test eqn:H; [|easy] end;
    rewrite ?tabulated_same; intros [= <-].
  - apply allows_true in H as [E X]; auto using bounded_effect.
  - split; [split|]; try easy. intros k. rewrite (level_nodes b s B n k).
    apply same_slot_eq, (all_keys_true _ H).
  - now apply Nat.eqb_eq in H.
  - destruct (client s t); try easy. apply Nat.eqb_eq in H as ->. eauto 10.
  - destruct (client s t); try easy. apply same_value_eq in H as ->. eauto 10.
Qed.

Lemma check_all_reachable claims : forall s last, bounded b s -> reachable s ->
  check_all b s claims = Some last -> bounded b last /\ reachable last.
Proof.
  induction claims as [|c rest IH]; cbn; intros s last B R; [now intros [= <-]|].
  destruct (check b s c) as [next|] eqn:C; [|easy]. apply check_justified in C as [J N]; [|easy].
  apply (IH _ _ N). destruct c; try now destruct J as [-> _]. destruct J as [E ->]. now constructor.
Qed.

End Soundness.

Theorem checker_accepts_only_the_models_steps : forall b claims s c next,
  check_all b initial claims = Some s -> check b s c = Some next -> justified b s c next.
Proof.
  intros b claims s c next A. apply check_all_reachable in A as [B _].
  - now apply check_justified.
  - apply bounded_initial.
  - constructor.
Qed.

(* So all of theorems.v holds of it. *)
Theorem checked_state_is_reachable : forall b claims s,
  check_all b initial claims = Some s -> reachable s.
Proof. intros b claims s. apply check_all_reachable; [apply bounded_initial|constructor]. Qed.
