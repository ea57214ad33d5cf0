(* Search recency and atomic upserts give linearizability. Nothing here knows about nodes.

   Where a search takes effect depends on what it will find, which is not known yet. So the
   induction shows that the atomic map can match the trace for every guess at what the searches
   under way will find. *)
From mckv Require Export basics.

Definition matches tr h (p : thread -> phase) : Prop :=
  exists q, atomic tr h q /\ forall t, q t = p t.

Lemma finitely_many tr h p : atomic tr h p -> exists bound, forall t, bound <= t -> p t = Outside.
Proof.
  induction 1; try (now exists 0); destruct IHatomic as [bound IH];
    exists (S t + bound); intros; cases; (apply IH || exfalso); lia.
Qed.

Definition may_read (h : upserts) (before now : phase) : Prop :=
  now = before \/
  exists w k, before = Waiting (Read w k) /\ now = Answered (answer h (Read w k)).

(* Any number of waiting searches can take effect at once. *)
Lemma read_now tr h p p' :
  atomic tr h p -> (forall t, may_read h (p t) (p' t)) -> matches tr h p'.
Proof.
  intros A May. destruct (finitely_many _ _ _ A) as [bound Bound].
  assert (Rest : forall t, bound <= t -> p t = p' t).
  { intros t E%Bound. destruct (May t); unpack; congruence. }
  clear Bound. revert p A May Rest. induction bound as [|t IH]; intros p A May Rest.
  - exists p. auto with arith.
  - destruct (May t) as [Same|(w & k & W & Now)].
    + apply (IH p); auto. intros u ?. destruct (Nat.eq_dec u t); [congruence|apply Rest; lia].
    + apply (IH _ (atomic_effect _ _ _ _ _ A W)); intros u; cases; auto; [now left|].
      intros. apply Rest. lia.
Qed.

Definition guessed (x : stage) (guess : option copy) : phase :=
  match x, guess with
  | Free, _ => Outside
  | Begun (Read _ _) _, Some c => Answered (Got (val c))
  | Begun q _, _ => Waiting q
  | Finished r, _ => Answered r
  end.

Definition plausible h (p : thread -> stage) (guess : thread -> option copy) : Prop :=
  forall t w k since c,
    p t = Begun (Read w k) since -> guess t = Some c -> since <= ts c /\ upserted h w k c.

Lemma guessed_nothing q since : guessed (Begun q since) None = Waiting q.
Proof. now destruct q. Qed.

(* The guess without the copies that are newer than h. *)
Definition known (h : upserts) (guess : option copy) : option copy :=
  match guess with Some c => if ts c <=? length h then guess else None | None => None end.

Lemma upserted_before h q w k c : upserted (after h q) w k c ->
  if ts c <=? length h then upserted h w k c else c = latest (after h q) w k.
Proof.
  destruct (Nat.leb_spec (ts c) (length h)), q; simpl after; auto;
    try (intros ?%upserted_bound; lia).
  - intros. now apply (upserted_earlier b).
  - intros [|?%upserted_bound]; auto; lia.
Qed.

Lemma every_guess tr h p : multicopy tr h p ->
  forall guess, plausible h p guess -> matches tr h (fun t => guessed (p t) (guess t)).
Proof.
  induction 1 as [|tr h p t q _ IH At|tr h p t q since _ IH At|tr h p t w k since v _ IH At Recent
                 |tr h p t r _ IH At|tr h p _ IH]; intros guess G.
  - eexists. split; [constructor|easy].
  - destruct (IH guess) as (a & A & Same);
      [intros u w k first c; specialize (G u w k first c); cases; auto|].
    eapply read_now; [apply (atomic_call _ _ _ t q A); now rewrite Same, At|].
    intros u. specialize (G u). cases; [|now left].
    destruct q as [w k| |], (guess t) as [c|]; try now left.
    destruct (G _ _ _ _ eq_refl eq_refl) as [? U]. right. exists w, k. simpl.
    now rewrite <- (upserted_newest _ _ _ _ U).
  - destruct (IH (update (fun u => known h (guess u)) t None)) as (a & A & Same).
    { intros u w k first c B. specialize (G u w k first c). cases. unfold known.
      destruct (guess u) as [d|]; [|easy]. destruct (ts d <=? _) eqn:Old; intros [= ->].
      destruct G as [? U%upserted_before]; auto. now rewrite Old in U. }
    eapply read_now; [apply (atomic_effect _ _ _ t q A)|].
    { now rewrite Same, At, update_same, guessed_nothing. }
    intros u. specialize (G u). specialize (Same u). cases; [now left|]. rewrite Same.
    destruct (p u) as [|[w k| |] first|], (guess u) as [c|]; try now left.
    destruct (G _ _ _ _ eq_refl eq_refl) as [_ U%upserted_before]. simpl.
    destruct (ts c <=? _); [now left|right]. exists w, k. simpl. now rewrite <- U.
  - destruct Recent as (found & ? & ?).
    destruct (IH (update guess t (Some (Copy v found)))) as (a & A & Same).
    { intros u w' k' first c B E. specialize (G u w' k' first c). cases; auto.
      rewrite At in B. injection B as <- <- <-. now injection E as <-. }
    exists a. split; auto. intros u. rewrite Same. cases. now rewrite At.
  - destruct (IH guess) as (a & A & Same);
      [intros u w k first c; specialize (G u w k first c); cases; auto|].
    eexists. split; [apply (atomic_return _ _ _ t r A); now rewrite Same, At|].
    intros; now cases.
  - destruct (IH (fun _ => None)) as (a & A & _); [easy|].
    eexists. split; [apply (atomic_crash _ _ _ A)|easy].
Qed.

Lemma multicopy_atomic tr h p : multicopy tr h p -> exists q, atomic tr h q.
Proof. intros M. destruct (every_guess _ _ _ M (fun _ => None)) as (q & ? & _); [easy|eauto]. Qed.

Lemma atomic_keeps tr h p : atomic tr h p ->
  forall t b, In (Returned t (Wrote b)) tr \/ p t = Answered (Wrote b) -> In b h.
Proof.
  induction 1 as [| |tr h p t q _ IH _| |]; intros u b [I|E]; simpl in *; try easy; cases;
    try (destruct I as [[=]|]; subst); eauto.
  all: destruct q; simpl; try discriminate; eauto. injection E. auto.
Qed.
