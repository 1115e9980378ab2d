#!/usr/bin/env bash
# Compute the atlas into the store named by the argument; docs/atlas.md says how long that takes.
set -euo pipefail
store=${1:?usage: rebuild-atlas.sh STORE}

sweep() {
  glfr sweep "$store" "$@" >/dev/null
  echo "after $SECONDS s: $*"
}

sweep -K 2:8 -F 3:8 --time-limit 30
sweep -K 6:7 -F 7:8 -L 1 -M 3 --time-limit 900
sweep -K 2:8 -F 9:12 --time-limit 2
sweep -K 2:8 -F 3:5 -q 3,4 --time-limit 30
sweep -K 2:8 -F 6 -q 3 --time-limit 10
sweep -K 2:8 -F 3:8 --placement uncoded --time-limit 5
