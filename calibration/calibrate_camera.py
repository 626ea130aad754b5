#!/usr/bin/env python3
"""The same as `cyberpilot calibrate camera`. README.md, beside this file, is the guide."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    arguments = ["calibrate", "camera", *sys.argv[1:]]
    if find_spec("cyberpilot") is None:
        command = Path(__file__).resolve().parents[1] / ".venv" / "bin" / "cyberpilot"
        if not command.exists():
            sys.exit("cyberpilot is not installed. Run ./install.sh first.")
        os.execv(command, [str(command), *arguments])

    from cyberpilot.cli.main import main

    main(arguments)
