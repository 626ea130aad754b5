#!/usr/bin/env bash
# Makes .venv, with .venv/bin/cyberpilot in it. With --pi, sets up a Raspberry Pi. Safe to repeat.
set -euo pipefail
called_from="$PWD"
cd "$(dirname "$0")"

usage() {
    echo "usage: ./install.sh [--test]"
    echo "       sudo ./install.sh --pi [--undo] [--dry-run] [--root DIR]"
    echo "  --test      also install the linters, the test tools and the peers that benches use"
    echo "  --pi        set up a Raspberry Pi and the boot service, as docs/pi.md describes"
    echo "  --undo      take that set-up away, but keep settings and logs"
    echo "  --dry-run   print the changes and make none"
    echo "  --root DIR  make the file changes under DIR and run no command"
}

refuse() {
    echo "error: $1" >&2 && usage >&2 && exit 2
}

extras="[all]"
pi=""
pi_options=()
while (($#)); do
    case "$1" in
    --test) extras="[test]" ;;
    --pi) pi=yes ;;
    --undo | --dry-run | --root=*) pi_options+=("$1") ;;
    --root)
        [[ "${2:--}" != -* ]] || refuse "--root needs a folder."
        pi_options+=("--root=$2") && shift
        ;;
    -h | --help) usage && exit 0 ;;
    *) refuse "there is no option '$1'." ;;
    esac
    shift
done
[[ -n "$pi" || ${#pi_options[@]} == 0 ]] || refuse "${pi_options[0]%%=*} goes with --pi."
[[ -z "$pi" || "$extras" != "[test]" ]] || refuse "--test does not go with --pi. Run it apart, without sudo."

python="${PYTHON:-python3}"
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "error: Python 3.11 or newer is needed. Install it, or name it: PYTHON=python3.12 $0" >&2
    exit 2
fi

if [[ -n "$pi" ]]; then
    checkout="$PWD"
    cd "$called_from"
    # -B leaves no files of root's in the checkout; -P imports nothing from the caller's folder.
    PYTHONPATH="$checkout" exec "$python" -B -P -m cyberpilot.provision ${pi_options[@]+"${pi_options[@]}"}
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
echo "$wanted" | tee ".venv/installed[all]" >"$stamp"
echo "Ready: $PWD/.venv/bin/cyberpilot" >&2
