#!/usr/bin/env bash
# Reads what dax_writer prints, for both the host and the guest. To be sourced.

# promises STORE LOG: each count of writes that was promised. A kill can cut the last line short,
# so a line counts only with its end.
promises() { head -n "$(wc -l <"$2")" "$2" | sed -n "s|^$1 promised ||p"; }

# last_promise STORE LOG
last_promise() { promises "$@" | awk '{ last = $1 } END { print last + 0 }'; }

# has_written COUNT STORE LOG: whether that many writes were promised since the store was opened.
has_written() {
  promises "$2" "$3" | awk -v count="$1" 'NR == 1 { first = $1 } END { exit $1 - first < count }'
}
