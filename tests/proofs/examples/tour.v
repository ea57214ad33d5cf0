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

Lemma tour_runs : gives tour tour_trace.
Proof.
  split; [check_run routine_enabled|computed].
  - intros w k [= <- _]. auto.
  - now intros [|[|t]].
  - now intros [|[|t]].
Qed.
