(* Two writers side by side. In each run `writer` places the first write and `rival` the second. *)
From mckv Require Export runs.

Definition first := single 1 (Value 7).
Definition second := single 2 (Value 8).

Definition both_placed : list step := add writer first ++ add rival second.
Definition both_called : list event := [Called writer (Write first); Called rival (Write second)].

(* The second write is durable first, but stays unseen. Its writer's first try to return does
   nothing. The clock ends at 2, although the later `Advance` asks for 1. *)
Definition out_of_order : list step :=
  both_placed ++ [Persist rival 2; Return rival] ++ get 2 ++
  [Persist writer 1; Advance rival 2; Advance writer 1; Return rival; Return writer] ++ get 2.

Definition out_of_order_trace : list event := rev (
  both_called ++ got 2 Tombstone ++
  [Returned rival (Wrote second); Returned writer (Wrote first)] ++ got 2 (Value 8)).

(* `writer` stalls. One step of `rival` makes both writes visible, and `writer` has only to
   return. *)
Definition helping : list step :=
  both_placed ++ [Persist rival 2; Persist rival 1] ++ get 1 ++
  [Advance rival 2; Return rival] ++ get 1 ++ [Return writer].

Definition helping_trace : list event := rev (
  both_called ++ got 1 Tombstone ++ [Returned rival (Wrote second)] ++ got 1 (Value 7) ++
  [Returned writer (Wrote first)]).

(* Both writes are sealed while pending, and flushed once visible. `writer` wakes up after that and
   persists its write again, which does no harm. *)
Definition sealing : list step :=
  both_placed ++ whole Seal ++ get 1 ++
  [Persist rival 2; Persist rival 1; Advance rival 2; Return rival] ++
  creating 2 (Insert sealed every) ++
  whole (Flush 2 2 (table [(1, Copy (Value 7) 1); (2, Copy (Value 8) 2)])) ++
  [Persist writer 1; Return writer; Crash] ++ get 1 ++ get 2.

Definition sealing_trace : list event := rev (
  both_called ++ got 1 Tombstone ++
  [Returned rival (Wrote second); Returned writer (Wrote first); Crashed] ++
  got 1 (Value 7) ++ got 2 (Value 8)).

(* The power fails with only the second write durable, and recovery rejects it. A new write takes
   timestamp 1 and fills the hole, yet the next recovery does not bring the second back. *)
Definition hole : list step :=
  both_placed ++ [Persist rival 2; Crash] ++ get 2 ++
  put 1 3 (Value 9) ++ [Crash] ++ get 1 ++ get 2 ++ get 3.

Definition hole_trace : list event := rev (
  both_called ++ [Crashed] ++ got 2 Tombstone ++
  [Called writer (Write (single 3 (Value 9))); Returned writer (Wrote (single 3 (Value 9)));
   Crashed] ++ got 1 Tombstone ++ got 2 Tombstone ++ got 3 (Value 9)).

Ltac runs := split; [check_run routine_enabled|computed].

Lemma out_of_order_runs : gives out_of_order out_of_order_trace.
Proof. runs. Qed.

Lemma helping_runs : gives helping helping_trace.
Proof. runs. Qed.

Lemma sealing_runs : gives sealing sealing_trace.
Proof. runs. Qed.

Lemma hole_runs : gives hole hole_trace.
Proof. runs. Qed.
