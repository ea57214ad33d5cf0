#!/usr/bin/env bash
# How tools/dev gets its packages, on a pretended system in the current directory. The real
# apt-get and sudo are not on its PATH.
set -euo pipefail
dev=$(realpath "$(dirname "$0")/../../tools/dev")

mkdir bin
for tool in bash cat dirname env nproc realpath; do ln -s "$(command -v $tool)" bin; done
pretend() {
  printf '#!/bin/sh\n%s\n' "$2" >"bin/$1"
  chmod +x "bin/$1"
}

# expect STATUS PATTERN [ARGUMENT...]: how tools/dev ends, and all that it and the system print.
expect() {
  local output status=0
  output=$(PATH=$PWD/bin "$dev" "${@:3}" 2>&1) || status=$?
  # shellcheck disable=SC2053
  [[ $status == "$1" && $output == $2 ]] && return
  echo "tools/dev ${*:3}: wanted $1 and '$2', got $status and: $output"
  exit 1
}

pretend apt-get 'echo "apt-get $*"'
pretend id 'echo 0'
pretend dpkg-query 'echo installed'
expect 0 '' install-all

pretend dpkg-query 'case $* in *" cmake" | *" coq") echo not-installed ;; *) echo installed ;; esac'
expect 0 'tools/dev: installing*: cmake coq?apt-get*update?apt-get*install*s cmake coq' install-all

pretend id 'echo 1000'
expect 1 '*Run this as root*apt-get install cmake coq' install-all
pretend sudo 'echo "sudo $*"'
expect 0 'tools/dev: installing*sudo*install*cmake coq' install-all
pretend sudo 'exit 1'
expect 1 '*Run this as root*apt-get install cmake' demo

rm bin/dpkg-query
expect 0 '*not Debian*' install-all

expect 2 "*no command 'tset'*usage*" tset
expect 2 "*not 'msan'*" sanitize msan
