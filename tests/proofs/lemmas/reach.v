(* From the ghost marks to the paper's terms: `live` is the inset, and `stamp` the timestamp of the
   contents-in-reach. *)
From mckv Require Export views invariants.

Lemma reachable_acyclic s : reachable s -> acyclic (nodes s).
Proof.
  intros [rank [[N _] _]]%reachable_ranked. exists rank. intros k n m E. now apply (N n k m).
Qed.

Lemma reach_total g w k : acyclic g -> forall n, exists found, in_reach g w k n found.
Proof.
  intros [rank Down] n. induction n as [n IH] using (induction_ltof1 _ rank).
  destruct (visible w (copies (g n k))) eqn:V; [|eauto using reach_here].
  destruct (target (next (g n k))) as [m|] eqn:E.
  - destruct (IH m (Down k n m E)). eauto using reach_below.
  - exists None. apply reach_nothing; auto. now destruct (next (g n k)).
Qed.

Section Marks.
  Context {w k s floor a} (T : tracked w k s floor a).
  Let P := tracked_paths T.

  Lemma inset_live n : inset (nodes s) k n -> live (a n) = true.
  Proof. induction 1 as [|n m _ L E]; [apply P|]. now apply (each_edge _ _ _ _ _ P n m E). Qed.

  Lemma live_inset n : reachable s -> live (a n) = true -> inset (nodes s) k n.
  Proof.
    intros [rank [[N _] Top]]%reachable_ranked.
    induction n as [n IH] using (induction_ltof1 _ (fun n => rank root - rank n)).
    intros [->|(p & L & E)]%(some_way_in _ _ _ _ _ P); [constructor|].
    apply (inset_edge _ _ p); auto. apply IH; auto.
    apply (N p k n) in E. specialize (Top p). red. lia.
  Qed.

  Lemma first_copy n c l : visible w (copies (nodes s n k)) = c :: l ->
    upserted (placed s) w k c /\ stamp (a n) = ts c /\ live (a n) = true.
  Proof.
    intros V. destruct (each_node _ _ _ _ _ P n) as ((Up & _ & First) & _ & Dead & _).
    simpl in *. rewrite V in *. splits; auto using in_eq.
    destruct (live (a n)); auto. now discriminate Dead.
  Qed.

  Lemma dead_end n : visible w (copies (nodes s n k)) = [] -> next (nodes s n k) = Stop ->
    admits (a n) floor -> recent (placed s) w k (stamp (a n)) Tombstone.
  Proof. apply (each_node _ _ _ _ _ P n). Qed.

  Lemma reach_stamp n found : in_reach (nodes s) w k n found ->
    match found with
    | Some c => upserted (placed s) w k c /\ stamp (a n) <= ts c /\
                (live (a n) = true -> ts c = stamp (a n))
    | None => live (a n) = true -> recent (placed s) w k (stamp (a n)) Tombstone
    end.
  Proof.
    induction 1 as [n c l (? & -> & _)%first_copy|n m found V E _ IH|n V E]; auto.
    - destruct (each_edge _ _ _ _ _ P n m E) as (_ & Later & Live & _). specialize (Later V).
      destruct found; [intuition lia|]. intros (L & _)%Live.
      destruct (IH L) as (u & ? & ?). exists u. split; auto; lia.
    - intros. apply dead_end; unfold admits; auto.
  Qed.

  Lemma reach_earlier t n c : sees w t = true -> in_reach (nodes s) (At t) k n (Some c) ->
    live (a n) = true -> ts c <= stamp (a n).
  Proof.
    intros Sees. remember (Some c) as found eqn:F.
    induction 1 as [n d l V|n m found _ E _ IH|]; [| |easy]; intros L.
    - injection F as ->. destruct (each_node _ _ _ _ _ P n) as (Holds & _).
      assert (I : In c (visible (At t) (copies (nodes s n k)))) by (rewrite V; apply in_eq).
      apply filter_In in I as [? ?%Nat.leb_le].
      apply (holds_below _ _ _ _ Holds), filter_In. eauto using sees_le.
    - destruct (each_edge _ _ _ _ _ P n m E) as (_ & _ & (Lm & ? & _) & _); auto.
      specialize (IH F Lm). lia.
  Qed.

  Lemma inset_born n : inset (nodes s) k n -> born (a n) = true.
  Proof.
    destruct 1 as [|p n _ E]; [apply (root_live _ _ _ _ _ P)|].
    now destruct (each_edge _ _ _ _ _ P p n E).
  Qed.
End Marks.

Lemma reachable_represents s w : reachable s -> usable s w -> represents (nodes s) (placed s) w.
Proof.
  intros R W k. destruct (reachable_tracked s R w k W) as (floor & a & T).
  destruct (reach_total (nodes s) w k (reachable_acyclic s R) root) as [found F].
  pose proof (reach_stamp T _ _ F) as S. rewrite (sound_root _ _ _ _ _ (tracked_sound T)) in S.
  destruct found as [c|].
  - left. destruct S as (U & ? & _). now rewrite <- (upserted_newest _ _ _ c U).
  - right. destruct S as (u & ? & U); [apply (inset_live T), inset_root|].
    now rewrite <- (upserted_newest _ _ _ _ U).
Qed.

Lemma usable_now s : usable s (now s).
Proof. left. apply Nat.leb_refl. Qed.

Lemma represents_history s t : reachable s -> t = clock s \/ In t (snapshots s) ->
  represents (nodes s) (history s) (At t).
Proof.
  intros R Readable k. unfold history.
  rewrite latest_earlier by (destruct Readable as [->|]; auto using snapshot_bound).
  apply reachable_represents; auto. destruct Readable as [->|]; [apply usable_now|right; eauto].
Qed.

Lemma copy_placed s k n c :
  reachable s -> In c (copies (nodes s n k)) -> upserted (placed s) Present k c.
Proof.
  intros R I. destruct (reachable_tracked s R Present k) as (floor & a & T); [now left|].
  apply (each_node _ _ _ _ _ (tracked_paths T) n). simpl. now rewrite visible_present.
Qed.

Lemma reachable_newest s : reachable s -> next_is_newest s.
Proof.
  intros R t Used. apply le_n_S. pose proof (clock_bounds s R).
  pose proof (reachable_logs s R) as L.
  destruct Used as [n k c I|n k c Stored I|t D|t b own C|t [->|?%snapshot_bound]]; auto; try lia.
  - now apply copy_placed, upserted_bound in I.
  - destruct n as [|[|n]]; try (red in Stored; lia).
    apply (copy_placed _ k (S (S n)) c (leads_on _ s Crash R Logic.I)), upserted_bound in I.
    simpl in I. rewrite up_to_length in I. lia.
  - destruct L as [? Agrees _]. unfold durable in D.
    destruct (logged _ _) eqn:E; [apply Agrees, write_at_bound in E|apply Nat.leb_le in D]; lia.
  - now apply (own_write _ (reachable_writers s R)), write_at_bound in C.
Qed.

Lemma reachable_invariants s : reachable s -> invariants s.
Proof.
  intros R.
  split; eauto using reachable_acyclic, represents_history, copy_placed, reachable_newest; intros k;
    destruct (reachable_tracked s R Present k (or_introl eq_refl)) as (floor & a & T);
      pose proof (tracked_paths T) as P.
  - intros n c later found In Reach Leads F.
    assert (Promise : promises k n (ts c) s).
    { intros w Sees. destruct (reachable_tracked s R w k (or_introl Sees)) as (floor' & b & T').
      exists floor', b. splits; auto; [now apply (inset_born T')|].
      now apply (reach_earlier T' _ _ _ Sees Reach), (inset_live T'). }
    destruct (promises_later _ _ _ _ _ R Promise Leads (now later) (Nat.leb_refl _))
      as (floor' & b & T' & _ & ?).
    apply (reach_stamp T') in F. destruct found; [lia|].
    intros (u & ? & ?)%(inset_live T')%F. exists u. split; [lia|]. now apply upserted_as_of.
  - intros n c I Pending. split; [intros Stored; apply stored_visible in I; auto; lia|].
    apply copy_placed, upserted_bound in I; auto. now apply (some_writer _ (reachable_writers s R)).
  - intros n m c d E (_ & _ & Stamp)%(reach_stamp T) C.
    destruct (copies (nodes s n k)) as [|first l] eqn:Copies; [simpl in C; intuition easy|].
    destruct (first_copy T n first l) as (_ & First & L); [now rewrite visible_present|].
    destruct (each_edge _ _ _ _ _ P n m E) as (_ & _ & (? & ? & Above) & _); auto.
    rewrite Stamp by auto. destruct C as [[= <-]|[C U%(tracked_unlocked T)]]; [lia|].
    apply (Above U). simpl. now rewrite visible_present, Copies.
  - intros n Out. destruct (live (a n)) eqn:L; [now apply (live_inset T) in L|]. split.
    + rewrite <- (visible_present (copies _)).
      destruct (each_node _ _ _ _ _ P n) as (_ & _ & Dead & _). now apply Dead.
    + intros m D Lm%(inset_live T).
      destruct (each_edge _ _ _ _ _ P n m) as (_ & _ & _ & _ & Link);
        [unfold points; simpl; now rewrite D|].
      simpl in Link. rewrite D in Link. now apply Link.
  - intros n p m E E' ?%(inset_live T) ?%(inset_live T). now apply (one_way_in _ _ _ _ _ P n p m).
Qed.
