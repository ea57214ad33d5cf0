(* The model's names for the engine's keys, nodes and timestamps, and so its form of a node's state.

   A key is its rank among those of the trace. Each of the engine's records has a timestamp, and in
   the model each write has one. A range tombstone is a tombstone for each key in its range. *)

type write = {
  number : int;
  last : int; (* the engine's timestamp for its last record *)
  final : (int, int * Model.value) Hashtbl.t; (* each key's last record: timestamp and value *)
}

type t = {
  keys : string array;
  ranks : (string, int) Hashtbl.t;
  nodes : (int, int) Hashtbl.t;
  writes : (int, write) Hashtbl.t; (* by each of their timestamps, which start at 1 *)
}

let create keys =
  let keys = Array.of_list keys and ranks = Hashtbl.create 64 and nodes = Hashtbl.create 8 in
  Array.iteri (fun rank key -> Hashtbl.add ranks key rank) keys;
  List.iter (fun n -> Hashtbl.add nodes n n) [Model.root; Model.sealed];
  { keys; ranks; nodes; writes = Hashtbl.create 64 }

let key names = Hashtbl.find names.ranks

let span names { Trace.first; until } =
  key names first, Option.fold until ~none:(Array.length names.keys) ~some:(key names)

let key_set names range = let first, until = span names range in fun k -> first <= k && k < until

let add_node names id n = Hashtbl.replace names.nodes id n

let node names id =
  try Hashtbl.find names.nodes id with Not_found -> Trace.reject "no operation has made node %d" id

let last_placed names = Hashtbl.length names.writes

(* The number of the write that ends at `timestamp`. *)
let timestamp names timestamp =
  match Hashtbl.find_opt names.writes timestamp with
  | Some write when write.last = timestamp -> write.number
  | _ when timestamp = 0 -> 0
  | _ -> Trace.reject "timestamp %d is not the end of a write" timestamp

let timestamp_of = function Trace.Copy { timestamp; _ } | Erased { timestamp; _ } -> timestamp

let iter_copies names visit = function
  | Trace.Copy copy -> visit (key names copy.key) copy.timestamp copy.value
  | Erased { keys; timestamp } ->
      let first, until = span names keys in
      for k = first to until - 1 do visit k timestamp Model.Tombstone done

(* Names the next write, whose entries are newest first, and returns its number and its batch. *)
let add_write names entries =
  let before = last_placed names and final = Hashtbl.create 1 in
  let write = { number = timestamp names before + 1; last = before + List.length entries; final } in
  List.rev entries |> List.iter (fun entry ->
    let next = last_placed names + 1 in
    if timestamp_of entry <> next then Trace.reject "the next timestamp is %d" next;
    Hashtbl.add names.writes next write;
    iter_copies names (fun k timestamp value -> Hashtbl.replace final k (timestamp, value)) entry);
  write.number, fun k -> Option.map snd (Hashtbl.find_opt final k)

let forget_writes_after names last =
  for timestamp = last + 1 to last_placed names do Hashtbl.remove names.writes timestamp done

(* Two kinds of copy are left out, since no search can see them. One is superseded within its own
   write. The other is in a memtable that a large write filled before it was placed. *)
let node_state names (state : Trace.node_state) : Model.node_state =
  let copies = Array.make (Array.length names.keys) [] in
  let next = Array.make (Array.length names.keys) Model.Stop in
  let add k timestamp val0 =
    match Hashtbl.find_opt names.writes timestamp with
    | None when state.id = Model.root -> ()
    | None -> Trace.reject "node %d has a copy that was never placed" state.id
    | Some write ->
        match Hashtbl.find_opt write.final k with
        | Some (final, _) when timestamp < final -> ()
        | _ -> copies.(k) <- { Model.val0; ts = write.number } :: copies.(k) in
  let by_age a b = Int.compare (timestamp_of a) (timestamp_of b) in
  List.iter (fun layer -> List.iter (iter_copies names add) (List.sort by_age layer)) state.layers;
  let lead kind (keys, id) =
    let first, until = span names keys in
    Array.fill next first (until - first) (kind (node names id)) in
  List.iter (lead (fun n -> Model.Down n)) state.edges;
  Option.iter (lead (fun n -> Model.Link n)) state.link;
  fun k -> { copies = copies.(k); next = next.(k) }
