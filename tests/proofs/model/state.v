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
  (* Advances the visible timestamp, which makes the batch part of the root's state. *)
| Advance (b : batch) (new : node_state)
  (* Notes the epoch after which n's links for these keys may go, and starts the next epoch. *)
| Defer (n : node) (K : keys).

Definition log := list (timestamp * batch).

(* All that survives a crash. Logs are newest first. *)
Record medium := Medium { catalog : graph; root_log : log; sealed_log : log }.

(* A search notes the clock, `began`, and the epoch when it is called. `since` is ghost: the
   timestamp of the key's latest copy then. *)
Inductive activity :=
| Idle
| Searching (w : view) (k : key) (since began : timestamp) (pinned_epoch : nat) (position : node)
| Found (w : view) (k : key) (since : timestamp) (v : value)
| Writing (b : batch)
| Written (b : batch)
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
  history : upserts;                   (* published upserts; steps read only its length *)
  logged : upserts;                    (* ghost: upserts that have reached the log *)
  trace : list event                   (* ghost *)
}.

Definition clock (s : state) : timestamp := length (history s).

(* The rest is what Coq lacks: `s |> set_f x` is s with its field f replaced by x. *)
Notation "s |> f" := (f s) (at level 50, left associativity, only parsing).

Definition set_nodes x s :=
  State x (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_allocated x s :=
  State (nodes s) x (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_lock x s :=
  State (nodes s) (allocated s) x (todo s) (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_todo x s :=
  State (nodes s) (allocated s) (lock s) x (client s) (snapshots s) (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_client x s :=
  State (nodes s) (allocated s) (lock s) (todo s) x (snapshots s) (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_snapshots x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) x (epoch s) (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_epoch x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) x (deferred s) (disk s)
    (history s) (logged s) (trace s).
Definition set_deferred x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) x (disk s)
    (history s) (logged s) (trace s).
Definition set_disk x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s) x
    (history s) (logged s) (trace s).
Definition set_history x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) x (logged s) (trace s).
Definition set_logged x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) (history s) x (trace s).
Definition set_trace x s :=
  State (nodes s) (allocated s) (lock s) (todo s) (client s) (snapshots s) (epoch s) (deferred s)
    (disk s) (history s) (logged s) x.
