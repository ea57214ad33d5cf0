(* A pending write never leaves DRAM. So a search need not look at the clock in a stored node, and
   no merge drops a copy in favour of one that a crash could take back. *)
From mckv Require Export acyclic.

Lemma pruned_incl live e l kept : pruned live e l kept -> incl kept l.
Proof.
  intros P. apply (pruned_trimmed _ _ _ _ Present) in P as [I _]; [|easy].
  now rewrite !visible_present in I.
Qed.

Definition stored_before (t : timestamp) (n : node) (x : node_state) : Prop :=
  stored n -> forall k c, In c (copies (x k)) -> ts c <= t.

Lemma plan_before s op : (forall n, stored_before (clock s) n (nodes s n)) -> guard s op ->
  Forall (fun '(n, new) => stored_before (clock s) n new) (writes (plan s op)).
Proof.
  intros N G. unfold stored_before in *.
  destruct op; simpl in *; unfold may_merge in G; unpack;
    repeat apply Forall_cons; try apply Forall_nil; intros Stored k c;
    try (unfold stored, root, sealed in Stored; lia); unfold redirect, only, linked; simpl;
    try match goal with |- context [if ?b then _ else _] => destruct b; simpl end;
    try match goal with P : forall k, pruned _ _ _ _ |- In _ (_ k) -> _ =>
      intros I%(pruned_incl _ _ _ _ (P k)); revert I
    end; unfold merged; rewrite ?in_app_iff, ?filter_In; intuition eauto.
  match goal with W : within _ _ _ _ = true |- _ => apply Nat.leb_le in W end. lia.
Qed.

Lemma reachable_before s : reachable s -> everywhere (stored_before (clock s)) s.
Proof.
  induction 1 as [|s x R [N W] E].
  { split; [|easy]. intros [|[|n]]; easy. }
  assert (Later : forall n y, stored_before (clock s) n y -> stored_before (clock (effect s x)) n y)
    by (intros n y H S k c ?%(H S); pose proof (clock_step s x R); lia).
  apply everywhere_step; auto.
  - intros n old new H _ I S k c ?%I. eauto.
  - intros old kept _ S. inversion S.
  - split; eauto.
  - intros t op ->. apply (plan_before s); auto. apply E.
Qed.

Lemma stored_visible s n k c :
  reachable s -> stored n -> In c (copies (nodes s n k)) -> ts c <= clock s.
Proof. intros [N _]%reachable_before S. now apply N. Qed.

Lemma quiet_recover s n k : reachable s -> quiet s ->
  recover (disk s) n k =
  Slot (visible (At (cut (disk s))) (copies (nodes s n k))) (unlinked (next (nodes s n k))).
Proof.
  intros R Q. rewrite recover_final, quiet_final by auto using reachable_logs, reachable_books.
  simpl. compare_all; auto. rewrite (visible_all _ (clock s)); eauto using stored_visible.
  now apply Nat.leb_le, clock_bounds.
Qed.
