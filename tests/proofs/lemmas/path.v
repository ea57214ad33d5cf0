(* The invariant for one key in one view, and the changes to one or two slots that preserve it.
   It is local: it speaks of single nodes and single edges, with the help of a ghost mark on each
   node. *)
From mckv Require Export basics.

Record mark := Mark {
  born : bool;        (* an edge or a search may point to it *)
  stamp : timestamp;  (* a search that is here will answer with a copy at least this new *)
  live : bool;        (* on the key's path from the root *)
  horizon : nat;      (* if not live, the last epoch whose searches may be here *)
  unsettled : bool    (* between the two publications of a merge or a split *)
}.

(* A search that pinned epoch e may be at a node so marked. *)
Definition admits (a : mark) (e : nat) : Prop := live a = true \/ e <= horizon a.

Definition above (t : timestamp) (l : list copy) : Prop := forall c, In c l -> t <= ts c.

Lemma above_le t u l : above t l -> u <= t -> above u l.
Proof. intros A L c ?%A. lia. Qed.

Lemma above_nil t : above t [].
Proof. easy. Qed.

Lemma above_zero l : above 0 l.
Proof. red; lia. Qed.

Definition restamp (a : mark) t u := Mark (born a) t (live a) (horizon a) u.

Section Path.
  (* `floor` is a lower bound on the epochs of all present and future searches. *)
  Variables (up : copy -> Prop) (floor epoch : nat).

  Definition erased_since (t : timestamp) : Prop := exists u, t <= u /\ up (Copy Tombstone u).

  Definition holds (l : list copy) (t : timestamp) : Prop :=
    (forall c, In c l -> up c) /\ descending l /\ forall c, hd_error l = Some c -> t = ts c.

  Definition node_ok (x : slot) (a : mark) : Prop :=
    holds (copies x) (stamp a) /\ horizon a <= epoch /\
    (live a = false -> copies x = []) /\
    (copies x = [] -> next x = Stop -> admits a floor -> erased_since (stamp a)) /\
    (is_link (next x) -> copies x = [] /\ born a = true /\ (live a = true -> unsettled a = true)).

  Definition edge_ok (x : slot) (a b : mark) : Prop :=
    born b = true /\ (copies x = [] -> stamp a <= stamp b) /\
    (live a = true ->
     live b = true /\ stamp b <= stamp a /\ (unsettled a = false -> above (stamp b) (copies x))) /\
    (live b = false -> horizon a <= horizon b) /\
    (live b = true -> live a = false -> is_link (next x)).

  Definition points (g : node -> slot) x y : Prop := target (next (g x)) = Some y.

  (* Nothing is dropped in DRAM: of the upserted copies up to `top`, l has all but the oldest, and
     those are no newer than `beneath`. This is what lets a search pass over newer ones. *)
  Definition covers (l : list copy) (top beneath : timestamp) : Prop :=
    forall c, up c -> ts c <= top -> In c l \/ ts c <= beneath /\ above (ts c) l.

  Definition gapless (x : slot) (top : timestamp) (a : node -> mark) : Prop :=
    match target (next x) with
    | Some m => covers (copies x) top (stamp (a m))
    | None => exists t, covers (copies x) top t /\ erased_since t /\ t <= top /\ above t (copies x)
    end.

  Record path_ok (g : node -> slot) (a : node -> mark) : Prop := {
    each_node x : node_ok (g x) (a x);
    each_edge x y : points g x y -> edge_ok (g x) (a x) (a y);
    proper x y : points g x y -> y <> x /\ y <> root;
    one_way_in x x' y :
      points g x y -> points g x' y -> live (a x) = true -> live (a x') = true -> x = x';
    some_way_in y : live (a y) = true -> y = root \/ exists x, live (a x) = true /\ points g x y;
    root_live : live (a root) = true /\ born (a root) = true;
    no_gap n : ~ stored n -> live (a n) = true /\ gapless (g n) (stamp (a n)) a
  }.

  Lemma path_ext g a g' a' :
    path_ok g a -> (forall x, g' x = g x) -> (forall x, a' x = a x) -> path_ok g' a'.
  Proof.
    intros [? ? ? ? ? ? NoGap] G A. split; unfold points in *; intros *; rewrite ?G, ?A; eauto.
    - setoid_rewrite G. setoid_rewrite A. auto.
    - intros [L Gap]%NoGap. split; auto. unfold gapless in *.
      destruct (target _); now rewrite ?A.
  Qed.

  Lemma covers_le l top t u : covers l top t -> t <= u -> covers l top u.
  Proof. intros C ? c U [|[]]%(C c U); auto. right. split; auto; lia. Qed.

  Lemma covers_app l l' top middle t :
    covers l top middle -> covers l' middle t -> covers (l ++ l') top t.
  Proof.
    intros C C' c U [|[[|[]]%(C' c U) ?]]%(C c U); auto using in_or_app.
    right. split; auto. intros d [|]%in_app_or; auto.
  Qed.

  Lemma gapless_grows x top a b : gapless x top a ->
    (forall m, target (next x) = Some m -> stamp (a m) <= stamp (b m)) -> gapless x top b.
  Proof. unfold gapless. destruct (target _); eauto using covers_le. Qed.

  Lemma holds_nil t : holds [] t.
  Proof. easy. Qed.

  Lemma holds_below l t c : holds l t -> In c l -> ts c <= t.
  Proof.
    destruct l as [|d l]; [easy|]. intros (_ & [D _] & H). rewrite (H d eq_refl).
    intros [->|]; auto.
  Qed.

  Lemma erased_le t u : erased_since t -> u <= t -> erased_since u.
  Proof. intros (v & ? & ?) ?. exists v. split; auto; lia. Qed.

  Hint Resolve above_le above_nil above_zero holds_nil erased_le : core.

  Ltac local :=
    unfold node_ok, edge_ok, admits, restamp in *; simpl in *; unpack; splits; auto;
    intuition (try congruence; try lia; eauto).

  (* New copies and a new stamp for one node. *)
  Lemma path_set g a n l t u :
    let x := Slot l (next (g n)) in
    let b := restamp (a n) t u in
    path_ok g a -> node_ok x b -> stamp (a n) <= t ->
    (forall y, points g n y -> edge_ok x b (a y)) ->
    (t = stamp (a n) \/
     forall p, points g p n -> live (a p) = true -> t <= stamp (a p) /\ unsettled (a p) = true) ->
    (~ stored n -> gapless (g n) (stamp (a n)) a -> gapless x t a) ->
    path_ok (update g n x) (update a n b).
  Proof.
    intros x b P N T Out Into Gap.
    assert (E : forall p y, points (update g n x) p y <-> points g p y)
      by (intros; unfold points; now cases).
    assert (L : forall p, live (update a n b p) = live (a p)) by (intros; now cases).
    split; intros *; rewrite ?E, ?L; try apply P.
    - cases. apply P.
    - intros Q. pose proof (proper _ _ P _ _ Q). pose proof (each_edge _ _ P _ _ Q).
      cases; auto; [tauto|]. subst b. clear N Out E L Gap.
      destruct Into as [->|Into]; [|specialize (Into _ Q)]; local.
    - setoid_rewrite E. setoid_rewrite L. apply P.
    - destruct (root_live _ _ P). cases; now subst.
    - intros Dram. destruct (no_gap _ _ P _ Dram). split; auto.
      apply (gapless_grows _ _ a); intros; cases; subst; auto.
  Qed.

  Lemma path_unsettle g a n :
    path_ok g a -> path_ok g (update a n (restamp (a n) (stamp (a n)) true)).
  Proof.
    intros P. eapply path_ext; [apply (path_set g a n (copies (g n)) (stamp (a n)) true)| |]; auto.
    - pose proof (each_node _ _ P n). local.
    - intros y ?%(each_edge _ _ P). local.
    - intros; cases. now destruct (g n).
  Qed.

  (* Newer copies arrive: an upsert, or the child's half of a merge. *)
  Lemma path_push g a n c l :
    path_ok g a -> live (a n) = true -> unsettled (a n) = false ->
    holds (c :: l) (ts c) -> above (stamp (a n)) (c :: l) ->
    (~ stored n -> covers (c :: l) (ts c) (stamp (a n))) ->
    (forall p, points g p n -> live (a p) = true ->
               ts c <= stamp (a p) /\ unsettled (a p) = true) ->
    path_ok (update g n (Slot ((c :: l) ++ copies (g n)) (next (g n))))
            (update a n (restamp (a n) (ts c) false)).
  Proof.
    intros P L U (Up & D & _) A Covers Into. pose proof (each_node _ _ P n) as N.
    pose proof (A c (in_eq _ _)). apply path_set; auto.
    - assert (holds ((c :: l) ++ copies (g n)) (ts c)); [|local].
      destruct N as (N & _). split; [|split].
      + intros d [|]%in_app_or; auto. now apply N.
      + apply descending_app. splits; auto; [apply N|].
        intros d e ?%A ?%(holds_below _ _ _ N). lia.
      + now intros ? [= <-].
    - intros y E%(each_edge _ _ P).
      assert (above (stamp (a y)) ((c :: l) ++ copies (g n))); [|clear N; local].
      destruct E as (_ & _ & E & _). destruct (E L) as (_ & ? & B).
      intros d [?%A|?%B]%in_app_or; auto; lia.
    - intros C%Covers. unfold gapless. cbn [next copies].
      destruct (target _); [now apply covers_app|]. intros (t & ? & ? & ? & B).
      exists t. splits; eauto using covers_app; [lia|]. intros d [?%A|?%B]%in_app_or; lia.
  Qed.

  Lemma path_trim g a n l :
    path_ok g a -> trimmed (next (g n)) (copies (g n)) l -> (~ stored n -> l = copies (g n)) ->
    path_ok (update g n (Slot l (next (g n)))) a.
  Proof.
    intros P (I & D & H) Whole. pose proof (each_node _ _ P n) as N.
    assert (copies (g n) = [] -> l = []) by (intros E; rewrite E in I; now apply incl_l_nil).
    assert (Emptied : l = [] ->
              copies (g n) = [] \/ next (g n) = Stop /\ erased_since (stamp (a n))).
    { intros ->. destruct N as ((Up & _ & T) & _), (copies (g n)); auto.
      destruct H as [|(_ & ? & t & [= ->])]; [easy|]. right. split; auto.
      exists t. rewrite (T _ eq_refl). simpl in *; auto. }
    eapply path_ext; [apply (path_set g a n l (stamp (a n)) (unsettled (a n)))| |]; auto.
    - assert (holds l (stamp (a n))); [|clear H Whole; local].
      destruct N as ((Up & ? & T) & _). split; [|split]; auto.
      destruct H as [->|(-> & _)]; easy.
    - intros y Q. pose proof (each_edge _ _ P _ _ Q).
      assert (next (g n) <> Stop) by (intros E; red in Q; now rewrite E in Q).
      assert (above (stamp (a y)) (copies (g n)) -> above (stamp (a y)) l) by (unfold above; auto).
      clear N H Whole. local.
    - now intros ->%Whole.
    - intros; cases. now destruct (a n).
  Qed.

  Definition older_first (moves : copy -> bool) : Prop :=
    forall c d, moves c = true -> ts d <= ts c -> moves d = true.

  (* The parent's half of a merge. *)
  Lemma path_shed g a n m moves c l :
    path_ok g a -> older_first moves -> filter moves (copies (g n)) = c :: l ->
    next (g n) = Down m -> stamp (a m) = ts c ->
    path_ok (update g n (Slot (filter (fun d => negb (moves d)) (copies (g n))) (next (g n))))
            (update a n (restamp (a n) (stamp (a n)) false)).
  Proof.
    intros P O F E T. pose proof (each_node _ _ P n) as N.
    assert (Q : points g n m) by (red; now rewrite E).
    pose proof (each_edge _ _ P _ _ Q) as Edge.
    assert (In c (copies (g n)) /\ moves c = true) as [I M]
      by (apply filter_In; rewrite F; apply in_eq).
    set (rest := filter (fun d => negb (moves d)) (copies (g n))).
    assert (above (stamp (a m)) rest).
    { intros d [_ S]%filter_In. destruct (le_lt_dec (ts d) (ts c)) as [L|]; [|lia].
      now rewrite (O _ _ M L) in S. }
    assert (holds rest (stamp (a n)) /\ (rest = [] -> stamp (a n) <= stamp (a m))).
    { destruct N as ((Up & D & Hd) & _). unfold holds.
      assert (forall d, In d rest -> up d) by (intros d [? _]%filter_In; auto).
      assert (descending rest) by now apply descending_filter.
      subst rest. destruct (copies (g n)) as [|d ds]; [easy|]. rewrite (Hd d eq_refl).
      simpl in *. destruct (moves d) eqn:Md; simpl in *; splits; auto; try easy.
      - rewrite filter_none; [easy|]. intros e ?%D. now rewrite (O d e).
      - injection F as <-. lia.
      - now intros ? [= <-]. }
    assert (copies (g n) <> []) by (intros Z; now rewrite Z in I).
    apply path_set; auto.
    - unfold node_ok in *. rewrite E in *. clear Edge. local.
    - intros y Y. replace y with m by (unfold points in *; congruence). clear N. local.
    - intros _. unfold gapless. rewrite E. simpl. intros C d U [Here|[? A]]%(C d U).
      + destruct (moves d) eqn:Md; [right|left; apply filter_In; now rewrite Md].
        assert (Moved : descending (c :: l) /\ In d (c :: l)).
        { rewrite <- F. split; [apply descending_filter, N|now apply filter_In]. }
        assert (ts d <= stamp (a m)); [|eauto].
        rewrite T. destruct Moved as [[? _] [->|]]; auto.
      + right. split; auto. intros e [? _]%filter_In. auto.
  Qed.

  (* A stamp for an empty node just below x. *)
  Definition fits_below (g : node -> slot) (a : node -> mark) (n : node) (t : timestamp) : Prop :=
    match target (next (g n)) with
    | Some y => t = stamp (a y)
    | None => t <= stamp (a n) /\ above t (copies (g n)) /\
              (copies (g n) = [] -> t = stamp (a n)) /\ (admits (a n) floor -> erased_since t)
    end /\ (~ stored n -> covers (copies (g n)) (stamp (a n)) t).

  Lemma something_fits g a n : up (Copy Tombstone 0) -> path_ok g a -> exists t, fits_below g a n t.
  Proof.
    intros Origin P. pose proof (no_gap _ _ P n) as Gap. unfold fits_below, gapless in *.
    destruct (each_node _ _ P n) as (_ & _ & _ & Erased & _).
    destruct (target (next (g n))) as [y|] eqn:E; [exists (stamp (a y)); tauto|].
    destruct (copies (g n)) as [|c l].
    - exists (stamp (a n)). splits; auto; [now destruct (next (g n)); auto|].
      intros _ c _ ?. auto.
    - destruct (le_lt_dec 2 n).
      + exists 0. splits; auto with arith; try easy. now exists 0.
      + destruct Gap as (_ & t & ?); [unfold stored; lia|]. now exists t.
  Qed.

  (* A fresh node m goes between n and its successor. Either n keeps its copies and has an edge down
     to m, or m takes them and n has a link. *)
  Lemma path_interpose g a n m (split : bool) t :
    let an := restamp (a n) (stamp (a n)) (split && live (a n)) in
    let am := Mark true t (live (a n)) (horizon (a n)) false in
    let xn := if split then Slot [] (Link m) else Slot (copies (g n)) (Down m) in
    let xm := Slot (if split then copies (g n) else []) (next (g n)) in
    path_ok g a -> n <> m -> stored m -> born (a m) = false -> unsettled (a n) = false ->
    (if split then t = stamp (a n) /\ stored n /\ born (a n) = true else fits_below g a n t) ->
    path_ok (update (update g m xm) n xn) (update (update a m am) n an).
  Proof.
    intros an am xn xm P Ne Stored Unborn Settled T.
    assert (NotRoot : m <> root) by (destruct (root_live _ _ P); congruence).
    assert (Fresh : forall x, ~ points g x m) by (intros x [? _]%(each_edge _ _ P); congruence).
    assert (Dead : live (a m) <> true).
    { intros [|(x & _ & ?%Fresh)]%(some_way_in _ _ P); auto. }
    assert (E : forall x y, points (update (update g m xm) n xn) x y <->
              x = n /\ y = m \/ x = m /\ points g n y \/ x <> n /\ x <> m /\ points g x y).
    { intros; unfold points; cases; destruct split; simpl; intuition congruence. }
    assert (L : forall x, live (update (update a m am) n an x) = live (a (if x =? m then n else x)))
      by (intros; now cases).
    pose proof (each_node _ _ P n) as N.
    assert (Out : forall y, points g n y -> edge_ok (g n) (a n) (a y)) by apply P.
    split; intros *; rewrite ?E, ?L.
    - clear E L. cases; [| |apply P]; subst an am xn xm.
      + destruct split; local.
      + destruct split; [destruct T as [-> _]; local|]. destruct T as [T _].
        unfold node_ok in *. destruct (next (g n)); local.
    - clear E L. intros [[-> ->]|[[-> Q]|(? & ? & Q)]].
      + cases. subst an am xn xm. destruct split; [local|]. destruct T as [T _].
        unfold points in Out. clear N.
        destruct (target (next (g n))); [specialize (Out _ eq_refl)|clear Out]; subst; local.
      + destruct (proper _ _ P _ _ Q). specialize (Out _ Q). cases.
        subst am xm. unfold fits_below in T. rewrite Q in T.
        clear N. destruct split; [destruct T as [-> _]|destruct T as [-> _]]; local.
      + pose proof (each_edge _ _ P _ _ Q). cases; auto.
    - intros [[-> ->]|[[-> Q]|(_ & _ & Q)]]; auto; destruct (proper _ _ P _ _ Q); auto.
      split; auto. intros ->. now apply Fresh in Q.
    - clear E L. pose proof (one_way_in _ _ P x x' y). pose proof (one_way_in _ _ P x n y).
      pose proof (one_way_in _ _ P n x' y). clear N Out T.
      intros [[-> ->]|[[-> Q]|(? & ? & Q)]] [[? ?]|[[? Q']|(? & ? & Q')]]; subst; auto;
        try (now apply Fresh in Q); try (now apply Fresh in Q'); cases; intuition congruence.
    - setoid_rewrite E. setoid_rewrite L. clear E L. destruct (Nat.eqb_spec y m) as [->|].
      + right. exists n. cases; auto.
      + intros [|(x & ? & ?)]%(some_way_in _ _ P); auto. right.
        exists (if x =? n then m else x). cases; auto 6.
    - destruct (root_live _ _ P). cases; now subst.
    - clear E L. intros Dram. destruct (no_gap _ _ P _ Dram) as [? Gap].
      split; cases; subst; auto; try easy.
      + destruct split; [tauto|]. unfold gapless. simpl. cases. now apply T.
      + apply (gapless_grows _ _ a _ Gap). intros y Q. cases; subst; auto.
  Qed.

  Definition passed (a : mark) : mark :=
    Mark (born a) (stamp a) false (if live a then epoch else horizon a) false.

  (* p's edge to an empty node n now goes where n's does. *)
  Lemma path_bypass g a p n e :
    path_ok g a -> next (g p) = Down n -> stored n -> unsettled (a p) = false ->
    copies (g n) = [] ->
    e = Stop /\ next (g n) = Stop \/
    (exists m, e = Down m /\ next (g n) = Link m /\ m <> p /\ live (a m) = live (a n)) ->
    path_ok (update g p (Slot (copies (g p)) e)) (update a n (passed (a n))).
  Proof.
    intros P D Stored Settled Empty Cases.
    assert (target e = target (next (g n)) /\ target e <> Some p /\ ~ is_link e)
      as (Same & NoLoop & NoLink)
      by (destruct Cases as [[-> ->]|(m & -> & -> & ? & _)]; simpl; intuition congruence).
    assert (Up : forall y, points g n y -> is_link (next (g n)) /\ live (a y) = live (a n)).
    { unfold points. destruct Cases as [[_ ->]|(m & _ & -> & _ & ?)]; now intros y [= <-]. }
    clear Cases.
    assert (Q : points g p n) by (red; now rewrite D).
    destruct (proper _ _ P _ _ Q) as [Ne NotRoot]. pose proof (each_edge _ _ P _ _ Q) as PN.
    assert (Both : live (a n) = live (a p)).
    { red in PN. rewrite D in PN. destruct (live (a n)), (live (a p)); local. }
    assert (E : forall x y, points (update g p (Slot (copies (g p)) e)) x y <->
                            points g (if x =? p then n else x) y)
      by (intros; unfold points; cases; simpl; now rewrite ?Same).
    assert (L : forall x, live (update a n (passed (a n)) x) = true <->
                          x <> n /\ live (a x) = true) by (intros; cases; simpl; easy || tauto).
    pose proof (each_node _ _ P n) as N.
    split; intros *; rewrite ?E, ?L.
    - clear E L Up. cases; [| |apply P].
      + assert (e = Stop -> next (g n) = Stop) by (intros ->; now destruct (next (g n))).
        pose proof (each_node _ _ P p).
        pose proof (Nat.le_trans floor (horizon (a p)) (horizon (a n))).
        destruct (live (a p)) eqn:?; local.
      + clear PN Both. unfold passed. destruct (live (a n)) eqn:?; local.
    - clear E L. intros X. pose proof (each_edge _ _ P _ _ X). destruct (proper _ _ P _ _ X).
      destruct N as (_ & ? & _). unfold passed. cases; auto.
      + specialize (Up _ X). destruct (live (a p)) eqn:?; local.
      + specialize (Up _ X). clear PN. destruct (live (a n)) eqn:?; local.
      + pose proof (one_way_in _ _ P _ _ _ X Q). destruct (each_node _ _ P x) as (_ & ? & _).
        clear PN Up. destruct (live (a n)) eqn:?, (live (a x)) eqn:?; local.
    - intros X. destruct (proper _ _ P _ _ X). unfold points in X. cases; split; congruence.
    - clear E L. intros X X' [? ?] [? ?]. pose proof (one_way_in _ _ P _ _ _ X X') as U.
      cases; auto; rewrite ?Both in U; specialize (U ltac:(auto) ltac:(auto)); congruence.
    - setoid_rewrite E. setoid_rewrite L. clear E L.
      intros [? [|(x & ? & X)]%(some_way_in _ _ P)]; auto. right.
      exists (if x =? n then p else x). unfold points in *. cases; splits; auto; congruence.
    - destruct (root_live _ _ P). cases; auto.
    - clear E L. intros Dram. destruct (no_gap _ _ P _ Dram) as [Live Gap].
      split; [split; auto; now intros ->|].
      apply (gapless_grows _ _ a); [|intros; cases; now subst]. cases; subst; try easy.
      unfold gapless in *. rewrite D in Gap. simpl. rewrite Same.
      destruct (target (next (g n))) as [y|] eqn:Y.
      + apply (covers_le _ _ _ _ Gap). now apply (each_edge _ _ P n y Y).
      + exists (stamp (a n)). destruct PN as (_ & _ & (? & ? & ?) & _); auto. splits; auto.
        apply N; [auto|now destruct (next (g n))|now left].
  Qed.

  (* A link goes once no search can be at its node. *)
  Lemma path_unlink g a n :
    path_ok g a -> live (a n) = false -> horizon (a n) < floor ->
    path_ok (update g n (Slot (copies (g n)) Stop)) a.
  Proof.
    intros P Dead Old.
    assert (E : forall x y, points (update g n (Slot (copies (g n)) Stop)) x y <->
                            x <> n /\ points g x y)
      by (intros; unfold points; cases; easy || tauto).
    split; intros *; rewrite ?E.
    - pose proof (each_node _ _ P x). clear E. cases. local.
    - intros []. cases. now apply P.
    - intros []. now apply P.
    - intros [] []. now apply (one_way_in _ _ P _ _ y).
    - intros [|(x & ? & ?)]%(some_way_in _ _ P); auto. right. exists x. rewrite E.
      splits; congruence.
    - apply P.
    - intros []%(no_gap _ _ P). cases; auto.
  Qed.
End Path.

Lemma path_weaken (up up' : copy -> Prop) floor floor' epoch epoch' g a :
  path_ok up floor epoch g a -> (forall c, up c -> up' c) -> floor <= floor' -> epoch <= epoch' ->
  (forall n c, ~ stored n -> up' c -> ts c <= stamp (a n) -> up c) ->
  path_ok up' floor' epoch' g a.
Proof.
  intros P U F E Old. split; try apply P.
  - intros x. destruct (each_node _ _ _ _ _ P x) as ((? & ? & ?) & ? & ? & S & ?).
    unfold node_ok, holds. splits; auto; [lia|]. intros ? ? A.
    destruct S as (u & ? & ?); auto; [destruct A; [left|right]; auto; lia|]. exists u; auto.
  - intros n Dram. destruct (no_gap _ _ _ _ _ P n Dram) as [? Gap]. split; auto.
    unfold gapless, covers, erased_since in *. destruct (target _); eauto.
    destruct Gap as (t & ? & (u & ? & ?) & ?). exists t. split; eauto.
Qed.

Definition forget (a : mark) : mark := Mark (born a) (stamp a) (live a) 0 false.

(* After a crash there are no links, and no search from before. *)
Lemma path_reopen up floor epoch g a :
  path_ok up floor epoch g a -> (forall x, unsettled (a x) = false) ->
  path_ok up 1 1 (fun x => strip (g x)) (fun x => forget (a x)).
Proof.
  intros P Settled.
  assert (E : forall x y, points (fun x => strip (g x)) x y ->
                          points g x y /\ ~ is_link (next (g x)))
    by (unfold points; simpl; intros x y; now destruct (next (g x))).
  split.
  - intros x. pose proof (each_node _ _ _ _ _ P x) as N. specialize (Settled x).
    unfold node_ok, admits in *; simpl.
    destruct (next (g x)); simpl in *; intuition (congruence || lia).
  - intros x y [Q%(each_edge _ _ _ _ _ P) ?]%E. unfold edge_ok in *; simpl. intuition.
  - intros x y [? _]%E. now apply P.
  - intros x x' y [? _]%E [? _]%E. now apply (one_way_in _ _ _ _ _ P _ _ y).
  - intros y [|(x & L & Q)]%(some_way_in _ _ _ _ _ P); auto. right. exists x. split; auto.
    destruct (each_node _ _ _ _ _ P x) as (_ & _ & _ & _ & N). rewrite Settled in N.
    unfold points in *; simpl. destruct (next (g x)); simpl in *; intuition congruence.
  - apply P.
  - intros n [L Gap]%(no_gap _ _ _ _ _ P). split; auto.
    destruct (each_node _ _ _ _ _ P n) as (_ & _ & _ & _ & N). rewrite Settled in N.
    unfold gapless in *; simpl. destruct (next (g n)); simpl in *; intuition congruence.
Qed.
