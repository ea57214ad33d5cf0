#!/usr/bin/env bash
# What the guest's scripts share. To be sourced.
set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=tests/dax/promises.sh
source /source/tests/dax/promises.sh

fail() {
  echo "$*" >&2
  exit 1
}

# mount_dax ext4|xfs: each has an NVDIMM of its own.
mount_dax() {
  mkdir -p "/mnt/dax-$1"
  mount -t "$1" -o dax "LABEL=dax-$1" "/mnt/dax-$1"
}

# refuses PATTERN COMMAND...: the command must fail and say so. Prints what it said.
refuses() {
  local output
  if output=$("${@:2}" 2>&1); then fail "'${*:2}' should have failed, but said: $output"; fi
  # shellcheck disable=SC2053
  [[ $output == $1 ]] || fail "'${*:2}' should have said '$1', but said: $output"
  echo "$output"
}

# start_writer STORE PROMISED COUNT: returns once a writer on DAX has made COUNT more writes. It
# goes on as process $writer, with its promises in /tmp/promises and its error in /tmp/error.
start_writer() {
  : >/tmp/promises
  dax_writer "$1" dax "$2" >/tmp/promises 2>/tmp/error &
  writer=$!
  until has_written "$3" "$1" /tmp/promises; do
    kill -0 "$writer" 2>/dev/null || fail "the writer stopped: $(</tmp/error)"
    sleep 0.1
  done
}

kill_writer() {
  local status=0
  kill -KILL "$writer"
  wait "$writer" 2>/dev/null || status=$?
  ((status == 128 + 9)) || fail "the writer stopped by itself: $(</tmp/error)"
}
