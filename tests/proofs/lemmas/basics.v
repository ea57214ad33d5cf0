(* Tactics, and facts about histories and lists of copies. *)
From Coq Require Export Lia.
From mckv Require Export protocol.

(* Splits on every comparison of two names that `update` has left in sight. *)
Ltac cases :=
  unfold update in *;
  repeat match goal with
  | |- context [?a =? ?b] => destruct (Nat.eqb_spec a b); [try subst a|]; try congruence
  | H : context [?a =? ?b] |- _ => destruct (Nat.eqb_spec a b); [try subst a|]; try congruence
  end.

Ltac unpack :=
  repeat match goal with
  | H : _ /\ _ |- _ => destruct H
  | H : exists _, _ |- _ => destruct H
  end.

Ltac splits := repeat match goal with |- _ /\ _ => split end.

Lemma update_same {A} (f : nat -> A) i a : update f i a i = a.
Proof. cases. Qed.

Lemma update_other {A} (f : nat -> A) i j a : j <> i -> update f i a j = f j.
Proof. intros; cases. Qed.

Definition strip (x : slot) : slot := Slot (copies x) (unlinked (next x)).

Lemma latest_upserted h w k : upserted h w k (latest h w k).
Proof. destruct h; left; reflexivity. Qed.

Lemma origin_upserted h w k : upserted h w k (Copy Tombstone 0).
Proof. induction h; simpl; auto. Qed.

Lemma latest_bound h w k : ts (latest h w k) <= length h.
Proof. induction h as [|b h]; simpl; auto. destruct (b k), (sees w (S (length h))); simpl; lia. Qed.

Lemma latest_cons b h w k :
  latest (b :: h) w k = hd (latest h w k) (visible w (record_of (S (length h)) b k)).
Proof. unfold record_of; simpl. destruct (b k); simpl; auto. now destruct (sees _ _). Qed.

Lemma latest_grows b h w k :
  latest (b :: h) w k = latest h w k \/ ts (latest h w k) < ts (latest (b :: h) w k).
Proof.
  pose proof (latest_bound h w k). simpl.
  destruct (b k), (sees w (S (length h))); simpl; auto with arith.
Qed.

Lemma upserted_older h w k c : upserted h w k c -> c = latest h w k \/ ts c < ts (latest h w k).
Proof.
  induction h as [|b h IH]; intros [E|U]; auto; [easy|].
  destruct (latest_grows b h w k) as [->|], (IH U) as [->|]; auto. right; lia.
Qed.

Lemma upserted_le h w k c : upserted h w k c -> ts c <= ts (latest h w k).
Proof. intros [->|]%upserted_older; lia. Qed.

Lemma upserted_bound h w k c : upserted h w k c -> ts c <= length h.
Proof. intros ?%upserted_le. pose proof (latest_bound h w k). lia. Qed.

Lemma upserted_newest h w k c : upserted h w k c -> ts (latest h w k) <= ts c -> c = latest h w k.
Proof. intros [|]%upserted_older; auto; lia. Qed.

Lemma upserted_earlier b h w k c : upserted (b :: h) w k c -> ts c <= length h -> upserted h w k c.
Proof.
  intros [->|]; auto. simpl.
  destruct (b k), (sees w (S (length h))); simpl; auto using latest_upserted; lia.
Qed.

Fixpoint descending (l : list copy) : Prop :=
  match l with [] => True | c :: l => (forall d, In d l -> ts d <= ts c) /\ descending l end.

Lemma descending_app l l' : descending (l ++ l') <->
  descending l /\ descending l' /\ forall c d, In c l -> In d l' -> ts d <= ts c.
Proof.
  induction l as [|a l IH]; simpl; [intuition|]. rewrite IH. setoid_rewrite in_app_iff.
  split; intros; unpack; splits; intuition (subst; auto).
Qed.

Lemma descending_filter f l : descending l -> descending (filter f l).
Proof.
  induction l as [|a l IH]; simpl; auto. intros [A D]. destruct (f a); simpl; auto.
  split; auto. intros d [? _]%filter_In; auto.
Qed.

Lemma filter_swap {A} (f g : A -> bool) l : filter f (filter g l) = filter g (filter f l).
Proof.
  induction l as [|a l IH]; simpl; auto.
  destruct (f a) eqn:F, (g a) eqn:G; simpl; rewrite ?F, ?G; congruence.
Qed.

Lemma filter_all {A} (f : A -> bool) l : (forall a, In a l -> f a = true) -> filter f l = l.
Proof. induction l as [|a l IH]; simpl; intros H; auto. rewrite H, IH; auto. Qed.

Lemma filter_none {A} (f : A -> bool) l : (forall a, In a l -> f a = false) -> filter f l = [].
Proof. induction l as [|a l IH]; simpl; intros H; auto. rewrite H, IH; auto. Qed.

Lemma visible_present l : visible Present l = l.
Proof. now apply filter_all. Qed.

(* What `pruned` means to one view: the first copy stays, unless it is a tombstone at the bottom. *)
Definition trimmed (e : edge) (l kept : list copy) : Prop :=
  incl kept l /\ (descending l -> descending kept) /\
  (hd_error kept = hd_error l \/
   kept = [] /\ e = Stop /\ exists t, hd_error l = Some (Copy Tombstone t)).

Lemma trimmed_refl e l : trimmed e l l.
Proof. unfold trimmed; auto using incl_refl. Qed.

Lemma trimmed_trans e a b c : trimmed e a b -> trimmed e b c -> trimmed e a c.
Proof.
  intros (I & D & H) (I' & D' & H'). split; [eauto using incl_tran|]. split; auto.
  destruct H as [<-|(-> & H)]; auto. apply incl_l_nil in I'. auto.
Qed.

Lemma trimmed_drop e l c l' :
  (l = [] -> l' = [] /\ e = Stop /\ val c = Tombstone) -> trimmed e (l ++ c :: l') (l ++ l').
Proof.
  intros H. unfold trimmed, incl. rewrite !descending_app. setoid_rewrite in_app_iff. simpl.
  splits; [tauto|intuition|]. destruct l; auto. destruct H as (-> & -> & V); auto.
  destruct c; simpl in *; subst; eauto 6.
Qed.

Lemma pruned_trimmed live e l kept w : pruned live e l kept ->
  (forall t, w = At t -> In t live \/ forall c, In c l -> ts c <= t) ->
  trimmed e (visible w l) (visible w kept).
Proof.
  unfold visible. induction 1 as [|l newer older l' kept Unseen _ IH|l t kept E _ IH]; intros W.
  - apply trimmed_refl.
  - eapply trimmed_trans; [|apply IH].
    + assert (S : sees w (ts older) = true -> sees w (ts newer) = true).
      { destruct w as [|t]; simpl; auto. rewrite !Nat.leb_le.
        destruct (W t eq_refl) as [?%Unseen|B]; [lia|]. intros _. apply B, in_elt. }
      rewrite !filter_app; simpl. destruct (sees w (ts older)); [|apply trimmed_refl].
      rewrite S by auto. change (newer :: ?x) with ([newer] ++ x). rewrite !app_assoc.
      apply trimmed_drop. now intros [_ ?]%app_eq_nil.
    + intros t [|B]%W; auto. right. intros c I. apply B. rewrite in_app_iff in *. simpl in *. tauto.
  - eapply trimmed_trans; [|apply IH].
    + rewrite filter_app; simpl. destruct (sees w t); [|rewrite app_nil_r; apply trimmed_refl].
      rewrite <- (app_nil_r (filter _ l)) at 2. now apply trimmed_drop.
    + intros u [|B]%W; auto using in_or_app.
Qed.
