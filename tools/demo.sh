#!/usr/bin/env bash
# Flies a simulated hover, and prints the result and the report's path.
# Further arguments go to `cyberpilot sim`, such as --seed 7 or --estimator fcf-mf.
set -euo pipefail
cd "$(dirname "$0")/.."
./install.sh
exec .venv/bin/cyberpilot sim hover --out flights/demo "$@"
