(* What holds of a search wherever it is: its snapshot is live, and the copy that was the latest
   when it began is one that it does not pass over. *)
From mckv Require Export books.

Lemma history_step s x : books s -> exists newer, history (effect s x) = newer ++ history s.
Proof.
  intros B. destruct x; simpl; try destruct (reply_of _); try now exists [].
  - destruct (todo s t); [now exists []|]. performed. eauto.
  - rewrite (log_ahead _ B). eauto.
Qed.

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
  destruct x as [u q|u| | | | | |u| | |]; simpl; try destruct (reply_of _); simpl; cases;
    eauto; try easy.
  - destruct q; try easy. intros [= -> -> <- <-]. auto.
  - destruct (client s u); try easy. simpl. destruct (candidates _ _ _ _); [|easy].
    destruct (target _); [|easy]. intros [= -> -> -> -> ->]. eauto.
  - destruct (todo s u) as [|[]]; simpl; cases; eauto.
Qed.

Lemma search_began s t w k since began pinned : reachable s -> forall n,
  client s t = Searching w k since began pinned n ->
  since <= began /\ exists c, ts c = since /\ upserted (history s) w k c.
Proof.
  induction 1 as [|s x R IH _]; [easy|]. intros n Origin%search_origin.
  destruct (history_step s x (reachable_books s R)) as [newer ->].
  destruct Origin as [[m (? & c & ? & ?)%IH]|(_ & -> & ->)]; [eauto using upserted_later|].
  split; [apply latest_bound|eauto using upserted_later, latest_upserted].
Qed.

Lemma searching_usable s t u k since began pinned : reachable s -> forall n,
  client s t = Searching (At u) k since began pinned n -> In u (snapshots s).
Proof.
  induction 1 as [|s x _ IH E]; [easy|]. intros n C.
  destruct (search_origin _ _ _ _ _ _ _ _ _ C) as [[m Old]|[-> _]]; [|now eapply E].
  specialize (IH m Old). destruct x; simpl; try destruct (reply_of _); auto; try easy.
  - apply in_in_remove; auto. intros ->. now apply E in Old.
  - now destruct (todo s t0) as [|[]].
Qed.
