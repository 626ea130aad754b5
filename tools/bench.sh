#!/usr/bin/env bash
# Runs every bench at its full size, and writes one JSON file for each into flights/bench.
# It takes about four hours on two cores. Leave the computer alone meanwhile: some figures are times.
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

for name in fusion mixer attitude tags chessboard tracking euroc stereo tracks trajectories balloons; do bench "$name" "$name"; done
for name in sim vision cpu timing faults consistency tune rotorpy survey fence mapping planning drift rooftop gnss nmpc; do bench "$name" "$name"; done
for scenario in hover hover-wall approach square; do bench "$scenario" flights "$scenario"; done
bench timing-station timing --viewers 10
bench timing-mapping timing obstacle-course --seconds 30
bench obstacle-course flights obstacle-course --seeds 20
for year in 2020 2021 2022; do bench "leonardo-$year" contest "leonardo-$year"; done
bench moving-platform contest moving-platform --seeds 20
bench balloon-contest contest balloons
bench timing-nmpc timing --set control.law=nmpc
bench hover-wall-late flights hover-wall --set sim.camera.latency_s=0.2
for estimator in scf-3dof scf-2dof fcf-mf fcf-cf; do
    bench "hover-$estimator" flights hover --set "estimator=$estimator" --set control.law=pid
done
# The reference battery would be flat before the half hour is up.
bench memory timing --seconds 1800 --set sim.body.sag_per_minute=0.003
exit "$status"
