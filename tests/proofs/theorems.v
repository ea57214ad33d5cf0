(* The results. To know what they claim, read model/ and the definitions in examples/; Coq checks
   the rest. *)
From mckv Require Import recency instances paper tour broken.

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

(* The graph that is rebuilt from the medium alone holds the published upserts, which include all
   of the acknowledged ones, and at most one more, whose caller is still waiting. *)
Theorem crash_loses_nothing : forall s, reachable s -> exists h,
  represents (recover (disk s)) h Present /\
  (forall t b, In (Returned t (Wrote b)) (trace s) -> In b h) /\
  (h = history s \/ exists t b, client s t = Writing b /\ h = b :: history s).
Proof.
  intros s R. pose proof (leads_on _ s Crash R I) as Reopened. exists (logged s). splits.
  - now apply (reachable_represents _ Present Reopened).
  - destruct (reachable_atomic _ Reopened) as [p A]. intros t b Acknowledged.
    apply (atomic_keeps _ _ _ A t). simpl. auto.
  - now apply at_most_one_in_flight, reachable_books.
Qed.

(** * The model is not vacuous *)

Theorem paper_tree_is_reachable :
  exists s, reachable_under list_policy s /\ is_paper_tree (nodes s).
Proof. exact paper_tree. Qed.

Theorem differential_file_is_reachable :
  exists s, reachable_under differential_policy s /\ is_example_file (nodes s).
Proof. exact differential_file. Qed.

Theorem every_step_can_be_taken :
  possible effect any_policy initial tour /\ trace (run effect initial tour) = tour_trace.
Proof. exact tour_runs. Qed.

Theorem parent_before_child_is_wrong : has_counterexample parent_first.
Proof. exact parent_first_fails. Qed.

Theorem split_without_link_is_wrong : has_counterexample no_link.
Proof. exact no_link_fails. Qed.
