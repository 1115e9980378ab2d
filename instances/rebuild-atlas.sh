#!/usr/bin/env bash
# Compute the atlas into the store named by the argument; docs/atlas.md says how long that takes.
set -euo pipefail
export store=${1:?usage: rebuild-atlas.sh STORE}

sweep() {
  glfr sweep "$store" "$@" >/dev/null
  echo "$(date +%T) done: $*"
}

# Read lines of K, F, L, M, an engine and a time limit, and run two such sweeps at a time.
# A sweep ends as soon as its cell is settled, so the limits leave room for a slower machine.
hard_cells() {
  xargs -P 2 -L 1 bash -c 'sweep -K $1 -F $2 -L $3 -M $4 --engine $5 --time-limit $6 --workers 1' _
}
export -f sweep

sweep -K 2:8 -F 3:8 --time-limit 2
sweep -K 2:8 -F 3:5 -q 3,4 --time-limit 30
sweep -K 5 -F 6 -L 1 -M 2:3 -q 3 --time-limit 120
sweep -K 2:8 -F 6 -q 3 --time-limit 2
sweep -K 2:8 -F 3:8 --placement uncoded --time-limit 60

# The hard cells come before the others of their size, which then take over what these prove.
# First come the lower bounds, the slowest at the top.
hard_cells <<END
7 7 1 3 auto 1800
6 12 1 7 grow 900
8 9 1 4 grow 700
8 8 1 5 grow 300
5 12 1 4 grow 300
5 7 1 2 auto 120
4 7 1 3 auto 120
7 7 1 2 grow 120
6 7 1 4 auto 120
6 8 1 2 grow 120
6 8 1 3 grow 120
5 8 1 4 grow 120
4 8 2 3 grow 120
5 8 2 4 grow 120
5 9 1 3 grow 120
4 9 1 4 grow 120
6 9 1 5 grow 120
8 9 2 3 grow 120
8 9 2 4 grow 120
7 9 2 5 grow 120
7 10 1 4 grow 300
5 10 1 5 grow 120
7 10 1 6 grow 120
4 10 2 3 grow 300
4 10 2 4 grow 300
4 10 2 5 grow 300
6 10 3 5 grow 120
6 11 1 4 grow 300
4 11 1 5 grow 120
8 11 1 5 grow 120
8 11 1 7 grow 120
4 11 2 6 grow 300
8 11 3 6 grow 120
4 12 2 5 grow 400
4 12 4 6 grow 300
END

# After its refutation, each of these goes on to the next load until time is up.
hard_cells <<END
4 11 2 4 grow 100
5 12 2 3 grow 80
7 11 2 3 grow 40
8 10 1 3 grow 20
7 11 1 3 grow 20
7 11 2 5 grow 20
6 12 2 4 grow 20
6 12 2 7 grow 30
4 12 3 4 grow 20
END

# Then come the caches.
hard_cells <<END
5 9 2 3 symmetric 700
4 11 2 5 symmetric 600
5 12 3 6 symmetric 400
4 12 2 7 symmetric 400
7 12 2 8 symmetric 400
7 10 1 5 symmetric 300
6 7 1 2 auto 120
5 7 1 4 symmetric 120
7 8 1 2 symmetric 120
5 8 1 3 auto 120
8 8 1 4 symmetric 300
4 8 2 4 symmetric 120
7 9 1 6 symmetric 120
5 9 2 4 symmetric 300
6 10 1 3 symmetric 300
6 10 2 5 symmetric 300
5 10 2 6 symmetric 120
4 10 3 5 symmetric 120
7 11 1 3 symmetric 120
7 11 1 6 symmetric 120
4 11 2 4 symmetric 120
6 11 2 7 symmetric 300
5 12 1 7 symmetric 120
4 9 2 3 symmetric 120
END

sweep -K 2:8 -F 9:12 --time-limit 2

# These long growths come last, so that no neighbour rests on one if it has a shorter proof.
hard_cells <<END
6 9 2 3 grow 1200
8 10 2 6 grow 1200
6 12 1 3 grow 1200
5 9 1 5 grow 900
6 9 2 5 grow 500
END

# The pieces of unfinished growths are large, and no reader needs them.
python3 -c 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])' \
  "$store" 'DROP TABLE IF EXISTS pieces; VACUUM'
