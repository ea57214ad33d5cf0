(* A history as one key sees it, and what is left of it below a timestamp. *)
From mckv Require Export basics.

(* Splits on every comparison of two timestamps. *)
Ltac compare_all :=
  repeat match goal with
  | |- context [?a <=? ?b] => destruct (Nat.leb_spec a b)
  | |- context [?a <? ?b] => destruct (Nat.ltb_spec a b)
  end.

Lemma write_at_bound h t b : write_at h t = Some b -> 0 < t <= length h.
Proof. induction h; cbn -[Nat.eqb]; [easy|]. cases; [lia|]. intros ?%IHh. lia. Qed.

Lemma up_to_length t h : length (up_to t h) = min t (length h).
Proof. induction h; cbn -[Nat.leb min]; compare_all; cbn -[min]; lia. Qed.

Lemma up_to_all t h : length h <= t -> up_to t h = h.
Proof. destruct h; cbn -[Nat.leb]; compare_all; auto; lia. Qed.

Lemma up_to_older t b h : t <= length h -> up_to t (b :: h) = up_to t h.
Proof. cbn -[Nat.leb]. compare_all; auto; lia. Qed.

Lemma up_to_twice t h : up_to t (up_to t h) = up_to t h.
Proof. apply up_to_all. rewrite up_to_length. lia. Qed.

Lemma up_to_next t h b : write_at h (S t) = Some b -> up_to (S t) h = b :: up_to t h.
Proof.
  induction h as [|a h IH]; [easy|]. cbn [write_at length].
  destruct (Nat.eqb_spec (S t) (S (length h))).
  - intros [= ->]. now rewrite (up_to_older t), !up_to_all by (simpl; lia).
  - intros W. pose proof (write_at_bound _ _ _ W). rewrite !up_to_older by lia. auto.
Qed.

Lemma write_at_up_to t h u : u <= t -> write_at (up_to t h) u = write_at h u.
Proof. intros. induction h; cbn -[Nat.leb Nat.eqb]; compare_all; auto. cases. lia. Qed.

Lemma write_at_total h t : 0 < t <= length h -> exists b, write_at h t = Some b.
Proof. induction h; cbn -[Nat.eqb]; [lia|]. intros. cases; eauto. apply IHh. lia. Qed.

Lemma up_to_between t u h : t <= u <= length h -> exists newer,
  up_to u h = newer ++ up_to t h /\
  forall b, In b newer -> exists own, t < own <= u /\ write_at h own = Some b.
Proof.
  intros [L Bound]. induction L as [|u L IH]; [now exists []|].
  destruct IH as (newer & E & From); [lia|]. destruct (write_at_total h (S u)) as [b W]; [lia|].
  exists (b :: newer). rewrite (up_to_next _ _ _ W), E. split; auto.
  intros b' [<-|(own & ? & ?)%From]; [exists (S u)|exists own]; split; auto; lia.
Qed.

(* Every copy of k, newest first. *)
Fixpoint written (h : upserts) (k : key) : list copy :=
  match h with [] => [] | b :: older => record_of (length h) b k ++ written older k end.

Lemma filter_record f t b k keep : (forall v, f (Copy v t) = keep) ->
  filter f (record_of t b k) = if keep then record_of t b k else [].
Proof. intros F. unfold record_of. destruct (b k); simpl; rewrite ?F; now destruct keep. Qed.

Lemma visible_record w t b k :
  visible w (record_of t b k) = if sees w t then record_of t b k else [].
Proof. now apply filter_record. Qed.

Lemma newer_record u t b k :
  newer_than u (record_of t b k) = if u <? t then record_of t b k else [].
Proof. now apply filter_record. Qed.

Lemma visible_app w l l' : visible w (l ++ l') = visible w l ++ visible w l'.
Proof. apply filter_app. Qed.

Lemma newer_app t l l' : newer_than t (l ++ l') = newer_than t l ++ newer_than t l'.
Proof. apply filter_app. Qed.

Lemma written_bound h k c : In c (written h k) -> ts c <= length h.
Proof.
  induction h as [|b h IH]; simpl; [easy|]. unfold record_of.
  intros [I|?%IH]%in_app_or; [|lia]. destruct (b k); [|easy]. now destruct I as [<-|[]].
Qed.

Lemma sees_le w t u : sees w t = true -> u <= t -> sees w u = true.
Proof. destruct w; simpl; auto. rewrite !Nat.leb_le. lia. Qed.

Lemma visible_all w t l : sees w t = true -> (forall c, In c l -> ts c <= t) -> visible w l = l.
Proof. intros. apply filter_all. eauto using sees_le. Qed.

Lemma visible_within w t l : sees w t = true -> visible w (visible (At t) l) = visible (At t) l.
Proof. intros S. apply (visible_all _ _ _ S). now intros c [_ ?%Nat.leb_le]%filter_In. Qed.

Lemma visible_written t h k : length h <= t -> visible (At t) (written h k) = written h k.
Proof. intros ?%Nat.leb_le. apply (visible_all _ (length h)); eauto using written_bound. Qed.

Lemma newer_written t h k : length h <= t -> newer_than t (written h k) = [].
Proof. intros. apply filter_none. intros c ?%written_bound. apply Nat.ltb_ge. lia. Qed.

Lemma written_up_to t h k : written (up_to t h) k = visible (At t) (written h k).
Proof.
  induction h as [|b h IH]; auto. cbn [up_to]. compare_all; [now rewrite visible_written|].
  cbn [written]. rewrite visible_app, visible_record. unfold sees. compare_all; auto; lia.
Qed.

Lemma written_split t u h k : t <= u ->
  newer_than t (written h k) =
  newer_than u (written h k) ++ newer_than t (visible (At u) (written h k)).
Proof.
  intros. induction h as [|b h IH]; auto. destruct (le_lt_dec (length (b :: h)) u).
  - now rewrite visible_written, (newer_written u).
  - cbn [written]. rewrite visible_app, !newer_app, visible_record, !newer_record, IH. unfold sees.
    compare_all; try lia. now rewrite <- app_assoc.
Qed.

Lemma latest_written h w k : latest h w k = hd (Copy Tombstone 0) (visible w (written h k)).
Proof.
  induction h as [|b h IH]; auto. rewrite latest_cons, IH. cbn [written length].
  rewrite visible_app. now destruct (visible w (record_of _ _ _)).
Qed.

Lemma upserted_written h w k c :
  upserted h w k c <-> Copy Tombstone 0 = c \/ In c (visible w (written h k)).
Proof.
  induction h as [|b h IH]; [simpl; intuition|]. pose proof (latest_upserted h w k).
  cbn [upserted written latest]. rewrite visible_app, in_app_iff, visible_record. unfold record_of.
  destruct (b k), (sees w _); simpl; intuition (subst; tauto).
Qed.

(* To look at a history as of t is to look at its part up to t. *)
Lemma latest_up_to t h w k : sees w t = true -> latest (up_to t h) w k = latest h (At t) k.
Proof. intros. now rewrite !latest_written, written_up_to, visible_within. Qed.

Lemma upserted_up_to t h w k c :
  upserted (up_to t h) w k c <-> upserted h w k c /\ ts c <= t.
Proof.
  rewrite !upserted_written, written_up_to. unfold visible. rewrite !filter_In. simpl.
  rewrite Nat.leb_le. intuition (subst; simpl; lia).
Qed.

Lemma upserted_view h w k c : upserted h w k c <-> upserted h Present k c /\ sees w (ts c) = true.
Proof.
  rewrite !upserted_written. unfold visible. rewrite !filter_In. simpl.
  intuition. subst. now destruct w.
Qed.

Lemma upserted_as_of t h w k c : sees w t = true ->
  upserted (up_to t h) w k c <-> upserted h (At t) k c.
Proof. intros. now rewrite !upserted_written, written_up_to, visible_within. Qed.

Lemma latest_earlier t u h k : u <= t -> latest (up_to t h) (At u) k = latest h (At u) k.
Proof.
  intros ?%Nat.leb_le. rewrite !latest_written, written_up_to. f_equal.
  etransitivity; [apply filter_swap|]. now apply (visible_within (At t) u).
Qed.
