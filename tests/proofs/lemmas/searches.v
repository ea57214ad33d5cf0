(* What holds of a search wherever it is: its snapshot is live, and the copy that was the latest
   when it began is one that it does not pass over. *)
From mckv Require Export books.

Lemma upserted_later newer h w k c : upserted h w k c -> upserted (newer ++ h) w k c.
Proof. induction newer; simpl; auto. Qed.

Lemma first_visible began l c : descending l -> ts c <= began -> In c l ->
  match visible (At began) l with d :: _ => ts c <= ts d | [] => False end.
Proof.
  intros D%(descending_filter (fun d => sees (At began) (ts d))) ?%Nat.leb_le ?.
  assert (I : In c (visible (At began) l)) by now apply filter_In.
  unfold visible in *. destruct (filter _ l); [easy|]. destruct I as [->|]; auto. now apply D.
Qed.

Lemma search_origin s x t w k since began pinned n :
  client (effect s x) t = Searching w k since began pinned n ->
  (exists m, client s t = Searching w k since began pinned m) \/
  x = Call t (Read w k) /\ since = ts (latest (history s) w k) /\ began = clock s.
Proof.
  destruct x as [u q|u| | | | | | | | | | | |]; simpl; each_outcome; simpl; cases; eauto; try easy.
  - destruct q; try easy. intros [= -> -> <- <-]. auto.
  - destruct (client s u); try easy. simpl. destruct (candidates _ _ _ _); [|easy].
    destruct (target _); [|easy]. intros [= -> -> -> -> ->]. eauto.
Qed.

Lemma search_began s t w k since began pinned : reachable s -> forall n,
  client s t = Searching w k since began pinned n ->
  since <= began <= clock s /\ exists c, ts c = since /\ upserted (history s) w k c.
Proof.
  induction 1 as [|s x R IH E]; [easy|]. intros n Origin%search_origin.
  destruct (history_step s x R E) as [newer ->]. pose proof (clock_step s x R).
  pose proof (latest_bound (history s) w k) as Bound. rewrite history_length in Bound by auto.
  destruct Origin as [[m (? & c & ? & ?)%IH]|(_ & -> & ->)];
    (split; [lia|eauto using upserted_later, latest_upserted]).
Qed.

Lemma searching_usable s t u k since began pinned : reachable s -> forall n,
  client s t = Searching (At u) k since began pinned n -> In u (snapshots s).
Proof.
  induction 1 as [|s x _ IH E]; [easy|]. intros n C.
  destruct (search_origin _ _ _ _ _ _ _ _ _ C) as [[m Old]|[-> _]]; [|now eapply E].
  specialize (IH m Old). destruct x; simpl; each_outcome; simpl; auto; try easy.
  apply in_in_remove; auto. intros ->. now apply E in Old.
Qed.
