(* No guard is so strict that its step can never be taken: one run takes every kind of step and
   commits every kind of operation. *)
From mckv Require Export runs.

Definition old := Copy (Value 7) 1.
Definition erased := Copy Tombstone 2.
Definition from (least : key) : keys := fun k => least <=? k.

Definition tour : list step :=
  put 1 1 (Value 7) ++ [Call reader Snapshot; TakeSnapshot reader; Return reader] ++
  put 2 1 Tombstone ++ whole Seal ++ creating 2 (Insert sealed every) ++ creating 3 Grow ++
  whole (Flush 3 2 (table [(1, erased); (1, old)])) ++
  whole (Merge 3 2 every 2 (table [(1, erased); (1, old)])) ++
  creating 4 (Split 3 2 (from 2)) ++
  (* A search at the snapshot has reached node 2 when it splits again, and takes the link. *)
  [Call reader (Read (At 1) 1)] ++ hops 3 ++ creating 5 (Split 3 2 (from 1)) ++ hops 2 ++
  [Return reader; NextEpoch; ReleaseSnapshot 1] ++ whole (Unlink 2 (from 1) 3) ++
  whole (Rewrite 5 (table [])) ++ whole (Remove 3 5) ++
  (* A write is durable but not visible when the power fails. *)
  add writer (single 2 (Value 8)) ++ [Persist writer 3] ++
  [Crash; Call reader (Read Present 2); Hop reader; Return reader].

Definition tour_trace : list event := rev
  [Called writer (Write (single 1 (Value 7))); Returned writer (Wrote (single 1 (Value 7)));
   Called reader Snapshot; Returned reader (Took 1);
   Called writer (Write (single 1 Tombstone)); Returned writer (Wrote (single 1 Tombstone));
   Called reader (Read (At 1) 1); Returned reader (Got (Value 7));
   Called writer (Write (single 2 (Value 8))); Crashed;
   Called reader (Read Present 2); Returned reader (Got (Value 8))].

Definition kind (x : step) : nat :=
  match x with
  | Call _ _ => 0 | Hop _ => 1 | TakeSnapshot _ => 2 | Return _ => 3 | ReleaseSnapshot _ => 4
  | Place _ => 5 | Persist _ _ => 6 | Advance _ _ => 7 | Lock _ _ => 8 | Publish _ => 9
  | Unlock _ _ => 10 | NextEpoch => 11 | Crash => 12
  | Commit _ op =>
      match op with
      | Seal => 13 | Flush _ _ _ => 14 | Merge _ _ _ _ _ => 15 | Rewrite _ _ => 16
      | Insert _ _ => 17 | Grow => 18 | Split _ _ _ => 19 | Unlink _ _ _ => 20 | Remove _ _ => 21
      end
  end.

Lemma tour_is_complete x : In (kind x) (map kind tour).
Proof.
  apply (count_occ_In Nat.eq_dec), Nat.ltb_lt. now destruct x; try destruct op; vm_compute.
Qed.

Lemma tour_runs : gives tour tour_trace.
Proof.
  split; [check_run routine_enabled|computed].
  - intros w k [= <- _]. auto.
  - now intros [|[|t]].
  - now intros [|[|t]].
Qed.
