(* A shape is a policy: a limit on the operations that threads choose. The tree has no limit. *)
From mckv Require Export invariants.

Definition policy := operation -> Prop.

Inductive reachable_under (allows : policy) : state -> Prop :=
| under_start : reachable_under allows initial
| under_step s x : reachable_under allows s -> enabled s x ->
    (forall t op, x = Commit t op -> allows op) -> reachable_under allows (effect s x).

Definition list_policy : policy := fun op =>
  match op with
  | Split _ _ _ | Unlink _ _ _ => False
  | Insert _ K => forall k, K k = true
  | _ => True
  end.

Definition differential_policy : policy := fun op =>
  match op with
  | Seal | Flush _ _ _ | Rewrite _ _ | Remove _ _ => True
  | Insert n K => n = sealed /\ forall k, K k = true
  | _ => False
  end.

(* Each node has at most one child, for all keys, and no link. *)
Definition is_list (g : graph) : Prop :=
  forall n, exists e, unlinked e = e /\ forall k, next (g n k) = e.

(* A list that ends at its first stored node. *)
Definition is_differential_file (g : graph) : Prop :=
  is_list g /\ forall n k, stored n -> next (g n k) = Stop.
