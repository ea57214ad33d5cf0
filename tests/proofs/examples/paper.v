(* The LSM tree that the paper draws in its overview, and a differential file. *)
From mckv Require Export runs.

Definition a := Value 0.
Definition b := Value 1.
Definition c := Value 2.
Definition d := Value 3.
Definition n1 : node := 2.
Definition n2 : node := 3.
Definition n3 : node := 4.

Definition in_n1 := table [(1, Copy Tombstone 6); (2, Copy b 5)].
Definition in_n2 := table [(2, Copy a 3); (3, Copy c 4)].
Definition in_n3 := table [(1, Copy c 2); (3, Copy b 1)].

(* The paper's root has an edge to n1. Ours reaches n1 through `sealed`, which is empty. *)
Definition is_paper_tree (g : graph) : Prop := forall k,
  g root k = Slot (table [(2, Copy d 7)] k) (Down sealed) /\
  g sealed k = Slot [] (Down n1) /\
  g n1 k = Slot (in_n1 k) (Down n2) /\
  g n2 k = Slot (in_n2 k) (Down n3) /\
  g n3 k = Slot (in_n3 k) Stop.

Definition paper_steps : list step :=
  creating n1 (Insert sealed every) ++ creating n2 (Insert n1 every) ++
  creating n3 (Insert n2 every) ++
  put 1 3 b ++ put 2 1 c ++ whole Seal ++ whole (Flush n1 2 in_n3) ++
  whole (Merge n1 n2 every 2 in_n3) ++ whole (Merge n2 n3 every 2 in_n3) ++
  put 3 2 a ++ put 4 3 c ++ whole Seal ++ whole (Flush n1 4 in_n2) ++
  whole (Merge n1 n2 every 4 in_n2) ++
  put 5 2 b ++ put 6 1 Tombstone ++ whole Seal ++ whole (Flush n1 6 in_n1) ++
  put 7 2 d.

Lemma paper_tree : exists s, reachable_under list_policy s /\ is_paper_tree (nodes s).
Proof.
  exists (run effect initial paper_steps). split.
  - apply run_reachable; [apply under_start|check_run (routine_allowed list_policy)].
  - each_key; computed.
Qed.

Definition is_example_file (g : graph) : Prop :=
  g root 1 = Slot [Copy c 3] (Down sealed) /\ g sealed 1 = Slot [] (Down n1) /\
  g n1 1 = Slot [Copy b 2] Stop.

Definition file_steps : list step :=
  creating n1 (Insert sealed every) ++ put 1 1 a ++ put 2 1 b ++ whole Seal ++
  whole (Flush n1 2 (table [(1, Copy b 2)])) ++ put 3 1 c.

Lemma differential_file :
  exists s, reachable_under differential_policy s /\ is_example_file (nodes s).
Proof.
  exists (run effect initial file_steps).
  split; [|computed].
  apply run_reachable; [apply under_start|check_run (routine_allowed differential_policy)].
Qed.
