(* The protocol on a machine that fails. `Persist` and `Crash` are taken apart: a write reaches the
   media record by record, and recovery is a series of moves that a failure may interrupt.

   A process reads and writes the cache. Any part of that may reach the media at any time. A kill
   keeps both, and a power failure only the media. Neither keeps anything of the process. *)
From mckv Require Export invariants device.

(* What the catalog's commits have stored. Each is atomic and durable. *)
Record manifest := Manifest {
  stored_nodes : graph;
  flushed_to : timestamp;
  sealed_to : timestamp;
  names_used : nat
}.

Definition manifest_of (s : state) : manifest :=
  Manifest (catalog (disk s)) (flushed (disk s)) (last_sealed (disk s)) (allocated s).

(** * Finding the cut *)

Record scan := Scan {
  in_log : log_number;
  reached : timestamp;                 (* the cut, once every log has been read *)
  taken : list (timestamp * write);    (* the whole writes so far, newest first *)
  partial : list record                (* the records so far of the next write *)
}.

Definition start_scan (c : manifest) : scan := Scan 0 (flushed_to c) [] [].

(* At a bad record the scan gives up that write and that log. The next log must go on from there. *)
Definition scan_record (x : image) (p : scan) : scan :=
  let t := S (reached p) in
  match read_record x (in_log p) t (length (partial p)) with
  | None => Scan (S (in_log p)) (reached p) (taken p) []
  | Some r =>
      if ends_write r
      then Scan (in_log p) t ((t, Records (in_log p) (partial p ++ [r])) :: taken p) []
      else Scan (in_log p) (reached p) (taken p) (partial p ++ [r])
  end.

Definition log_of (l : list (timestamp * write)) : log :=
  map (fun '(t, w) => (t, batch_of (records w))) l.

(* The store that recovery opens, from the catalog and the scan alone. `placed` is filled with empty
   batches, so that its length gives the next timestamp. `events` is only appended to. *)
Definition boot (c : manifest) (p : scan) (events : list event) : state :=
  let d := Medium (stored_nodes c) (flushed_to c) (sealed_to c) (log_of (taken p)) in
  {| nodes := recover d; clock := reached p; disk := closed d;
     placed := repeat (fun _ => None) (reached p);
     lock _ := None; todo _ := []; client _ := Idle; snapshots := []; deferred := [];
     allocated := names_used c; epoch := 1; trace := events |}.

(** * Moves *)

(* `appended` has the writes placed since the store was opened. No move reads `redo_log` in s. *)
Inductive process :=
| Running (s : state) (appended : timestamp -> option write)
| Recovering (c : manifest) (p : scan) (events : list event).

(* The catalog names the logs from 0 to `newest_log`. *)
Record machine :=
  Machine { doing : process; newest_log : log_number; cache : image; media : image }.

Inductive move :=
  (* Of a running store. *)
| Act (x : step)                                 (* any step that has nothing to do with a log *)
| Append (t : thread) (l : list record)          (* `Place`, with the write's records *)
| StartLog
| CopyRecord (t : timestamp) (i : nat)           (* by any thread, in any order, again and again *)
| Reveal (upto : timestamp)                      (* `Advance` *)
  (* A new write fills the pages of a torn large value with the bytes that it lacked. *)
| Mend (n : log_number) (t : timestamp) (i : nat)
  (* Of recovery. *)
| ScanRecord
| Close (n : log_number)
| Resume
  (* At any time, whether or not the process has asked. *)
| WriteBack (n : log_number) (t : timestamp) (i : nat)
| Tear (n : log_number) (t : timestamp) (i : nat)
| WriteBackWatermark (n : log_number)
| Kill
| PowerFailure.

Definition leaves_logs_alone (x : step) : Prop :=
  match x with Place _ | Persist _ _ | Advance _ _ | Crash => False | _ => True end.

Definition scanned (m : machine) (p : scan) : Prop := newest_log m < in_log p.

(* The two halves of a durable cut: what is before it stays, and what is after it stays out. *)
Definition has_taken (x : image) (p : scan) : Prop :=
  forall t w, In (t, w) (taken p) -> has_records x t w.

Definition ends_at_cut (m : machine) (x : image) (p : scan) : Prop :=
  forall n, n <= newest_log m -> counts x n (S (reached p)) = false.

Definition permitted (m : machine) (x : move) : Prop :=
  match x, doing m with
  | Act y, Running s _ => leaves_logs_alone y /\ enabled s y
  | Append t l, Running s _ =>
      enabled s (Place t) /\ client s t = Writing (batch_of l) /\ framed l = true
  | Reveal upto, Running s appended =>
      forall t, clock s < t <= upto ->
      exists w, appended t = Some w /\ has_records (cache m) t w /\ has_records (media m) t w
  | (StartLog | CopyRecord _ _ | Mend _ _ _), Running _ _ => True
  | ScanRecord, Recovering _ p _ => in_log p <= newest_log m
  | Close n, Recovering _ p _ => scanned m p /\ n <= newest_log m
  | Resume, Recovering _ p _ => scanned m p /\ has_taken (media m) p /\ ends_at_cut m (media m) p
  | (WriteBack _ _ _ | Tear _ _ _ | WriteBackWatermark _ | Kill | PowerFailure), _ => True
  | _, _ => False
  end.

(* What callers have seen. A failure during recovery ends no call, so it is not an event. *)
Definition observed (m : machine) : list event :=
  match doing m with Running s _ => trace s | Recovering _ _ events => events end.

Definition restarted (old : process) : process :=
  match old with
  | Running s _ => Recovering (manifest_of s) (start_scan (manifest_of s)) (Crashed :: trace s)
  | Recovering c _ events => Recovering c (start_scan c) events
  end.

Definition outcome (m : machine) (x : move) : machine :=
  let now_doing new := Machine new (newest_log m) (cache m) (media m) in
  let with_new_log new := Machine new (S (newest_log m)) (cache m) (media m) in
  let in_cache change := Machine (doing m) (newest_log m) (change (cache m)) (media m) in
  let on_media change := Machine (doing m) (newest_log m) (cache m) (change (media m)) in
  match x, doing m with
  | Act y, Running s appended => now_doing (Running (effect s y) appended)
  | Append t l, Running s appended =>
      now_doing (Running (effect s (Place t))
                         (update appended (next_timestamp s) (Some (Records (newest_log m) l))))
  | StartLog, same => with_new_log same
  | CopyRecord t i, Running _ appended =>
      match appended t with
      | Some w =>
          match nth_error (records w) i with
          | Some r => in_cache (with_cell (home w) t i (Intact r))
          | None => m
          end
      | None => m
      end
  | Reveal upto, Running s appended =>
      now_doing (Running (set_clock (max (clock s) upto) s) appended)
  | Mend n t i, _ => in_cache (with_cell n t i (mended (cell_at (cache m) n t i)))
  | ScanRecord, Recovering c p events => now_doing (Recovering c (scan_record (cache m) p) events)
  | Close n, Recovering _ p _ => in_cache (close_log n (reached p))
  | Resume, Recovering c p events => with_new_log (Running (boot c p events) (fun _ => None))
  | WriteBack n t i, _ => on_media (with_cell n t i (cell_at (cache m) n t i))
  | Tear n t i, _ =>
      on_media (with_cell n t i (torn (cell_at (media m) n t i) (cell_at (cache m) n t i)))
  | WriteBackWatermark n, _ => on_media (with_watermark n (closed_at (cache m) n))
  | Kill, old => now_doing (restarted old)
  | PowerFailure, old => Machine (restarted old) (newest_log m) (media m) (media m)
  | _, _ => m
  end.

Definition new_machine : machine :=
  Machine (Running initial (fun _ => None)) 0 blank_image blank_image.

Inductive moves (may : machine -> move -> Prop) (start : machine) : machine -> Prop :=
| moves_here : moves may start start
| moves_on m x : moves may start m -> may m x -> moves may start (outcome m x).

Definition occurs : machine -> Prop := moves permitted new_machine.

(** * For the theorems *)

Definition is_running (m : machine) : Prop := exists s appended, doing m = Running s appended.

(* The store is open, its clock counts the writes of h, and its searches find what h gives. *)
Definition serves_history (m : machine) (h : upserts) : Prop :=
  match doing m with
  | Running s _ => length h = clock s /\ represents (nodes s) h (now s)
  | Recovering _ _ _ => False
  end.

Definition without_writing (m : machine) (x : move) : Prop :=
  permitted m x /\ match x with Append _ _ => False | _ => True end.

Definition by_recovery (m : machine) (x : move) : Prop :=
  permitted m x /\
  match x with
  | ScanRecord | WriteBack _ _ _ | Close _ | WriteBackWatermark _ | Resume => True
  | _ => False
  end.

Definition without_since (a : activity) : activity :=
  match a with
  | Searching w k _ began pinned n => Searching w k 0 began pinned n
  | Found w k _ v => Found w k 0 v
  | _ => a
  end.

(* Two states that differ only in `since`, in `redo_log`, and in the batches of `placed`. *)
Record alike (a b : state) : Prop := {
  same_nodes : nodes a = nodes b;
  same_clock : clock a = clock b;
  same_next : next_timestamp a = next_timestamp b;
  same_manifest : manifest_of a = manifest_of b;
  same_lock : lock a = lock b;
  same_todo : todo a = todo b;
  same_snapshots : snapshots a = snapshots b;
  same_epoch : epoch a = epoch b;
  same_deferred : deferred a = deferred b;
  same_trace : trace a = trace b;
  same_client t : without_since (client a t) = without_since (client b t)
}.
