#!/usr/bin/env bash
# Runs the benches, and writes their figures into docs/results.md. See --help and --list.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
"$root/install.sh" --test
PYTHONPATH="$root" exec "$root/.venv/bin/python" -P -m tools.results "$@"
