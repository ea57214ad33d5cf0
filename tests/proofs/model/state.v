(* The store's state: the graph that searches see, what is durable, and what each thread is doing.
   Keys, nodes and threads are natural numbers, so there is no bound on any of them. *)
From mckv Require Export interface.

Notation node := nat (only parsing).
Definition root : node := 0.
Definition sealed : node := 1.
Definition stored (n : node) : Prop := 2 <= n.

(* A set of keys. The code's sets are ranges; the proof does not need that. *)
Definition keys := key -> bool.

(* A node's immutable state gives each key its copies, newest first, and at most one edge. *)
Inductive edge := Stop | Down (child : node) | Link (sibling : node).
Record slot := Slot { copies : list copy; next : edge }.
Definition node_state := key -> slot.
Definition graph := node -> node_state.

Definition target (e : edge) : option node :=
  match e with Stop => None | Down n | Link n => Some n end.

Definition visible (w : view) (l : list copy) : list copy := filter (fun c => sees w (ts c)) l.

(* What a thread does after it has committed an operation, one action to a step. *)
Inductive action :=
| Store (n : node) (new : node_state)
  (* Stores the first pointer to a fresh node, which no other thread could see until now. *)
| Attach (n : node) (new : node_state) (fresh : node) (initial : node_state)
  (* Notes the epoch after which n's links for these keys may go, and starts the next epoch. *)
| Defer (n : node) (K : keys).

Definition log := list (timestamp * batch).

Fixpoint logged (l : log) (t : timestamp) : option batch :=
  match l with [] => None | (u, b) :: rest => if t =? u then Some b else logged rest t end.

(* All that survives a crash. The memtables' logs are taken together: `redo_log` has the writes that
   have reached any of them whole, in no order. *)
Record medium := Medium {
  catalog : graph;
  flushed : timestamp;                 (* the writes up to here are in stored nodes *)
  last_sealed : timestamp;             (* the writes after this one belong to the root *)
  redo_log : log
}.

(* A search notes the clock, `began`, and the epoch when it is called. `since` is ghost: the
   timestamp of the key's latest copy then. *)
Inductive activity :=
| Idle
| Searching (w : view) (k : key) (since began : timestamp) (pinned_epoch : nat) (position : node)
| Found (w : view) (k : key) (since : timestamp) (v : value)
| Writing (b : batch)
| Placed (b : batch) (own : timestamp)
| Snapshotting
| Snapshotted (snapshot : timestamp).

Record state := State {
  nodes : graph;                       (* the published state of each node *)
  allocated : nat;                     (* the nodes from here on are not yet in use *)
  lock : node -> option thread;
  todo : thread -> list action;
  client : thread -> activity;
  snapshots : list timestamp;
  epoch : nat;
  deferred : list (node * keys * nat); (* links to drop, each with its epoch *)
  disk : medium;
  placed : upserts;                    (* every write that has a timestamp, visible or not *)
  clock : timestamp;                   (* the writes up to here are visible *)
  trace : list event                   (* ghost *)
}.

Fixpoint write_at (h : upserts) (t : timestamp) : option batch :=
  match h with [] => None | b :: older => if t =? length h then Some b else write_at older t end.

Fixpoint up_to (t : timestamp) (h : upserts) : upserts :=
  match h with [] => [] | _ :: older => if length h <=? t then h else up_to t older end.

(* The visible writes, which make the map that callers see. The other placed ones are pending. *)
Definition history (s : state) : upserts := up_to (clock s) (placed s).

(* What the next `Place` gives its write. The paper calls this the clock. *)
Definition next_timestamp (s : state) : timestamp := S (length (placed s)).

(* The rest is what Coq lacks: `s |> set_f x` is s with its field f replaced by x. *)
Notation "s |> f" := (f s) (at level 50, left associativity, only parsing).

Definition set_nodes x s :=
  State x (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_allocated x s :=
  State (nodes s) x (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_lock x s :=
  State (nodes s) (allocated s) x (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_todo x s :=
  State (nodes s) (allocated s) (lock s) x (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_client x s :=
  State (nodes s) (allocated s) (lock s) (todo s) x (snapshots s) (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_snapshots x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) x (epoch s) (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_epoch x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) x (deferred s) (disk s)
    (placed s) (clock s) (trace s).
Definition set_deferred x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) x (disk s)
    (placed s) (clock s) (trace s).
Definition set_disk x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) x
    (placed s) (clock s) (trace s).
Definition set_placed x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) x (clock s) (trace s).
Definition set_clock x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) (placed s) x (trace s).
Definition set_trace x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) (placed s) (clock s) x.
