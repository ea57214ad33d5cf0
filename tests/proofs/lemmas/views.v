(* The invariant holds for every key, in every view that a search has or may come to have. *)
From mckv Require Export tracked.

(* The view before step x that becomes w after it. *)
Definition before (s : state) (x : step) (w : view) : view :=
  match x with Crash => At (cut (disk s)) | _ => w end.

Lemma sees_before s x w :
  reachable s -> sees w (clock (effect s x)) = true -> sees (before s x w) (clock s) = true.
Proof.
  intros R Sees. pose proof (clock_step s x R) as Later.
  destruct x; try exact (sees_le _ _ _ Sees Later). now apply Nat.leb_le.
Qed.

Lemma usable_before s x w : reachable s -> usable (effect s x) w -> usable s (before s x w).
Proof.
  intros R [|(u & -> & I)]; [left; now apply sees_before|]. revert I. unfold usable.
  destruct x; simpl; each_outcome; simpl; eauto; try easy.
  - intros [<-|]; eauto using Nat.leb_refl.
  - intros [? _]%in_remove. eauto.
Qed.

Lemma tracked_next w k s x floor a :
  reachable s -> enabled s x -> (x = Crash -> quiet s) -> usable (effect s x) w ->
  tracked (before s x w) k s floor a ->
  exists floor' b, tracked w k (effect s x) floor' b /\ grows a b.
Proof.
  intros R E Quiet U T. pose proof (usable_before s x w R U).
  destruct x; try now apply (tracked_step w k s floor a).
  exists 1, (fun n => forget (a n)). split; [|now split].
  apply (tracked_crash _ _ _ floor); auto. now destruct U as [|(? & _ & [])].
Qed.

Lemma reachable_tracked s : reachable s ->
  forall w k, usable s w -> exists floor a, tracked w k s floor a.
Proof.
  revert s. refine (quiet_induction _ initial (leads_here _) _ _); [eauto using tracked_initial|].
  intros s x R IH E Quiet w k U. destruct (IH _ k (usable_before s x w R U)) as (floor & a & T).
  destruct (tracked_next w k s x floor a) as (? & ? & ? & _); eauto.
Qed.

(* In every view that reaches the clock, a search at n will answer with a copy as new as t. *)
Definition promises (k : key) (n : node) (t : timestamp) (s : state) : Prop :=
  forall w, sees w (clock s) = true ->
  exists floor a, tracked w k s floor a /\ born (a n) = true /\ t <= stamp (a n).

Lemma promises_later k n t s s' :
  reachable s -> promises k n t s -> leads s s' -> promises k n t s'.
Proof.
  intros R P. revert s'. refine (quiet_induction _ s R P _). intros s' x R' IH E Quiet w Sees.
  destruct (IH _ (sees_before s' x w R' Sees)) as (floor & a & T & Born & ?).
  destruct (tracked_next w k s' x floor a) as (floor' & b & ? & G); auto; [now left|].
  exists floor', b. destruct (G n Born). splits; auto; lia.
Qed.
