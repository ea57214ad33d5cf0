(* The logs as a device holds them: record by record, with tears, and with a watermark each. *)
From mckv Require Export state.

Notation log_number := nat (only parsing).

Record record := Entry { key_of : key; value_of : value; ends_write : bool }.

(* A write is one or more records in one log. Only the last says that it ends the write. *)
Record write := Records { home : log_number; records : list record }.

Fixpoint framed (l : list record) : bool :=
  match l with
  | [] => false
  | [r] => ends_write r
  | r :: rest => negb (ends_write r) && framed rest
  end.

Definition batch_of (l : list record) : batch :=
  fold_left (fun b r => update b (key_of r) (Some (value_of r))) l (fun _ => None).

(* Some bytes of a torn record, or of its large value, are missing, so its checksum fails. *)
Inductive cell := Blank | Torn (r : record) | Intact (r : record).

Definition content (c : cell) : option record :=
  match c with Blank => None | Torn r | Intact r => Some r end.

(* `new` is partly written over `old`. To write a record over itself cannot tear it. *)
Definition torn (old new : cell) : cell :=
  match old, content new with Intact _, _ | _, None => old | _, Some r => Torn r end.

Definition mended (c : cell) : cell := match c with Torn r => Intact r | _ => c end.

(* `cell_at x n t i` is the place in log n of the ith record of the write with timestamp t. *)
Record image := Image {
  cell_at : log_number -> timestamp -> nat -> cell;
  closed_at : log_number -> option timestamp
}.

Definition blank_image : image := Image (fun _ _ _ => Blank) (fun _ => None).

Definition with_cell (n : log_number) (t : timestamp) (i : nat) (c : cell) (x : image) : image :=
  let old := cell_at x in
  Image (update old n (update (old n) t (update (old n t) i c))) (closed_at x).

Definition with_watermark (n : log_number) (mark : option timestamp) (x : image) : image :=
  Image (cell_at x) (update (closed_at x) n mark).

(* Closing a log again never raises its watermark. *)
Definition close_log (n : log_number) (t : timestamp) (x : image) : image :=
  with_watermark n (Some match closed_at x n with Some old => min old t | None => t end) x.

(* Nothing past the watermark of a closed log counts. *)
Definition counts (x : image) (n : log_number) (t : timestamp) : bool :=
  match closed_at x n with Some mark => t <=? mark | None => true end.

(* All that recovery can learn of a cell: it cannot tell a torn record from none. *)
Definition read_record (x : image) (n : log_number) (t : timestamp) (i : nat) : option record :=
  match counts x n t, cell_at x n t i with true, Intact r => Some r | _, _ => None end.

Definition has_records (x : image) (t : timestamp) (w : write) : Prop :=
  forall i r, nth_error (records w) i = Some r -> cell_at x (home w) t i = Intact r.

Definition has_whole (x : image) (t : timestamp) (w : write) : Prop :=
  framed (records w) = true /\ counts x (home w) t = true /\ has_records x t w.
