(* Runs of the machine: two in which recovery does its work, and two in which it leaves half of it
   undone and an acknowledged write is lost. *)
From mckv Require Export broken machine.

Definition play (l : list move) : machine := fold_left outcome l new_machine.

Fixpoint playable (may : machine -> move -> Prop) (m : machine) (l : list move) : Prop :=
  match l with [] => True | x :: rest => may m x /\ playable may (outcome m x) rest end.

(* A new machine can make these moves, and its callers then see these events. *)
Definition shows (l : list move) (events : list event) : Prop :=
  playable permitted new_machine l /\ observed (play l) = events.

Definition can_go_wrong (may : machine -> move -> Prop) : Prop :=
  exists l, playable may new_machine l /\ ~ linearizable (observed (play l)).

Definition alone (k : key) (payload : nat) : list record := [Entry k (Value payload) true].

Definition append (t : thread) (l : list record) : list move :=
  [Act (Call t (Write (batch_of l))); Act (Lock t root); Append t l; Act (Unlock t root)].

Definition persist (n : log_number) (t : timestamp) (i : nat) : list move :=
  [CopyRecord t i; WriteBack n t i].

(* A whole write of key 1, which takes timestamp t in log n. *)
Definition acknowledged (n : log_number) (t : timestamp) : list move :=
  append writer (alone 1 7) ++ persist n t 0 ++ [Reveal t; Act (Return writer)].

Definition close (n : log_number) : list move := [Close n; WriteBackWatermark n].

Definition recovery (reads logs : nat) : list move :=
  repeat ScanRecord reads ++ flat_map close (seq 0 logs) ++ [Resume].

Definition read (k : key) : list move := map Act (get k).

Definition asked (t : thread) (l : list record) : event := Called t (Write (batch_of l)).

(** * Recovery at work *)

Definition two_keys : list record := [Entry 2 (Value 8) false; Entry 3 (Value 8) true].

(* Three writes reach the media last first, and the second record of the second is torn. The power
   fails, and fails again before recovery's watermark is durable. Later the tear is mended, so that
   all three are intact, and the power fails once more. Each time only the first is recovered. *)
Definition torn_tail : list move :=
  append writer (alone 1 7) ++ append rival two_keys ++ append compactor (alone 0 9) ++
  persist 0 3 0 ++ [CopyRecord 2 1; Tear 0 2 1] ++ persist 0 2 0 ++ persist 0 1 0 ++
  [PowerFailure] ++ repeat ScanRecord 3 ++ [Close 0; PowerFailure] ++ recovery 3 1 ++
  read 1 ++ read 2 ++ [Mend 0 2 1; WriteBack 0 2 1; PowerFailure] ++ recovery 3 2 ++
  read 1 ++ read 2 ++ read 0.

Definition torn_tail_trace : list event := rev (
  [asked writer (alone 1 7); asked rival two_keys; asked compactor (alone 0 9); Crashed] ++
  got 1 (Value 7) ++ got 2 Tombstone ++ [Crashed] ++
  got 1 (Value 7) ++ got 2 Tombstone ++ got 0 Tombstone).

(* The process is killed with a write in the cache only, and recovery reads it there. *)
Definition killed_early : list move :=
  append rival (alone 2 8) ++ [CopyRecord 1 0; Kill; ScanRecord; ScanRecord] ++ close 0.

Definition kill_then_power_failure : list move :=
  killed_early ++ [WriteBack 0 1 0; Resume] ++ read 2 ++ [PowerFailure] ++ recovery 3 2 ++ read 2.

Definition kill_then_power_failure_trace : list event := rev (
  [asked rival (alone 2 8); Crashed] ++ got 2 (Value 8) ++ [Crashed] ++ got 2 (Value 8)).

(** * Recovery whose cut is not durable *)

Definition resuming_if (ready : machine -> scan -> Prop) (m : machine) (x : move) : Prop :=
  match x, doing m with
  | Resume, Recovering _ p _ => scanned m p /\ ready m p
  | _, _ => permitted m x
  end.

(* Each looks at the cache in one of the two places where `Resume` must look at the media. *)
Definition taken_only_in_cache :=
  resuming_if (fun m p => has_taken (cache m) p /\ ends_at_cut m (media m) p).

Definition closed_only_in_cache :=
  resuming_if (fun m p => has_taken (media m) p /\ ends_at_cut m (cache m) p).

(* The power failure takes the recovered write, and the hole cuts off the acknowledged one. *)
Definition hole_opens : list move :=
  killed_early ++ [Resume] ++ acknowledged 1 2 ++ [PowerFailure] ++ recovery 2 2 ++ read 1.

(* A rejected write is mended, and takes its timestamp back from the acknowledged one. *)
Definition rejected_write_returns : list move :=
  append rival (alone 2 8) ++ [CopyRecord 1 0; Tear 0 1 0; PowerFailure] ++
  [ScanRecord; Close 0; Resume; Mend 0 1 0; WriteBack 0 1 0] ++ acknowledged 1 1 ++
  [PowerFailure] ++ recovery 3 2 ++ read 1.

(** * Proofs *)

Ltac by_cases :=
  lazymatch goal with
  | |- _ /\ _ => split; by_cases
  | |- forall t w, _ -> forall i r, _ =>
      intros t w Taken; repeat destruct Taken as [[= <- <-]|Taken]; try easy; by_cases
  | |- forall i (r : record), _ => intros i r E; destruct i as [|[|[|i]]]; now inversion E
  | |- forall t, _ -> exists w, _ =>
      intros t Pending; destruct t as [|[|[|t]]]; try lia;
      eexists; (split; [reflexivity|]); by_cases
  | |- forall n, n <= _ -> _ => intros n Named; destruct n as [|[|n]]; reflexivity || lia
  | |- _ => solve [auto with arith|discriminate]
  end.

Ltac plays := vm_compute; by_cases.

Lemma torn_tail_shows : shows torn_tail torn_tail_trace.
Proof. plays. Qed.

Lemma kill_then_power_failure_shows : shows kill_then_power_failure kill_then_power_failure_trace.
Proof. plays. Qed.

Ltac lost_in l := exists l; split; [plays|loses_key_1].

Lemma taken_only_in_cache_fails : can_go_wrong taken_only_in_cache.
Proof. lost_in hole_opens. Qed.

Lemma closed_only_in_cache_fails : can_go_wrong closed_only_in_cache.
Proof. lost_in rejected_write_returns. Qed.
