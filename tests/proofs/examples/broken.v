(* Three changes to the protocol, each of which lets a search miss an acknowledged upsert, and one
   that breaks Invariant 4. *)
From mckv Require Export runs lost invariants.

Definition with_plan (other : state -> operation -> list action) (s : state) (x : step) : state :=
  match x with Commit t op => commit t op (other s op) s | _ => effect s x end.

(* A merge publishes the parent before the child. *)
Definition parent_first (s : state) (op : operation) : list action :=
  match op with Merge _ _ _ _ _ => rev (plan s op) | _ => plan s op end.

(* A split leaves no link. *)
Definition no_link (s : state) (op : operation) : list action :=
  match plan s op with
  | Attach n new fresh initial :: rest =>
      Attach n (fun k => strip (new k)) fresh initial :: rest
  | actions => actions
  end.

(* A writer moves the clock once its own write is durable, whatever became of earlier ones. *)
Definition own_write_only (s : state) (x : step) : Prop :=
  match x with Advance _ upto => durable (disk s) upto = true | _ => enabled s x end.

Definition has_counterexample (may : state -> step -> Prop) (apply_step : state -> step -> state) :=
  exists steps, possible may apply_step initial steps /\
                ~ linearizable (trace (run apply_step initial steps)).

Definition one := single 1 (Value 7).
Definition held := table [(1, Copy (Value 7) 1)].

Definition stored_once : list step :=
  put 1 1 (Value 7) ++ whole Seal ++ creating 2 (Insert sealed every) ++ whole (Flush 2 1 held).

(* A whole search runs between an operation's first publication and its second. *)
Definition search_during (op : operation) : list step :=
  start compactor op ++ [Publish compactor] ++ get 1.

(* `writer` is acknowledged while the write before its own is not durable. Recovery stops there. *)
Definition crash_after_hole : list step :=
  add rival (single 2 (Value 8)) ++ add writer one ++
  [Persist writer 2; Advance writer 2; Return writer; Crash] ++ get 1.

(* In each run `writer` puts key 1 and nobody erases it, and then a search finds nothing. *)
Ltac loses_key_1 :=
  match goal with |- ~ linearizable ?tr =>
    let events := eval vm_compute in tr in replace tr with events by (vm_compute; reflexivity)
  end;
  apply (lost_write_is_wrong 1 _ writer one); [vm_compute; auto|easy|repeat constructor; easy].

Ltac refuted_by steps routine_ok := exists steps; split; [check_run routine_ok|loses_key_1].

Lemma parent_first_fails : has_counterexample enabled (with_plan parent_first).
Proof.
  refuted_by (stored_once ++ creating 3 (Insert 2 every) ++ search_during (Merge 2 3 every 1 held))
             routine_enabled.
Qed.

Lemma no_link_fails : has_counterexample enabled (with_plan no_link).
Proof. refuted_by (stored_once ++ search_during (Split sealed 2 every)) routine_enabled. Qed.

Lemma routine_own_write s x : routine s x = true -> own_write_only s x.
Proof.
  destruct x; try exact (routine_enabled s _). unfold routine. rewrite forallb_forall.
  intros All. apply All, in_seq. lia.
Qed.

Lemma own_write_only_fails : has_counterexample own_write_only effect.
Proof. refuted_by crash_after_hole routine_own_write. Qed.

(* Recovery leaves the log as it found it, with the writes after the cut. *)
Definition log_left_open (s : state) (x : step) : state :=
  match x with Crash => reopen s |> set_disk (disk s) | _ => effect s x end.

Lemma log_left_open_fails : exists steps,
  possible enabled log_left_open initial steps /\
  ~ next_is_newest (run log_left_open initial steps).
Proof.
  exists (add rival (single 2 (Value 8)) ++ add writer one ++ [Persist writer 2; Crash]).
  split; [check_run routine_enabled|]. intros Newest.
  specialize (Newest 2 ltac:(now apply by_the_medium)). vm_compute in Newest. lia.
Qed.
