#!/usr/bin/env bash
# An xxHash from before 0.8 gives other hashes, so the library must not build with one.
# Usage, in an empty directory: old_xxhash.sh COMPILER
set -euo pipefail
root=$(dirname "$0")/../..
compile=("$1" -std=c++20 -fsyntax-only -I . -I "$root/include" -I "$root/lib" "$root/lib/base/hash.cpp")

"${compile[@]}"
printf '#include_next <xxhash.h>\n#undef XXH_VERSION_MINOR\n#define XXH_VERSION_MINOR 7\n' >xxhash.h
if errors=$("${compile[@]}" 2>&1); then
  echo 'it compiled with xxHash 0.7'
  exit 1
fi
grep 'needs xxHash 0.8' <<<"$errors"
