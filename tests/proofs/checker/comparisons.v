(* What the checker's comparisons mean, and that `prunes` accepts only what `pruned` allows. *)
From Coq Require Import Lia.
From mckv Require Export checker.

Ltac split_tests :=
  repeat match goal with H : _ && _ = true |- _ => apply andb_prop in H; destruct H end.

Lemma same_value_eq a b : same_value a b = true -> a = b.
Proof. destruct a, b; try easy. now intros ->%Nat.eqb_eq. Qed.

Lemma same_copy_eq a b : same_copy a b = true -> a = b.
Proof. destruct a, b. intros [T%Nat.eqb_eq V%same_value_eq]%andb_prop. now f_equal. Qed.

Lemma same_copies_eq a : forall b, same_copies a b = true -> a = b.
Proof.
  induction a as [|x a IH]; intros [|y b]; try easy.
  now intros [->%same_copy_eq ->%IH]%andb_prop.
Qed.

Lemma same_edge_eq a b : same_edge a b = true -> a = b.
Proof. destruct a, b; try easy; now intros ->%Nat.eqb_eq. Qed.

Lemma same_slot_eq a b : same_slot a b = true -> a = b.
Proof. destruct a, b. intros [C%same_copies_eq E%same_edge_eq]%andb_prop. now f_equal. Qed.

Lemma empty_nil {A} (l : list A) : empty l = true -> l = [].
Proof. now destruct l. Qed.

Lemma all_below_true count p : all_below count p = true -> forall i, i < count -> p i = true.
Proof.
  induction count as [|c IH]; cbn; intros H i I; [lia|]. split_tests.
  destruct (Nat.eq_dec i c) as [->|]; [easy|]. apply IH; [easy|lia].
Qed.

Definition ends_with (before : list copy) (newer : option copy) : Prop :=
  match newer with Some c => exists l, before = l ++ [c] | None => True end.

Lemma hidden_drops live e before newer c rest kept :
  ends_with before newer -> hidden live newer c = true ->
  pruned live e (before ++ rest) kept -> pruned live e (before ++ c :: rest) kept.
Proof.
  destruct newer as [newer|]; [|easy]. intros [l ->] H. rewrite <- !app_assoc.
  apply drop_superseded. intros t T. cbn [hidden] in H. rewrite forallb_forall in H.
  apply H, orb_prop in T. destruct T as [T%Nat.ltb_lt|T%Nat.leb_le]; lia.
Qed.

(* The older copies go first, so each that goes still has its newer neighbour. *)
Lemma prunes_after live e l : forall before newer kept result,
  ends_with before newer -> prunes live e newer l kept = true ->
  pruned live e (before ++ kept) result -> pruned live e (before ++ l) result.
Proof.
  induction l as [|c l IH]; intros before newer kept result E H P.
  { now apply empty_nil in H as ->. }
  assert (on : forall rest, prunes live e (Some c) l rest = true ->
    pruned live e (before ++ c :: rest) result -> pruned live e (before ++ c :: l) result).
  { intros rest R. specialize (IH (before ++ [c]) (Some c) rest result).
    rewrite <- !app_assoc in IH. apply IH; [now exists before|easy]. }
  cbn [prunes] in H. destruct kept as [|first rest].
  - apply andb_prop in H as [[H|H]%orb_prop R]; apply (on _ R); [eauto using hidden_drops|].
    apply andb_prop in H as [S%same_edge_eq T%same_value_eq]. destruct c as [v t]. cbn in T.
    subst v. rewrite app_nil_r in P. now apply drop_oldest_tombstone.
  - destruct (same_copy c first) eqn:S.
    + apply same_copy_eq in S as <-. eauto.
    + apply andb_prop in H as [H R]. apply (on _ R). eauto using hidden_drops.
Qed.

Lemma prunes_pruned live e l kept : prunes live e None l kept = true -> pruned live e l kept.
Proof. intros H. apply (prunes_after live e l [] None kept); [easy..|constructor]. Qed.
