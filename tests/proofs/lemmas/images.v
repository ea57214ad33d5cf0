(* What the cache and the media hold at every moment. W gives the write that now has each timestamp;
   those up to `low` are flushed, up to `visible` have been seen, and up to `high` are placed. *)
From mckv Require Export histories machine.

Lemma framed_ends l : framed l = true ->
  0 < length l /\ forall i r, nth_error l i = Some r -> ends_write r = (S i =? length l).
Proof.
  induction l as [|a [|b l] IH]; [easy| |].
  - intros F. split; auto. now intros [|[|i]] r [= <-].
  - intros [F%negb_true_iff [_ Rest]%IH]%andb_prop. split; [simpl; lia|].
    intros [|i] r; [now intros [= <-]|apply Rest].
Qed.

Lemma counts_earlier x n t u : counts x n u = true -> t <= u -> counts x n t = true.
Proof. unfold counts. destruct (closed_at x n); auto. rewrite !Nat.leb_le. lia. Qed.

Lemma counts_closed x n mark m t :
  counts (close_log n mark x) m t = counts x m t && (negb (m =? n) || (t <=? mark)).
Proof.
  unfold counts. simpl. cases; simpl; [|now rewrite andb_true_r].
  destruct (closed_at x n); auto. compare_all; auto; lia.
Qed.

Lemma has_with_cell x u w n t i c : has_records x u w ->
  (forall r, home w = n -> u = t -> nth_error (records w) i = Some r -> c = Intact r) ->
  has_records (with_cell n t i c x) u w.
Proof. intros Has New j r N. specialize (Has j r N). simpl. cases; auto. Qed.

Section Images.
  Variables (W : timestamp -> write) (low high : timestamp).

  (* A record that could be replayed, now or once mended, is one of the write placed there. *)
  Definition genuine (marks : image) n t i (c : cell) : Prop := forall r,
    low < t -> counts marks n t = true -> content c = Some r ->
    t <= high /\ home (W t) = n /\ nth_error (records (W t)) i = Some r.

  Definition honest (marks x : image) : Prop :=
    forall n t i, genuine marks n t i (cell_at x n t i).

  Lemma honest_with_cell marks x n t i c :
    honest marks x -> genuine marks n t i c -> honest marks (with_cell n t i c x).
  Proof. intros Old New m u j. simpl. cases; auto. Qed.

  Record images_ok (visible : timestamp) (newest : log_number) (c d : image) : Prop := {
    in_order : low <= visible <= high;
    homes t u : t <= u <= high -> home (W t) <= home (W u) <= newest;
    frames t : 0 < t <= high -> framed (records (W t)) = true;
    cache_honest : honest d c;
    media_honest : honest d d;
    closed_first n t : counts c n t = true -> counts d n t = true;
    unstarted n t : newest < n -> counts c n t = true;
    visible_safe t : low < t <= visible ->
      counts c (home (W t)) t = true /\ has_records c t (W t) /\ has_records d t (W t)
  }.

  Context {visible newest c d} (Ok : images_ok visible newest c d).

  Lemma ok_copy t i r : t <= high -> nth_error (records (W t)) i = Some r ->
    images_ok visible newest (with_cell (home (W t)) t i (Intact r) c) d.
  Proof.
    intros ? N. destruct Ok as [? ? ? ? ? ? ? Safe]. split; auto.
    - apply honest_with_cell; auto. now intros ? _ _ [= <-].
    - intros u (? & ? & ?)%Safe. splits; auto. apply has_with_cell; auto. congruence.
  Qed.

  Lemma ok_mend n t i : images_ok visible newest (with_cell n t i (mended (cell_at c n t i)) c) d.
  Proof.
    destruct Ok as [? ? ? Cache ? ? ? Safe]. split; auto.
    - apply honest_with_cell; auto. specialize (Cache n t i). now destruct (cell_at c n t i).
    - intros u (? & Has & ?)%Safe. splits; auto. apply has_with_cell; auto.
      now intros r <- <- ->%Has.
  Qed.

  Lemma ok_write_back n t i : images_ok visible newest c (with_cell n t i (cell_at c n t i) d).
  Proof.
    destruct Ok as [? ? ? ? ? ? ? Safe]. split; auto; [now apply (honest_with_cell d)|].
    intros u (? & Has & ?)%Safe. splits; auto. apply has_with_cell; auto. now intros r <- <- ->%Has.
  Qed.

  Lemma ok_tear n t i :
    images_ok visible newest c (with_cell n t i (torn (cell_at d n t i) (cell_at c n t i)) d).
  Proof.
    destruct Ok as [? ? ? Cache Media ? ? Safe]. split; auto.
    - apply (honest_with_cell d); auto. specialize (Cache n t i). specialize (Media n t i).
      now destruct (cell_at d n t i), (cell_at c n t i).
    - intros u (? & ? & Has)%Safe. splits; auto. apply has_with_cell; auto.
      now intros r <- <- ->%Has.
  Qed.

  Lemma ok_watermark n : images_ok visible newest c (with_watermark n (closed_at c n) d).
  Proof.
    destruct Ok as [? ? ? Cache Media First ? ?].
    assert (forall m t, counts (with_watermark n (closed_at c n) d) m t = true ->
                        counts d m t = true)
      by (intros m t; specialize (First m t); unfold counts in *; simpl; cases; auto).
    split; auto; [intros m t i r ? ?; apply Cache; auto|intros m t i r ? ?; apply Media; auto|].
    intros m t. specialize (First m t). unfold counts in *. simpl. cases; auto.
  Qed.

  Lemma ok_power_failure : images_ok visible newest d d.
  Proof. destruct Ok as [? ? ? ? ? ? ? Safe]. split; auto. intros t (? & ? & ?)%Safe. auto. Qed.

  Lemma ok_new_log : images_ok visible (S newest) c d.
  Proof. destruct Ok as [? Homes]. split; auto with arith. intros t u ?%Homes. lia. Qed.

  Lemma ok_close n mark : n <= newest -> visible <= mark ->
    images_ok visible newest (close_log n mark c) d.
  Proof.
    intros. destruct Ok as [? ? ? ? ? ? Unstarted Safe].
    split; auto; intros *; rewrite counts_closed.
    - intros []%andb_prop. auto.
    - intros. rewrite Unstarted by auto. cases; auto. lia.
    - intros T. destruct (Safe t T) as (-> & ? & ?). splits; auto.
      compare_all; [apply orb_true_r|lia].
  Qed.

  Lemma ok_reveal upto : visible <= upto <= high ->
    (forall t, visible < t <= upto ->
       counts c (home (W t)) t = true /\ has_records c t (W t) /\ has_records d t (W t)) ->
    images_ok upto newest c d.
  Proof.
    intros ? New. destruct Ok as [? ? ? ? ? ? ? Safe]. split; auto; [lia|]. intros t ?.
    destruct (le_lt_dec t visible); [apply Safe|apply New]; lia.
  Qed.
End Images.

Lemma ok_flush W low high visible newest c d upto : images_ok W low high visible newest c d ->
  low <= upto <= visible -> images_ok W upto high visible newest c d.
Proof.
  intros [? ? ? Cache Media ? ? Safe] ?. split; auto; try lia.
  - intros n t i r ?. apply Cache. lia.
  - intros n t i r ?. apply Media. lia.
  - intros t ?. apply Safe. lia.
Qed.

Lemma ok_append W low high visible newest c d l : images_ok W low high visible newest c d ->
  framed l = true ->
  images_ok (update W (S high) (Records newest l)) low (S high) visible newest c d.
Proof.
  intros [? Homes Frames ? ? ? ? Safe] ?.
  assert (forall x, honest W low high d x ->
                    honest (update W (S high) (Records newest l)) low (S high) d x).
  { intros x Old n t i r A B C. destruct (Old n t i r A B C). rewrite update_other by lia. auto. }
  split; auto; try lia.
  - intros t u ?. pose proof (Homes t u). pose proof (Homes t t). cases; simpl; lia.
  - intros t ?. cases; auto. apply Frames. lia.
  - intros t ?. rewrite update_other by lia. auto.
Qed.

(* Once every log is closed on the media, the timestamps after the cut are free. *)
Lemma ok_forget W low high newest c d mark : images_ok W low high mark newest c d ->
  (forall n, n <= newest -> counts d n (S mark) = false) -> images_ok W low mark mark newest c d.
Proof.
  intros [? Homes Frames ? ? ? ? ?] Closed.
  assert (forall x, honest W low high d x -> honest W low mark d x).
  { intros x Old n t i r A B C. destruct (Old n t i r A B C) as (? & <- & ?). split; auto.
    destruct (le_lt_dec t mark) as [|Later]; auto. apply (counts_earlier _ _ (S mark)) in B; auto.
    rewrite Closed in B; [easy|]. apply (Homes t t). lia. }
  split; auto; try lia; intros; [apply Homes|apply Frames]; lia.
Qed.
