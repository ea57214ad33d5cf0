(* Usage: checker TRACE_FILE

   Prints how often the model took each step and met each rare situation, or else the first record
   that it rejects. *)

let () =
  let counts = Hashtbl.create 32 in
  let add kind name =
    let before = Option.value (Hashtbl.find_opt counts (kind, name)) ~default:0 in
    Hashtbl.replace counts (kind, name) (before + 1) in
  let fail status format = Printf.ksprintf (fun text -> print_endline text; exit status) format in
  let replay trace =
    add "met" "Store";
    Replay.replay ~count:(add "step") ~note:(add "met") trace in
  if Array.length Sys.argv <> 2 then fail 2 "usage: checker TRACE_FILE";
  match Trace.iter (open_in Sys.argv.(1)) replay with
  | () -> Hashtbl.iter (fun (kind, name) -> Printf.printf "%s %s %d\n" kind name) counts
  | exception Replay.Rejected (record, reason) ->
      fail 1 "rejected at line %d (%s): %s" record.line record.text reason
  | exception Trace.Malformed line -> fail 2 "line %d is malformed" line
  | exception Sys_error reason -> fail 2 "%s" reason
