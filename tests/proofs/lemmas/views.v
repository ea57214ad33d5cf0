(* The invariant holds for every key, in every view that a search has or may come to have. *)
From mckv Require Export tracked.

(* A snapshot may yet be taken at the clock or after it. No view ever joins this set. *)
Definition usable (s : state) (w : view) : Prop :=
  match w with Present => True | At t => In t (snapshots s) \/ clock s <= t end.

Lemma usable_before s x w : books s -> usable (effect s x) w -> usable s w.
Proof.
  intros B. destruct w as [|u]; auto. unfold usable, clock.
  destruct (history_step s x B) as [newer ->]. rewrite app_length. intros [I|]; [|lia].
  destruct x; simpl in I; try destruct (reply_of _); auto; try easy.
  - destruct I as [<-|]; auto.
  - left. now apply in_remove in I.
  - destruct (todo s t) as [|[]]; auto.
Qed.

Lemma stored_upserted s k floor a n c :
  tracked Present k s floor a -> In c (copies (nodes s n k)) -> upserted (history s) Present k c.
Proof.
  intros T I. apply (each_node _ _ _ _ _ (tracked_paths T) n). simpl. now rewrite visible_present.
Qed.

Lemma reachable_tracked s : reachable s ->
  forall w k, usable s w -> exists floor a, tracked w k s floor a.
Proof.
  revert s. refine (quiet_induction _ initial (leads_here _) _ _); [eauto using tracked_initial|].
  intros s x R IH E Quiet w k U%usable_before; auto using reachable_books.
  destruct (IH w k U) as (floor & a & T). destruct (IH Present k I) as (? & ? & Now).
  destruct (tracked_step w k s floor a R T) with (x := x) as (? & ? & ? & _); eauto.
  intros t ->. destruct U as [|Later]; auto. right.
  intros n c ?%(stored_upserted _ _ _ _ _ _ Now)%upserted_bound. unfold clock in Later. lia.
Qed.

Lemma tracked_later k s s' floor a : reachable s -> tracked Present k s floor a -> leads s s' ->
  exists floor' b, tracked Present k s' floor' b /\ grows a b.
Proof.
  intros R T. revert s'. refine (quiet_induction _ s R _ _); eauto using grows_refl.
  intros s' x R' (floor' & b & T' & G) E Quiet.
  destruct (tracked_step Present k s' floor' b R' T') with (x := x) as (f & c & ? & G'); try easy.
  exists f, c. split; auto. intros n [[]%G' ?]%G. split; auto; lia.
Qed.
