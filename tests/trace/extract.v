(* Extracts the checker to OCaml. These directives are trusted: numbers become machine integers, and
   `table` becomes an array, which gives `f i` or else raises an exception. *)
From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNatInt.
From mckv Require Import checker.

Extract Inlined Constant Nat.eqb => "Int.equal".
Extract Inlined Constant Nat.leb => "(fun (a : int) b -> a <= b)".
Extract Inlined Constant Nat.ltb => "(fun (a : int) b -> a < b)".
Extract Inlined Constant min => "Int.min".
Extract Inlined Constant max => "Int.max".
Extract Inlined Constant length => "Stdlib.List.length".
Extract Constant table => "fun wanted size f ->
  if wanted then let values = Array.init size f in fun i -> values.(i) else f".

Extraction "model.ml" check initial.
