#!/usr/bin/env bash
# Makes .venv, with .venv/bin/cyberpilot in it. Safe to repeat.
set -euo pipefail
cd "$(dirname "$0")"

usage() {
    echo "usage: ./install.sh [--test]"
    echo "  --test  also install the linters, the test tools and the peers that benches use"
}

extras=""
for argument in "$@"; do
    case "$argument" in
    --test) extras="[test]" ;;
    -h | --help) usage && exit 0 ;;
    *) echo "error: there is no option '$argument'." >&2 && usage >&2 && exit 2 ;;
    esac
done

python="${PYTHON:-python3}"
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "error: Python 3.11 or newer is needed. Install it, or name it: PYTHON=python3.12 $0" >&2
    exit 2
fi

# The stamp changes when the folder moves or the dependencies change.
stamp=".venv/installed$extras"
wanted="$PWD $(cksum <pyproject.toml)"
if [[ "$(cat "$stamp" 2>/dev/null)" == "$wanted" ]] && .venv/bin/cyberpilot --version &>/dev/null; then
    exit 0
fi

if ! .venv/bin/python -m pip --version &>/dev/null && ! "$python" -m venv --clear .venv; then
    echo "error: Python cannot make a virtual environment. Run: sudo apt install python3-venv" >&2
    exit 2
fi
echo "Installing into .venv; the first time takes a minute or two." >&2
.venv/bin/python -m pip install --quiet --editable ".$extras" >&2
echo "$wanted" | tee .venv/installed >"$stamp"
echo "Ready: $PWD/.venv/bin/cyberpilot" >&2
