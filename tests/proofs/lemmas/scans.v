(* The scan takes only placed writes, whole and in order, and passes over none that is whole. *)
From mckv Require Export images spans.

Lemma nth_error_last {A} (l : list A) a i r : nth_error (l ++ [a]) i = Some r ->
  nth_error l i = Some r \/ i = length l /\ r = a.
Proof.
  revert i. induction l as [|b l IH]; intros [|i]; simpl; auto;
    [intuition congruence|now destruct i|].
  intros [|[]]%IH; auto.
Qed.

Lemma prefix_length {A} (l full : list A) :
  (forall i r, nth_error l i = Some r -> nth_error full i = Some r) -> l = firstn (length l) full.
Proof.
  revert full. induction l as [|a l IH]; auto. intros [|b full] H; [discriminate (H 0 a eq_refl)|].
  injection (H 0 a eq_refl) as ->. simpl. f_equal. apply IH. intros i. apply (H (S i)).
Qed.

(* A prefix of a write is all of it exactly if its last record says so. *)
Lemma framed_prefix full l a : framed full = true ->
  (forall i r, nth_error (l ++ [a]) i = Some r -> nth_error full i = Some r) ->
  if ends_write a then l ++ [a] = full else S (length l) < length full.
Proof.
  intros [_ Ends]%framed_ends Prefix.
  assert (N : nth_error full (length l) = Some a)
    by (apply Prefix; now rewrite nth_error_app2, Nat.sub_diag).
  assert (length l < length full) by (apply nth_error_Some; congruence).
  rewrite (Ends _ _ N). destruct (Nat.eqb_spec (S (length l)) (length full)); [|lia].
  rewrite (prefix_length _ _ Prefix). apply firstn_all2. rewrite app_length. simpl. lia.
Qed.

Section Scans.
  Variables (W : timestamp -> write) (low high : timestamp).

  Definition whole_in (c : image) (t : timestamp) : Prop :=
    counts c (home (W t)) t = true /\ has_records c t (W t).

  Record scan_ok (c : image) (p : scan) : Prop := {
    reached_bounds : low <= reached p <= high;
    taken_span : taken p = span W low (reached p);
    taken_whole t : low < t <= reached p -> whole_in c t;
    partial_read i r : nth_error (partial p) i = Some r ->
      cell_at c (in_log p) (S (reached p)) i = Intact r /\ ends_write r = false;
    not_passed : reached p < high -> whole_in c (S (reached p)) ->
      in_log p <= home (W (S (reached p)))
  }.

  Lemma scan_starts c : low <= high -> scan_ok c (Scan 0 low [] []).
  Proof. split; simpl; try lia; [now rewrite span_empty|now intros [|]]. Qed.

  Lemma scan_closes c p n : scan_ok c p -> scan_ok (close_log n (reached p) c) p.
  Proof.
    intros [? ? Taken ? Passed]. split; auto; unfold whole_in; intros *; rewrite counts_closed.
    - intros T. destruct (Taken t T) as [-> ?]. split; auto. compare_all; [apply orb_true_r|lia].
    - intros ? [[]%andb_prop ?]. now apply Passed.
  Qed.

  Context {visible newest c d} (Ok : images_ok W low high visible newest c d).

  Lemma intact_placed n t i r : low < t -> counts c n t = true -> cell_at c n t i = Intact r ->
    t <= high /\ home (W t) = n /\ nth_error (records (W t)) i = Some r.
  Proof. intros ? ? C. apply (cache_honest _ _ _ _ _ _ _ Ok); [|apply Ok|rewrite C]; auto. Qed.

  Lemma partial_short p : scan_ok c p -> reached p < high ->
    counts c (in_log p) (S (reached p)) = true ->
    length (partial p) < length (records (W (S (reached p)))).
  Proof.
    intros [? _ _ Read _] ? Counts.
    assert (F : framed (records (W (S (reached p)))) = true) by (apply Ok; lia).
    destruct (partial p) as [|a l _] using rev_ind; [now apply framed_ends|].
    apply (framed_prefix _ l a) in F.
    - destruct (Read (length l) a) as [_ E]; [now rewrite nth_error_app2, Nat.sub_diag|].
      rewrite E in F. rewrite app_length. simpl. lia.
    - intros i r [C _]%Read. apply intact_placed in C; tauto || lia.
  Qed.

  Lemma read_intact n t i r :
    read_record c n t i = Some r <-> counts c n t = true /\ cell_at c n t i = Intact r.
  Proof. unfold read_record. destruct (counts c n t), (cell_at c n t i); intuition congruence. Qed.

  Lemma scan_steps p : scan_ok c p -> scan_ok c (scan_record c p).
  Proof.
    intros P. pose proof P as [? Span Taken Read Passed]. unfold scan_record.
    destruct (read_record _ _ _ _) as [a|] eqn:R.
    - apply read_intact in R as [Counts Cell].
      destruct (intact_placed _ (S (reached p)) _ _ ltac:(lia) Counts Cell) as (? & Home & _).
      assert (Cells : forall i r, nth_error (partial p ++ [a]) i = Some r ->
                                  cell_at c (in_log p) (S (reached p)) i = Intact r)
        by now intros i r [[]%Read|[-> ->]]%nth_error_last.
      assert (F : framed (records (W (S (reached p)))) = true) by (apply Ok; lia).
      apply (framed_prefix _ (partial p) a) in F;
        [|intros i r C%Cells; apply intact_placed in C; tauto || lia].
      destruct (ends_write a) eqn:Ends; split; cbn [reached taken partial in_log]; auto; try lia.
      + rewrite span_next, F, Span, <- Home by lia. now destruct (W _).
      + intros t ?. destruct (Nat.eq_dec t (S (reached p))) as [->|]; [|apply Taken; lia].
        unfold whole_in, has_records. now rewrite Home, <- F.
      + now intros [|].
      + intros ? _. rewrite <- Home. apply Ok. lia.
      + intros i r [|[-> ->]]%nth_error_last; auto.
    - split; cbn [reached taken partial in_log]; auto; [now intros [|]|]. intros Below Whole.
      apply Nat.le_neq. split; auto. intros Home. destruct Whole as [Counts Has].
      unfold has_records in Has. rewrite <- Home in *.
      pose proof (partial_short p P Below Counts) as Short%nth_error_Some.
      destruct (nth_error _ _) as [r|] eqn:N in Short; [|easy].
      rewrite (proj2 (read_intact _ _ _ r)) in R; auto; easy.
  Qed.

  Lemma scan_ends p : scan_ok c p -> newest < in_log p -> reached p < high ->
    ~ whole_in c (S (reached p)).
  Proof.
    intros P ? ? Passed%P; auto.
    pose proof (homes _ _ _ _ _ _ _ Ok (S (reached p)) (S (reached p))). lia.
  Qed.

  Lemma scan_reaches p : scan_ok c p -> newest < in_log p -> visible <= reached p.
  Proof.
    intros P Done. pose proof (reached_bounds _ _ P). destruct Ok as [? _ _ _ _ _ _ Safe].
    destruct (le_lt_dec visible (reached p)); auto. destruct (scan_ends p P Done); [lia|].
    split; apply Safe; lia.
  Qed.

  Lemma whole_is_placed t w : low < t -> has_whole c t w -> t <= high /\ whole_in c t.
  Proof.
    intros Above (F & Counts & Has).
    pose proof (fun i r N => intact_placed _ t i r Above Counts (Has i r N)) as Placed.
    destruct (framed_ends _ F) as [Some Ends]. unfold whole_in, has_records in *.
    destruct (records w) as [|a l _] using rev_ind; [easy|].
    assert (N : nth_error (l ++ [a]) (length l) = Datatypes.Some a)
      by now rewrite nth_error_app2, Nat.sub_diag.
    destruct (Placed _ _ N) as (? & -> & _).
    assert (All : framed (records (W t)) = true) by (apply Ok; lia).
    apply (framed_prefix _ l a) in All; [|now intros i r ?%Placed].
    rewrite (Ends _ _ N), app_length, Nat.add_1_r, Nat.eqb_refl in All. now rewrite <- All.
  Qed.

  Lemma scan_finds_cut p t : scan_ok c p -> newest < in_log p ->
    t <= reached p <-> forall u, low < u <= t -> exists w, has_whole c u w.
  Proof.
    intros P Done. pose proof (reached_bounds _ _ P). split.
    - intros ? u ?. exists (W u). split; [apply Ok|apply (taken_whole _ _ P)]; lia.
    - intros All. destruct (le_lt_dec t (reached p)); auto.
      destruct (All (S (reached p))) as [w []%whole_is_placed]; try lia.
      now destruct (scan_ends p P Done).
  Qed.

  (* The scan ends, because each record that it reads is the next of a placed write. *)
  Lemma scan_induction (Q : scan -> Prop) :
    (forall p, scan_ok c p -> newest < in_log p -> Q p) ->
    (forall p, in_log p <= newest -> Q (scan_record c p) -> Q p) -> forall p, scan_ok c p -> Q p.
  Proof.
    intros Done More p. remember (S newest - in_log p + (high - reached p)) as far eqn:Far.
    remember (length (records (W (S (reached p)))) - length (partial p)) as near eqn:Near.
    revert near p Far Near. induction far as [far Outer] using lt_wf_ind.
    induction near as [near Inner] using lt_wf_ind. intros p -> -> P.
    destruct (le_lt_dec (in_log p) newest); auto. apply More; auto.
    generalize (scan_steps p P). pose proof (reached_bounds _ _ P). unfold scan_record.
    destruct (read_record _ _ _ _) as [a|] eqn:R.
    - apply read_intact in R as [Counts Cell]. apply intact_placed in Cell as [? _]; auto; [|lia].
      pose proof (partial_short p P ltac:(lia) Counts). destruct (ends_write a).
      + eapply Outer; [|reflexivity..]. cbn [in_log reached]. lia.
      + eapply Inner; [|reflexivity..]. simpl. rewrite app_length. simpl. lia.
    - eapply Outer; [|reflexivity..]. cbn [in_log reached]. lia.
  Qed.
End Scans.
