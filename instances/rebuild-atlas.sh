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

hard_cells <<END
7 7 1 3 auto 1800
6 7 1 2 auto 120
7 7 1 2 grow 120
5 7 1 4 symmetric 120
6 7 1 4 auto 120
6 8 1 2 grow 120
5 8 1 3 auto 120
6 8 1 3 grow 120
5 8 1 4 grow 120
4 8 2 3 grow 120
4 8 2 4 symmetric 120
5 8 2 4 grow 120
7 8 1 2 symmetric 300
8 8 1 4 symmetric 300
END

# What these cells prove carries over to many others, so they come before the rest of their size.
hard_cells <<END
END

sweep -K 2:8 -F 9:12 --time-limit 2
