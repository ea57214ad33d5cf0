#!/usr/bin/env bash
# Under C++17 a header that needs C++20 says so in one error, and the C header still compiles.
# Usage: older_cxx.sh COMPILER
set -euo pipefail
compile=("$1" -std=c++17 -fsyntax-only -I "$(dirname "$0")/../../include" -x c++ -)

"${compile[@]}" <<<'#include <mckv/c.h>'
for header in batch cursor db key keyspace range recovery snapshot stats status transaction; do
  if errors=$(LC_ALL=C "${compile[@]}" 2>&1 <<<"#include <mckv/$header.h>"); then
    echo "$header.h compiled"
    exit 1
  fi
  echo "$errors"
  grep -q 'error: .*mckv needs C++20' <<<"$errors"
  (($(grep -c 'error: ' <<<"$errors") == 1))
done
