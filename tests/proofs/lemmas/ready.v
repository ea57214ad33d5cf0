(* Rely and guarantee, for one key in one view. A thread is `ready` if each of its remaining
   actions keeps the invariant, whatever other threads do to the nodes that it has not locked. *)
From mckv Require Export path flushed.

Definition gone (a : mark) (e : nat) : Prop := born a = true /\ live a = false /\ horizon a <= e.

(* All that an action may do to a mark. *)
Definition evolves (epoch : nat) (a b : mark) : Prop :=
  born a = true ->
  born b = true /\ stamp a <= stamp b /\ (forall e, e <= epoch -> admits a e -> admits b e) /\
  (live a = false -> live b = false /\ horizon b = horizon a).

Definition guarantee t (s : state) (a b : node -> mark) : Prop := forall n,
  evolves (epoch s) (a n) (b n) /\ (lock s n <> Some t -> b n = a n).

Definition rely t (s : state) floor (a : node -> mark) (s' : state) floor' a' : Prop :=
  floor <= floor' /\ (forall n, lock s' n = Some t <-> lock s n = Some t) /\
  forall n, lock s n = Some t -> nodes s' n = nodes s n /\ a' n = a n.

Lemma rely_trans t s0 f0 a0 s1 f1 a1 s2 f2 a2 :
  rely t s0 f0 a0 s1 f1 a1 -> rely t s1 f1 a1 s2 f2 a2 -> rely t s0 f0 a0 s2 f2 a2.
Proof.
  intros (? & L & N) (? & L' & N'). unfold rely. splits; [lia|firstorder|].
  intros n Mine. destruct (N n Mine) as (<- & <-). now apply N', L.
Qed.

(* The thread's nodes are settled, but for those in `but`. *)
Definition settled t (s : state) (a : node -> mark) (but : list node) : Prop :=
  forall n, lock s n = Some t -> ~ In n but -> unsettled (a n) = false.

Lemma rely_settled t s floor a s' floor' a' but :
  rely t s floor a s' floor' a' -> settled t s a but -> settled t s' a' but.
Proof. intros (_ & L & N) S n Mine%L. destruct (N n Mine) as (_ & ->). auto. Qed.

Definition slot_of w k (x : node_state) : slot := Slot (visible w (copies (x k))) (next (x k)).

Section Ready.
  Variables (w : view) (k : key).

  Definition seen (g : graph) (n : node) : slot := slot_of w k (g n).

  Definition paths (s : state) floor := path_ok (upserted (placed s) w k) floor (epoch s).

  Record sound (s : state) (floor : nat) (a : node -> mark) : Prop := {
    sound_paths : paths s floor (seen (nodes s)) a;
    sound_root : stamp (a root) = ts (latest (placed s) w k);
    sound_deferred n K e :
      In (n, K, e) (deferred s) -> e < epoch s /\ (K k = true -> gone (a n) e)
  }.

  Fixpoint ready t (s : state) floor a (actions : list action) : Prop :=
    match actions with
    | [] => settled t s a []
    | x :: rest => forall s' floor' a', rely t s floor a s' floor' a' -> sound s' floor' a' ->
        exists b, sound (perform t x s') floor' b /\ guarantee t s' a' b /\
                  ready t (perform t x s') floor' b rest
    end.

  Lemma ready_rely t s floor a s' floor' a' actions :
    ready t s floor a actions -> rely t s floor a s' floor' a' -> ready t s' floor' a' actions.
  Proof. destruct actions; simpl; eauto using rely_settled, rely_trans. Qed.

  Lemma deferred_stay t s floor a b n K e : sound s floor a -> guarantee t s a b ->
    In (n, K, e) (deferred s) -> e < epoch s /\ (K k = true -> gone (b n) e).
  Proof.
    intros S G [? Gone]%(sound_deferred _ _ _ S). split; auto. intros (B & D & ?)%Gone.
    destruct (G n) as [E _]. destruct (E B) as (? & _ & _ & [? L]); auto.
    unfold gone. now rewrite L.
  Qed.

  (* The rule for an action that only stores. *)
  Lemma ready_store t s floor a x rest :
    match x with Store _ _ | Attach _ _ _ _ => True | _ => False end ->
    (forall s' floor' a', rely t s floor a s' floor' a' -> paths s' floor' (seen (nodes s')) a' ->
     exists b, paths s' floor' (seen (store_all (stores x) (nodes s'))) b /\
               stamp (b root) = stamp (a' root) /\ guarantee t s' a' b /\
               ready t (perform t x s') floor' b rest) ->
    ready t s floor a (x :: rest).
  Proof.
    intros X H s' floor' a' R S. destruct (H _ _ _ R) as (b & P & Root & G & ?); [apply S|].
    exists b. splits; auto. rewrite (sound_root _ _ _ S) in Root.
    destruct x; try easy; split; eauto using (deferred_stay t s').
    all: intros *; now apply (deferred_stay t s' floor' a').
  Qed.
End Ready.

Lemma guarantee_refl t s a : guarantee t s a a.
Proof. intros n. unfold evolves. intuition. Qed.

(* Restates what is known of the locked nodes in terms of the later state. *)
Ltac catch_up R :=
  match type of R with rely ?t ?s _ _ _ _ _ =>
    try match goal with S : settled t s _ _ |- _ => apply (rely_settled _ _ _ _ _ _ _ _ R) in S end;
    let L := fresh in let N := fresh in
    destruct R as (? & L & N);
    repeat match goal with Mine : lock s ?n = Some t |- _ =>
      let G := fresh in let A := fresh in
      destruct (N n Mine) as (G & A); apply L in Mine;
      rewrite <- ?G, <- ?A in *; clear G A
    end;
    clear L N
  end.
