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
    upserted (history s) w k c /\ stamp (a n) = ts c /\ live (a n) = true.
  Proof.
    intros V. destruct (each_node _ _ _ _ _ P n) as ((Up & _ & First) & _ & Dead & _).
    simpl in *. rewrite V in *. splits; auto using in_eq.
    destruct (live (a n)); auto. now discriminate Dead.
  Qed.

  Lemma dead_end n : visible w (copies (nodes s n k)) = [] -> next (nodes s n k) = Stop ->
    admits (a n) floor -> recent (history s) w k (stamp (a n)) Tombstone.
  Proof. apply (each_node _ _ _ _ _ P n). Qed.

  Lemma reach_stamp n found : in_reach (nodes s) w k n found ->
    match found with
    | Some c => upserted (history s) w k c /\ stamp (a n) <= ts c /\
                (live (a n) = true -> ts c = stamp (a n))
    | None => live (a n) = true -> recent (history s) w k (stamp (a n)) Tombstone
    end.
  Proof.
    induction 1 as [n c l (? & -> & _)%first_copy|n m found V E _ IH|n V E]; auto.
    - destruct (each_edge _ _ _ _ _ P n m E) as (_ & Later & Live & _). specialize (Later V).
      destruct found; [intuition lia|]. intros (L & _)%Live.
      destruct (IH L) as (u & ? & ?). exists u. split; auto; lia.
    - intros. apply dead_end; unfold admits; auto.
  Qed.
End Marks.

Lemma reachable_represents s w : reachable s -> readable s w -> represents (nodes s) (history s) w.
Proof.
  intros R W k. destruct (reachable_tracked s R w k) as (floor & a & T); [destruct w; simpl; auto|].
  destruct (reach_total (nodes s) w k (reachable_acyclic s R) root) as [found F].
  pose proof (reach_stamp T _ _ F) as S. rewrite (sound_root _ _ _ _ _ (tracked_sound T)) in S.
  destruct found as [c|].
  - left. destruct S as (U & ? & _). now rewrite <- (upserted_newest _ _ _ c U).
  - right. destruct S as (u & ? & U); [apply (inset_live T), inset_root|].
    now rewrite <- (upserted_newest _ _ _ _ U).
Qed.

Lemma reachable_invariants s : reachable s -> invariants s.
Proof.
  intros R. split; auto using reachable_acyclic, reachable_represents; intros k;
    destruct (reachable_tracked s R Present k I) as (floor & a & T);
      pose proof (tracked_paths T) as P.
  - intros n c later found In (_ & _ & Stamp)%(reach_stamp T) Leads F.
    destruct (tracked_later k s later floor a R T Leads) as (floor' & b & T' & Grows).
    rewrite Stamp by now apply (inset_live T). destruct (Grows n) as [_ G].
    { destruct In as [|p n _ E]; [apply (root_live _ _ _ _ _ P)|].
      now destruct (each_edge _ _ _ _ _ P p n E). }
    apply (reach_stamp T') in F. destruct found; [lia|].
    intros (u & ? & ?)%(inset_live T')%F. exists u. split; auto; lia.
  - eauto using stored_upserted.
  - apply upserted_bound.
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
