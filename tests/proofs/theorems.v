(* The results. To know what they claim, read model/ and the definitions in examples/; Coq checks
   the rest. *)
From mckv Require Import crashes instances paper tour writers broken.

(** * 1. Invariants *)

Theorem invariants_hold : forall s, reachable s -> invariants s.
Proof. exact reachable_invariants. Qed.

(** * 2. Search recency *)

Theorem search_recency : forall s t w k since v,
  reachable s -> client s t = Found w k since v -> recent (history s) w k since v.
Proof. eauto using found_recent. Qed.

(** * 3. Linearizability *)

Theorem recency_gives_linearizability : forall tr h p, multicopy tr h p -> linearizable tr.
Proof. intros tr h p M. exists h. now apply (multicopy_atomic _ _ p). Qed.

Theorem protocol_is_linearizable : forall s, reachable s -> linearizable (trace s).
Proof. intros s (p & M & _)%reachable_multicopy. eauto using recency_gives_linearizability. Qed.

(** * 4. Instances *)

Theorem list_is_an_instance : forall s, reachable_under list_policy s ->
  is_list (nodes s) /\ invariants s /\ linearizable (trace s).
Proof.
  intros s L. pose proof (under_reachable _ _ L).
  auto using list_shape, invariants_hold, protocol_is_linearizable.
Qed.

Theorem differential_file_is_an_instance : forall s, reachable_under differential_policy s ->
  is_differential_file (nodes s) /\ invariants s /\ linearizable (trace s).
Proof.
  intros s D. pose proof (under_reachable _ _ D).
  auto using differential_shape, invariants_hold, protocol_is_linearizable.
Qed.

(** * 5. Durability *)

(* Every visible write is in a stored node or in the log. *)
Theorem durable_before_visible : forall s t,
  reachable s -> t <= clock s -> durable (disk s) t = true.
Proof. intros s t L%reachable_logs. apply L. Qed.

(* So a writer that has persisted some writes need not check them when it moves the clock. *)
Theorem durable_until_a_crash : forall s x t, enabled s x -> x <> Crash ->
  durable (disk s) t = true -> durable (disk (effect s x)) t = true.
Proof. exact durable_step. Qed.

(* The graph that is rebuilt from the medium alone holds the visible writes, which include all of
   the acknowledged ones. Any others that it holds come next in order, and were pending. *)
Theorem crash_loses_nothing : forall s, reachable s ->
  let h := history (reopen s) in
  represents (recover (disk s)) h Present /\
  (forall t b, In (Returned t (Wrote b)) (trace s) -> In b h) /\
  exists extra, h = extra ++ history s /\
    forall b, In b extra -> exists t own, client s t = Placed b own /\ clock s < own.
Proof.
  intros s R h. splits; eauto using recovers_history, recovers_acknowledged, recovers_pending.
Qed.

Theorem cut_is_the_longest_gapless_prefix : forall d t,
  t <= cut d <-> forall u, u <= t -> durable d u = true.
Proof. exact cut_longest. Qed.

(* A write that recovery rejects leaves `placed`, so it is never in the log again, whichever write
   takes its timestamp. *)
Theorem log_holds_only_placed_writes : forall s t b,
  reachable s -> logged (redo_log (disk s)) t = Some b -> write_at (placed s) t = Some b.
Proof. intros s t b L%reachable_logs. apply L. Qed.

Theorem recovering_twice_changes_nothing : forall s, reachable s ->
  let once := reopen s in
  clock (reopen once) = clock once /\ forall n k, nodes (reopen once) n k = nodes once n k.
Proof. intros s R. split; [apply cut_closed|intros; now apply recovers_same]. Qed.

(** * 6. Helping *)

(* Whatever the other writers have left undone, a writer that has placed its write can return
   without them: it persists every pending write up to its own, and moves the clock. *)
Theorem writer_can_finish_alone : forall s t b own, reachable s -> client s t = Placed b own ->
  let persisted := fold_left effect (map (Persist t) (seq (S (clock s)) (own - clock s))) s in
  enabled persisted (Advance t own) /\
  trace (effect (effect persisted (Advance t own)) (Return t)) = Returned t (Wrote b) :: trace s.
Proof. exact finishes_alone. Qed.

(** * The model is not vacuous *)

Theorem paper_tree_is_reachable :
  exists s, reachable_under list_policy s /\ is_paper_tree (nodes s).
Proof. exact paper_tree. Qed.

Theorem differential_file_is_reachable :
  exists s, reachable_under differential_policy s /\ is_example_file (nodes s).
Proof. exact differential_file. Qed.

Theorem every_step_can_be_taken : gives tour tour_trace.
Proof. exact tour_runs. Qed.

Theorem writes_persist_out_of_order : gives out_of_order out_of_order_trace.
Proof. exact out_of_order_runs. Qed.

Theorem one_writer_finishes_another : gives helping helping_trace.
Proof. exact helping_runs. Qed.

Theorem root_is_sealed_with_writes_pending : gives sealing sealing_trace.
Proof. exact sealing_runs. Qed.

Theorem crash_drops_the_write_after_a_hole : gives hole hole_trace.
Proof. exact hole_runs. Qed.

(** * Changes that break it *)

Theorem parent_before_child_is_wrong : has_counterexample enabled (with_plan parent_first).
Proof. exact parent_first_fails. Qed.

Theorem split_without_link_is_wrong : has_counterexample enabled (with_plan no_link).
Proof. exact no_link_fails. Qed.

Theorem advance_past_a_hole_is_wrong : has_counterexample own_write_only effect.
Proof. exact own_write_only_fails. Qed.
