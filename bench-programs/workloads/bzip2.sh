# shellcheck shell=bash
seq 1 7 30000 >numbers
yes abab | head -c 20000 >repeats # Sorting this falls back on the second algorithm.
BZIP2=-v "$PROGRAM" -k -1 numbers repeats
"$PROGRAM" -t numbers.bz2
"$PROGRAM" -dc numbers.bz2 | cmp - numbers
"$PROGRAM" -dcs repeats.bz2 | cmp - repeats
if head -c 500 numbers.bz2 | "$PROGRAM" -d >/dev/null; then exit 1; fi
