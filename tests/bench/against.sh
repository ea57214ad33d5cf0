#!/bin/sh
# Races mckv-bench against stand-ins that repeat one of its runs, with chosen changes to the rates.
set -eu
against=$1 bench=$2

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

"$bench" --suites ascending --stores mckv --keys 1000 --repeats 1 --json real.json >/dev/null

# stand_in NAME FACTOR, where FACTOR is a Python expression of `seed`
stand_in() {
  cat >"$1" <<END
#!/usr/bin/python3
import json, sys
flags = dict(zip(sys.argv[1::2], sys.argv[2::2]))
seed = int(flags["--seed"])
race = json.load(open("real.json"))
fill = race["suites"]["ascending"]["stores"]["mckv"]["figures"]["fill_ascending"]
fill["operations_per_second"][0] *= $2
json.dump(race, open(flags["--json"], "w"))
print("$1", file=open("order", "a"))
END
  chmod +x "$1"
}
race() { "$against" "./$1" "./$2" --suites ascending; }

stand_in drifting 'seed'
stand_in slower '0.9 * seed'
stand_in noisy '(1.1 if seed == 2 else 0.8) * seed'

race drifting slower >slower.txt
grep -q 'fill_ascending, k/s .* 0.90 .*WORSE$' slower.txt || fail "a steady loss was missed"
grep -q '^1 worse, 0 better' slower.txt || fail "the count of losses is wrong"
[ "$(head -n 4 order | xargs)" = 'drifting slower slower drifting' ] || fail "they did not take turns"
race slower drifting | grep -q '^0 worse, 1 better' || fail "a steady gain was missed"
race drifting noisy | grep -q '^0 worse, 0 better' || fail "noise was taken for a loss"
if "$against" "$bench" false --suites ascending --keys 1000; then fail "a failed run was passed over"; fi
