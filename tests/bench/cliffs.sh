#!/bin/sh
# Runs the cliffs suite at a tiny size, and checks the form of its report. No speed is judged.
set -eu
bench=$1 one_case=$2
stores=$(mktemp -d -p /dev/shm)
trap 'rm -rf "$stores"' EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

cliffs() { "$bench" --suites cliffs --keys 2000 --repeats 1 --seconds 0.01 --dir "$stores" "$@"; }

cliffs --json all.json >all.txt
[ -z "$(ls "$stores")" ] || fail "a store was left behind"
cases=$("$one_case" 2>&1 | sed -n 's/^cases: //p')
[ -n "$cases" ] || fail "mckv-cliff lists no cases"
for name in $cases; do
  grep -q "^  $name .*[0-9]" all.txt || fail "the table lacks $name"
  grep -q "\"case\": \"$name\"" all.json || fail "the JSON lacks $name"
done

targets=$(grep -c '"target"' all.json)
met=$(grep -c '"met": true' all.json || true)
grep -qx "Cliffs: $met met, $((targets - met)) missed" all.txt || fail "the counts differ"
judged='[0-9]x +(at least|at most|below) [0-9.]+(x| [A-Za-z]+) +(met|missed) \(not the standard run\)$'
[ "$(grep -cE "$judged" all.txt)" -eq "$targets" ] || fail "a target lacks its ratio or verdict"
"$bench" --from all.json | cmp - all.txt || fail "the saved tables differ"

cliffs --workloads queue_back >one.txt
grep -q '^  queue_back ' one.txt || fail "--workloads left out the chosen case"
if grep -q queue_front one.txt; then fail "--workloads ran too much"; fi

"$one_case" single_writer 0.001 "$stores" | grep -qx 'puts: [0-9.]* /s' || fail "no rate of puts"
