#!/usr/bin/env bash
# Measures every figure in docs/results.md, one JSON file each, into a folder (flights/bench).
# It takes about an hour on two cores. Leave the computer alone meanwhile: some figures are times.
set -euo pipefail
cd "$(dirname "$0")/.."
./install.sh --test
folder="${1:-flights/bench}"
mkdir -p "$folder"

status=0
bench() {
    local name="$1"
    shift
    echo "$name" >&2
    .venv/bin/cyberpilot bench "$@" --json >"$folder/$name.json" || status=1
}

for name in fusion mixer attitude tags chessboard sim; do bench "$name" "$name"; done
for estimator in scf-3dof scf-2dof fcf-mf fcf-cf; do
    bench "hover-$estimator" flights hover --set "estimator=$estimator"
done
for scenario in hover-wall approach square; do bench "$scenario" flights "$scenario"; done
exit "$status"
