(* The results. To know what they claim, read model/ and the definitions in examples/; Coq checks
   the rest. *)
From mckv Require Import crashes instances restarts finishing.
From mckv Require Import paper tour writers broken failures.

(** * 1. Invariants *)

Theorem restated_invariants_hold : forall s, reachable s -> invariants s.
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

Theorem list_policy_keeps_a_list : forall s, reachable_under list_policy s ->
  is_list (nodes s) /\ invariants s /\ linearizable (trace s).
Proof.
  intros s L. pose proof (under_reachable _ _ L).
  auto using list_shape, restated_invariants_hold, protocol_is_linearizable.
Qed.

Theorem differential_policy_keeps_its_shape : forall s, reachable_under differential_policy s ->
  is_differential_file (nodes s) /\ invariants s /\ linearizable (trace s).
Proof.
  intros s D. pose proof (under_reachable _ _ D).
  auto using differential_shape, restated_invariants_hold, protocol_is_linearizable.
Qed.

(** * 5. Durability *)

(* Every visible write is in a stored node or in the log. *)
Theorem visible_writes_are_durable : forall s t,
  reachable s -> t <= clock s -> durable (disk s) t = true.
Proof. intros s t L%reachable_logs. apply L. Qed.

(* So a writer that has persisted some writes need not check them when it moves the clock. *)
Theorem durable_until_a_crash : forall s x t, enabled s x -> x <> Crash ->
  durable (disk s) t = true -> durable (disk (effect s x)) t = true.
Proof. exact durable_step. Qed.

(* The graph that is rebuilt from the medium alone holds the visible writes, which include all of
   the acknowledged ones. Any others that it holds come next in order, and were pending. *)
Theorem crash_keeps_visible_writes : forall s, reachable s ->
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

Theorem second_reopen_gives_the_same_graph : forall s, reachable s ->
  let once := reopen s in
  clock (reopen once) = clock once /\ forall n k, nodes (reopen once) n k = nodes once n k.
Proof. intros s R. split; [apply cut_closed|intros; now apply recovers_same]. Qed.

(** * 6. Helping *)

(* Whatever the other writers have left undone, a writer that has placed its write can return
   without them: it persists every pending write up to its own, and moves the clock. *)
Theorem placed_write_can_finish_alone : forall s t b own,
  reachable s -> client s t = Placed b own ->
  let persisted := fold_left effect (map (Persist t) (seq (S (clock s)) (own - clock s))) s in
  enabled persisted (Advance t own) /\
  trace (effect (effect persisted (Advance t own)) (Return t)) = Returned t (Wrote b) :: trace s.
Proof. exact finishes_alone. Qed.

(** * 7. Recovery, move by move

   These are about machine.v, where a failure leaves only the catalog and the logs' cells, and may
   come at any moment of a write or of recovery. *)

(* However often it has failed, an open store has the graph, the clock, the next timestamp and the
   trace of a state that the protocol reaches. *)
Theorem machine_refines_protocol : forall m r appended,
  occurs m -> doing m = Running r appended -> exists s, reachable s /\ alike r s.
Proof. exact running_refines. Qed.

Theorem machine_is_linearizable : forall m, occurs m -> linearizable (observed m).
Proof. exact observed_linearizable. Qed.

(* `reached p` becomes the clock. It ends the longest run of whole writes after the flushed ones. *)
Theorem scan_finds_the_cut : forall m c p events,
  occurs m -> doing m = Recovering c p events -> scanned m p ->
  forall t, t <= reached p <-> forall u, flushed_to c < u <= t -> exists w, has_whole (cache m) u w.
Proof. exact finds_the_cut. Qed.

(* The moves between m and `later` may include any number of failures. *)
Theorem failures_keep_visible_writes : forall m later,
  occurs m -> moves permitted m later -> is_running m -> is_running later ->
  exists h newer, serves_history m h /\ serves_history later (newer ++ h).
Proof. exact keeps_visible. Qed.

(* Once recovery has resumed, only a new write changes the clock or the map: no later failure loses
   a write that it took, or brings back one that it rejected. *)
Theorem finished_recovery_is_final : forall m later,
  occurs m -> permitted m Resume -> moves without_writing (outcome m Resume) later ->
  is_running later -> exists h, serves_history (outcome m Resume) h /\ serves_history later h.
Proof. exact stays_recovered. Qed.

Theorem recovery_can_finish : forall m,
  occurs m -> exists later, moves by_recovery m later /\ is_running later.
Proof. exact recovery_finishes. Qed.

(** * The model is not vacuous *)

Theorem paper_tree_is_reachable :
  exists s, reachable_under list_policy s /\ is_paper_tree (nodes s).
Proof. exact paper_tree. Qed.

Theorem differential_file_is_reachable :
  exists s, reachable_under differential_policy s /\ is_example_file (nodes s).
Proof. exact differential_file. Qed.

Theorem run_takes_every_kind_of_step :
  gives tour tour_trace /\ forall x, In (kind x) (map kind tour).
Proof. exact (conj tour_runs tour_is_complete). Qed.

Theorem run_persists_out_of_order : gives out_of_order out_of_order_trace.
Proof. exact out_of_order_runs. Qed.

Theorem run_finishes_a_stalled_write : gives helping helping_trace.
Proof. exact helping_runs. Qed.

Theorem run_seals_pending_writes : gives sealing sealing_trace.
Proof. exact sealing_runs. Qed.

Theorem run_drops_the_write_after_a_hole : gives hole hole_trace.
Proof. exact hole_runs. Qed.

Theorem run_rejects_a_torn_tail : shows torn_tail torn_tail_trace.
Proof. exact torn_tail_shows. Qed.

Theorem run_keeps_a_cached_write : shows kill_then_power_failure kill_then_power_failure_trace.
Proof. exact kill_then_power_failure_shows. Qed.

(** * Changes that break it *)

Theorem parent_before_child_is_wrong : has_counterexample enabled (with_plan parent_first).
Proof. exact parent_first_fails. Qed.

Theorem split_without_link_is_wrong : has_counterexample enabled (with_plan no_link).
Proof. exact no_link_fails. Qed.

Theorem advance_past_a_hole_is_wrong : has_counterexample own_write_only effect.
Proof. exact own_write_only_fails. Qed.

Theorem resuming_before_write_back_is_wrong : can_go_wrong taken_only_in_cache.
Proof. exact taken_only_in_cache_fails. Qed.

Theorem resuming_before_close_is_wrong : can_go_wrong closed_only_in_cache.
Proof. exact closed_only_in_cache_fails. Qed.

Theorem open_log_breaks_invariant_4 : exists steps,
  possible enabled log_left_open initial steps /\
  ~ next_is_newest (run log_left_open initial steps).
Proof. exact log_left_open_fails. Qed.
