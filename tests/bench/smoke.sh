#!/bin/sh
# Runs every suite and store of mckv-bench at a tiny size, as a user would. No speed is judged.
set -eu
bench=$1
work=$(mktemp -d)
stores=$(mktemp -d -p /dev/shm)
trap 'rm -rf "$work" "$stores"' EXIT
cd "$work"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

race() {
  "$bench" --keys 2000 --repeats 1 --seconds 0.05 --dir "$stores" --file-dir "$work" "$@"
}

refuses() {
  cause=$1
  shift
  status=0
  "$bench" "$@" 2>error || status=$?
  [ "$status" -eq 2 ] || fail "$* gave status $status"
  grep -q -e "$cause" error || fail "$* did not say: $cause"
}

race --suites main --json main.json --svg raced.svg >main.txt
race --suites ordered,ordered_10x,invoices,batches,small,cold,transactions --json ordered.json >/dev/null
race --suites latency,ascending,threads,large,tree,scale,list,differential,file,sync,paths \
  --json rest.json >/dev/null
[ -z "$(find "$stores" "$work" -name 'mckv-bench-*')" ] || fail "a store was left behind"

"$bench" --from main.json --svg saved.svg >saved.txt
cmp main.txt saved.txt || fail "the saved tables differ"
cmp raced.svg saved.svg || fail "the saved chart differs"

"$bench" --from main.json ordered.json rest.json --markdown all.md --svg all.svg >/dev/null
# Gets that read nothing from a disk give no ratio: the store is tiny, and may be in memory.
# Nor are the three targets beyond memory measured, since that suite takes all of the machine's.
unmeasured=3
grep -q '^| cold disk: bytes read' all.md || unmeasured=4
grep -qx "### Targets: [0-9]* met, [0-9]* missed, $unmeasured not measured" all.md ||
  fail "the suites together do not measure every target"
grep -q '>large: seek<' all.svg || fail "the chart lacks the large store"

trials_of_lmdb() {
  "$bench" --keys 100 --suites small --dir "$stores" "$@" 2>&1 >/dev/null | grep -c 'small, lmdb'
}
[ "$(trials_of_lmdb)" -eq 1 ] || fail "a slow peer was repeated"
[ "$(trials_of_lmdb --repeats 2)" -eq 2 ] || fail "--repeats did not reach a slow peer"

race --profile --suites main --workloads ycsb_e >profile.txt
grep -q 'YCSB E' profile.txt || fail "--profile left out the chosen workload"
if grep -q -e 'YCSB A' -e 'at least' profile.txt; then fail "--profile ran too much"; fi

echo '{"suites": {"main": 7}}' >bad.json
refuses 'bad.json is not a saved race' --from bad.json
refuses 'cannot read absent.json' --from absent.json
refuses 'takes no --keys' --from main.json --keys 500
refuses 'sqlite' --stores sqlite
refuses 'no chosen suite' --suites scale --stores lmdb
refuses 'cannot use absent' --dir absent
refuses 'cannot write absent/out.json' --keys 100 --json absent/out.json
