(* Every state that the checker reaches treats the keys from `last_key` on alike, and has only idle
   threads from `thread_count` on. That is why it may look at no others. *)
From Coq Require Import Lia.
From mckv Require Export comparisons.

Section Bounded.
Variable b : bounds.

Definition level {A} (f : key -> A) : Prop := forall k, f k = f (min k (last_key b)).
Definition level_graph (g : graph) : Prop := forall n, level (g n).
Definition level_entries {A B} (l : list (A * (key -> B))) : Prop :=
  Forall (fun entry => level (snd entry)) l.

Definition level_action (a : action) : Prop :=
  level_entries (stores a) /\ match a with Defer _ K => level K | _ => True end.

Definition level_operation (op : operation) : Prop :=
  match op with
  | Flush _ _ kept | Rewrite _ kept => level kept
  | Merge _ _ K _ kept => level K /\ level kept
  | Insert _ K | Split _ _ K | Unlink _ K _ => level K
  | Seal | Grow | Remove _ _ => True
  end.

Definition fits (t : thread) (a : activity) : Prop :=
  a = Idle \/ t < thread_count b /\ match a with Writing batch => level batch | _ => True end.

Record bounded (s : state) : Prop := {
  level_nodes : level_graph (nodes s);
  level_todo : forall t, Forall level_action (todo s t);
  level_deferred : Forall (fun entry => level (snd (fst entry))) (deferred s);
  level_catalog : level_graph (catalog (disk s));
  level_log : level_entries (redo_log (disk s));
  level_placed : Forall level (placed s);
  clients_fit : forall t, fits t (client s t)
}.

Definition bounded_step (x : step) : Prop :=
  match x with
  | Call t q => t < thread_count b /\ match q with Write batch => level batch | _ => True end
  | Commit _ op => level_operation op
  | _ => True
  end.

Lemma level_extend {A} (f : key -> A) : level (extend b f).
Proof. intros k. unfold extend. f_equal. lia. Qed.

(* Replaces k by `min k last_key` under each function that is known to be level. *)
Ltac clamp k :=
  repeat match goal with
  | H : level ?f |- context [?f k] => rewrite (H k)
  | H : level_graph ?g |- context [?g ?n k] => rewrite (H n k)
  end.

Lemma update_all {A} (P : nat -> A -> Prop) f i a :
  (forall j, P j (f j)) -> P i a -> forall j, P j (update f i a j).
Proof. intros F I j. unfold update. now destruct (Nat.eqb_spec j i) as [->|]. Qed.

Lemma level_store_all l : level_entries l -> forall g, level_graph g -> level_graph (store_all l g).
Proof.
  induction 1 as [|[n new] l N _ IH]; intros g G; [easy|].
  apply IH. exact (update_all (fun _ => level) g n new G N).
Qed.

Lemma level_plan s op :
  level_graph (nodes s) -> level_operation op -> Forall level_action (plan s op).
Proof.
  intros G O. destruct op; cbn [level_operation] in O;
    try match type of O with _ /\ _ => destruct O end;
    repeat constructor; intros k; cbn [snd];
    unfold linked, redirect, only, holding, without, merged, within, routed_to, every;
    now clamp k.
Qed.

Lemma level_keep wanted l : level_entries l -> level_entries (keep_writes wanted l).
Proof. apply incl_Forall, incl_filter. Qed.

Lemma level_catalog_entries l :
  Forall level_action l -> level_entries (map catalog_entry (flat_map stores l)).
Proof.
  intros L. apply Forall_map, Forall_flat_map. revert L. apply Forall_impl. intros a [A _].
  revert A. apply Forall_impl. intros [n new] N k. cbn [snd catalog_entry] in *. now clamp k.
Qed.

Lemma level_logged l t batch : level_entries l -> logged l t = Some batch -> level batch.
Proof.
  induction 1 as [|[u c] l C _ IH]; [easy|]. cbn. destruct (t =? u); [now intros [= <-]|easy].
Qed.

Lemma level_write_at h t batch : Forall level h -> write_at h t = Some batch -> level batch.
Proof.
  induction 1 as [|c h C _ IH]; [easy|]. cbn [write_at].
  destruct (t =? _); [now intros [= <-]|easy].
Qed.

Lemma level_up_to t h : Forall level h -> Forall level (up_to t h).
Proof. induction 1; cbn [up_to]; [|destruct (_ <=? t)]; auto. Qed.

Lemma level_replay l t : level_entries l -> level (replay l t).
Proof.
  intros L. induction t as [|t IH]; intros k; [easy|]. cbn [replay]. rewrite (IH k).
  destruct (logged l (S t)) as [batch|] eqn:E; [|easy].
  unfold record_of. now rewrite (level_logged _ _ _ L E k).
Qed.

Lemma level_recover d :
  level_graph (catalog d) -> level_entries (redo_log d) -> level_graph (recover d).
Proof.
  intros C L n k. pose proof (level_replay _ (cut d) L). unfold recover, assemble. now clamp k.
Qed.

Lemma bounded_initial : bounded initial.
Proof. split; now constructor. Qed.

Lemma bounded_becomes s t a : bounded s -> fits t a -> bounded (becomes t a s).
Proof. intros [] F. split; try assumption. now apply (update_all fits). Qed.

Lemma bounded_emit s e : bounded s -> bounded (emit e s).
Proof. now intros []. Qed.

Lemma bounded_commit s t op :
  bounded s -> level_operation op -> bounded (commit t op (plan s op) s).
Proof.
  intros [G T D C L P F] O. pose proof (level_plan s op G O) as A.
  pose proof (level_store_all _ (level_catalog_entries _ A) _ C).
  split; try assumption.
  - now apply (update_all (fun _ => Forall level_action)).
  - now destruct op.
  - destruct op; try assumption. now apply level_keep.
Qed.

Lemma bounded_publish s t : bounded s -> bounded (effect s (Publish t)).
Proof.
  intros B. pose proof (level_todo s B t) as A. cbn [effect].
  destruct A as [|a rest [A K] R]; [easy|]. destruct B as [G T D C L P F].
  pose proof (level_store_all _ A _ G).
  pose proof (update_all (fun _ => Forall level_action) _ t _ T R).
  destruct a; split; try assumption. now constructor.
Qed.

Lemma bounded_place s t : bounded s -> bounded (effect s (Place t)).
Proof.
  intros B. pose proof (clients_fit s B t) as W. cbn [effect].
  destruct (client s t); try easy. destruct W as [|[W V]]; [easy|].
  apply bounded_becomes; [|now right]. destruct B as [G T D C L P F]. split; try assumption.
  - refine (update_all (fun _ => level) _ _ _ G _).
    intros k. unfold holding, record_of. now clamp k.
  - now constructor.
Qed.

Lemma bounded_effect s x : bounded s -> bounded_step x -> enabled s x -> bounded (effect s x).
Proof.
  intros B X E. pose proof (clients_fit s B) as F.
  destruct x as [t q|t|t|t| | |t write| | | | | | |]; auto using bounded_publish, bounded_place;
    cbn [effect]; try now destruct B.
  - apply bounded_emit, bounded_becomes; [easy|]. right. now destruct q.
  - apply bounded_becomes; [easy|]. specialize (F t). destruct (client s t); try easy.
    destruct F as [|[F _]]; [easy|]. right. cbn [hop].
    destruct (candidates _ _ _ _); [destruct (target _)|]; easy.
  - apply bounded_becomes; [now destruct B|]. specialize (F t). rewrite E in F.
    destruct F as [|[F _]]; [easy|now right].
  - destruct (reply_of _ _); [|easy]. apply bounded_emit, bounded_becomes; [easy|now left].
  - destruct (write_at _ _) eqn:W; [|easy]. destruct B. split; try assumption.
    constructor; [|assumption]. eapply level_write_at; eassumption.
  - now apply bounded_commit.
  - destruct B. split; try assumption; try now constructor.
    + now apply level_recover.
    + now apply level_keep.
    + now apply level_up_to.
Qed.

End Bounded.
