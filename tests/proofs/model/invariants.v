(* The paper's seven invariants, restated for a store that also drops tombstones, keeps copies for
   snapshots, holds writes that are not yet visible, and lets searches see the middle of a merge or
   a split. A slot has one edge, so edgesets are disjoint by construction. *)
From mckv Require Export protocol.

Definition edge_to (g : graph) (k : key) (n m : node) : Prop := target (next (g n k)) = Some m.

Definition acyclic (g : graph) : Prop :=
  exists rank : node -> nat, forall k n m, edge_to g k n m -> rank m < rank n.

(* The contents-in-reach: what a search from n would find if nothing changed. *)
Inductive in_reach (g : graph) (w : view) (k : key) : node -> option copy -> Prop :=
| reach_here n c l : visible w (copies (g n k)) = c :: l -> in_reach g w k n (Some c)
| reach_below n m found : visible w (copies (g n k)) = [] -> edge_to g k n m ->
    in_reach g w k m found -> in_reach g w k n found
| reach_nothing n : visible w (copies (g n k)) = [] -> next (g n k) = Stop -> in_reach g w k n None.

(* `inset g k n`: k is in the inset of n. *)
Inductive inset (g : graph) (k : key) : node -> Prop :=
| inset_root : inset g k root
| inset_edge n m : inset g k n -> edge_to g k n m -> inset g k m.

(* A search of g finds h's latest copy of k, or nothing if that is a tombstone. *)
Definition represents (g : graph) (h : upserts) (w : view) : Prop := forall k,
  in_reach g w k root (Some (latest h w k)) \/
  in_reach g w k root None /\ val (latest h w k) = Tombstone.

(* The graph without its pending writes. *)
Definition now (s : state) : view := At (clock s).

(* The timestamps that a new write must not be given. *)
Inductive in_use (s : state) : timestamp -> Prop :=
| by_a_node n k c : In c (copies (nodes s n k)) -> in_use s (ts c)
| by_the_catalog n k c : stored n -> In c (copies (catalog (disk s) n k)) -> in_use s (ts c)
| by_the_medium t : durable (disk s) t = true -> in_use s t
| by_a_writer t b own : client s t = Placed b own -> in_use s own
| by_a_reader t : t = clock s \/ In t (snapshots s) -> in_use s t.

Definition next_is_newest (s : state) : Prop := forall t, in_use s t -> t < next_timestamp s.

Record invariants (s : state) : Prop := {
  is_a_dag : acyclic (nodes s);

  (* The map is the root's contents-in-reach, now and at each live snapshot. *)
  invariant_1 t : t = clock s \/ In t (snapshots s) -> represents (nodes s) (history s) (At t);

  (* Contents-in-reach only get newer. They vanish only if the key has been erased since, or has
     left the node's inset. *)
  invariant_2 k n c later found :
    inset (nodes s) k n -> in_reach (nodes s) (now s) k n (Some c) ->
    leads s later -> in_reach (nodes later) (now later) k n found ->
    match found with
    | Some d => ts c <= ts d
    | None => inset (nodes later) k n -> recent (history later) Present k (ts c) Tombstone
    end;

  (* Every copy was upserted, by a write that may still be pending. *)
  invariant_3 k n c : In c (copies (nodes s n k)) -> upserted (placed s) Present k c;

  (* The next write will be newer than all others. The paper says this of the history, but here
     a history is numbered by position, so it is said of every place that holds a timestamp. *)
  invariant_4 : next_is_newest s;

  (* No copy is ahead of what is visible, except in DRAM, where its writer is still waiting. *)
  invariant_4_pending k n c : In c (copies (nodes s n k)) -> clock s < ts c ->
    ~ stored n /\ exists t b, client s t = Placed b (ts c);

  (* Copies get older along an edge. In the middle of a merge, under the node's lock, this holds
     only of its newest copy. *)
  invariant_5 k n m c d :
    edge_to (nodes s) k n m -> in_reach (nodes s) Present k m (Some d) ->
    hd_error (copies (nodes s n k)) = Some c \/ In c (copies (nodes s n k)) /\ lock s n = None ->
    ts d <= ts c;

  (* A node holds only keys of its inset. It reaches others only by way of a link, which is there
     for searches that began earlier. *)
  invariant_6 k n : ~ inset (nodes s) k n ->
    copies (nodes s n k) = [] /\ forall m, next (nodes s n k) = Down m -> ~ inset (nodes s) k m;

  (* A key has one way into a node. *)
  invariant_7 k n p m :
    edge_to (nodes s) k n m -> edge_to (nodes s) k p m ->
    inset (nodes s) k n -> inset (nodes s) k p -> n = p
}.
