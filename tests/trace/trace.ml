(* Reads the text that the engine recorded, one store's trace at a time. Keys are hexadecimal
   strings, which sort as their bytes do. Timestamps and nodes are the engine's. *)

type range = { first : string; until : string option }

type entry =
  | Copy of { key : string; timestamp : int; value : Model.value }
  | Erased of { keys : range; timestamp : int }

type node_state = {
  id : int;
  mutable layers : entry list list; (* oldest first *)
  mutable edges : (range * int) list;
  mutable link : (range * int) option;
}

type stretch = { log : int; begin_bytes : int; end_bytes : int }

type commit = {
  operation : string;
  nodes : int list;
  keys : range;
  flushed : int;
  states : node_state list;
}

type event =
  | Place of stretch * entry list (* newest first *)
  | Persist of stretch
  | Clock of int
  | Acknowledge
  (* A search of the present begins where it read the clock, and names its key only later. *)
  | Begin of (string * int) option ref
  | Get_at of string * int
  | Hop of int
  | Found of Model.value
  | Snapshot of int
  | Release of int
  | Commit of commit
  | Publish of int
  | Reopen of int * node_state list

type record = { line : int; text : string; thread : int; event : event }
type t = { records : record list; keys : string list (* sorted *) }

exception Malformed of int
exception Unmodelled of string

(* For a record that says what the model cannot. *)
let reject format = Printf.ksprintf (fun reason -> raise (Unmodelled reason)) format

let value_of number = if number < 0 then Model.Tombstone else Model.Value number

(* Calls `visit` with each store's trace, which goes on for as long as that store is reopened. *)
let iter channel visit =
  let names = Hashtbl.create 64 and begun = Hashtbl.create 8 in
  let store = ref "" and keys = ref [] and records = ref [] in
  (* What the lines so far have given for the next record. *)
  let states = ref [] and nodes = ref [] and written = ref [] in
  let take pending = let all = !pending in pending := []; all in
  let finish () =
    let keys = List.sort_uniq String.compare ("x" :: take keys) in
    Hashtbl.reset begun;
    if !records <> [] then visit { records = List.rev (take records); keys } in
  let key = Hashtbl.find names in
  let range first until =
    { first = (if first < 0 then "x" else key first);
      until = (if until < 0 then None else Some (key until)) } in
  let add entry =
    match !states with
    | [] -> written := entry :: !written
    | state :: _ -> state.layers <- (entry :: List.hd state.layers) :: List.tl state.layers in
  let state () = List.hd !states in
  let read line text =
    let emit thread event = records := { line; text; thread; event } :: !records in
    let words, numbers =
      List.partition_map
        (fun word -> if word.[0] >= 'a' then Left word else Right (int_of_string word))
        (String.split_on_char ' ' text) in
    match words, numbers with
    | ["copy"], [k; timestamp; v] -> add (Copy { key = key k; timestamp; value = value_of v })
    | ["erased"], [first; until; timestamp] -> add (Erased { keys = range first until; timestamp })
    | ["key"; name], [number] -> Hashtbl.replace names number name; keys := name :: !keys
    | ["state"], [id] -> states := { id; layers = []; edges = []; link = None } :: !states
    | ["layer"], [] -> (state ()).layers <- [] :: (state ()).layers
    | ["edge"], [first; until; n] -> (state ()).edges <- (range first until, n) :: (state ()).edges
    | ["link"], [first; until; n] -> (state ()).link <- Some (range first until, n)
    | ["node"], [id] -> nodes := id :: !nodes
    | ["open"], [_; 0] when !records = [] -> states := []
    | ["open"], [t; clock] -> emit t (Reopen (clock, take states))
    | ["place"], [t; log; begin_bytes; end_bytes] ->
        emit t (Place ({ log; begin_bytes; end_bytes }, take written))
    | ["persist"], [t; log; begin_bytes; end_bytes] ->
        emit t (Persist { log; begin_bytes; end_bytes })
    | ["clock"], [t; now] -> emit t (Clock now)
    | ["acknowledge"], [t] -> emit t Acknowledge
    | ["begin"], [t] -> Hashtbl.replace begun t (ref None); emit t (Begin (Hashtbl.find begun t))
    | ["get"], [t; k; now] -> Hashtbl.find begun t := Some (key k, now)
    | ["get_at"], [t; k; snapshot] -> emit t (Get_at (key k, snapshot))
    | ["hop"], [t; n] -> emit t (Hop n)
    | ["found"], [t; v] -> emit t (Found (value_of v))
    | ["snapshot"], [t; now] -> emit t (Snapshot now)
    | ["release"], [t; snapshot] -> emit t (Release snapshot)
    | ["commit"; operation], [t; first; until; flushed] ->
        let nodes = List.rev (take nodes) and keys = range first until in
        emit t (Commit { operation; nodes; keys; flushed; states = take states })
    | ["publish"], [t; n] -> emit t (Publish n)
    | _ -> raise (Malformed line) in
  let rec from line =
    match input_line channel with
    | exception End_of_file -> finish ()
    | text when String.starts_with ~prefix:"store " text ->
        if text <> !store then finish ();
        store := text;
        from (line + 1)
    | text ->
        (try read line text
         with Not_found | Failure _ | Invalid_argument _ -> raise (Malformed line));
        from (line + 1) in
  from 1
