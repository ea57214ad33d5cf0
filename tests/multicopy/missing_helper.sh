#!/usr/bin/env bash
# A type that lacks a helper gets one short error, which names the concept and the helper.
# Usage: missing_helper.sh COMPILER
set -euo pipefail
here=$(dirname "$0")
compile=("$1" -std=c++20 -fsyntax-only -I "$here/../../include" "$here/missing_helper.cpp")

"${compile[@]}"
for case in SearchHelpers:find_next UpsertHelpers:add_contents CompactHelpers:merge_contents; do
  concept=${case%:*} helper=${case#*:}
  if errors=$(LC_ALL=C "${compile[@]}" "-DLACKS_$helper" 2>&1); then
    echo "it compiled without $helper"
    exit 1
  fi
  echo "$errors"
  grep -q "$concept" <<<"$errors"
  grep -q "note: .*helpers\.$helper(.* invalid" <<<"$errors"
  (($(grep -c ' error: ' <<<"$errors") == 1 && $(wc -l <<<"$errors") < 30))
done
