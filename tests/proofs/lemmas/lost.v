(* A trace is not linearizable if a search misses a key that was put before it and never erased. *)
From mckv Require Export linearize.

Section Lost.
  Variable k : key.

  Definition spares (b : batch) : Prop := b k <> Some Tombstone.

  Definition harmless (e : event) : Prop :=
    match e with Called _ (Write b) => spares b | _ => True end.

  Lemma never_erased tr h p : atomic tr h p -> Forall harmless tr ->
    Forall spares h /\ forall t b, p t = Waiting (Write b) -> spares b.
  Proof.
    induction 1; rewrite ?Forall_cons_iff; intros Harmless; [easy|..];
      destruct IHatomic as [Done Waits]; try tauto; split; auto; try (intros u b E; cases; eauto).
    - injection E as ->. apply Harmless.
    - destruct q; simpl; eauto.
    - easy.
  Qed.

  Lemma still_there h b : Forall spares h -> In b h -> b k <> None ->
    val (latest h Present k) <> Tombstone.
  Proof.
    induction 1 as [|a h Spares _ IH]; [easy|]. red in Spares. simpl.
    destruct (a k) eqn:A; simpl; [congruence|]. intros [->|]; auto; congruence.
  Qed.

  Lemma search_finds t u b tr events h p : atomic events h p ->
    events = Called t (Read Present k) :: tr -> In (Returned u (Wrote b)) tr -> b k <> None ->
    Forall harmless tr ->
    p t = Waiting (Read Present k) \/ exists v, p t = Answered (Got v) /\ v <> Tombstone.
  Proof.
    intros A E Put Has Harmless. induction A as [| |events h p t' q A IH At| |]; try easy.
    - injection E as -> -> _. rewrite update_same. auto.
    - specialize (IH E). cases; auto. subst. destruct IH as [W|]; [|unpack; congruence].
      replace q with (Read Present k) by congruence. right. eexists. split; [reflexivity|].
      apply (still_there _ b); auto.
      + apply (never_erased _ _ _ A). now constructor.
      + apply (atomic_keeps _ _ _ A u). simpl. auto.
  Qed.

  Lemma lost_write_is_wrong t u b tr :
    In (Returned u (Wrote b)) tr -> b k <> None -> Forall harmless tr ->
    ~ linearizable (Returned t (Got Tombstone) :: Called t (Read Present k) :: tr).
  Proof.
    intros Put Has Harmless (h & p & A). remember (_ :: _) as events eqn:E in A.
    induction A as [| | |events h p t' r A _ At|]; auto; try easy. injection E as -> -> E.
    destruct (search_finds _ _ _ _ _ _ _ A E Put Has Harmless); unpack; congruence.
  Qed.
End Lost.
