"""An installed copy does everything, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.sim.flying import hold_for

CHECKOUT = Path(__file__).parents[1]
FIRST_MISSION = CHECKOUT / "docs" / "examples" / "first_flight.py"  # the README's


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, CHECKOUT)  # by way of the source archive
    return next(folder.glob("*.whl"))


def lend_compiled_kernels(installed):
    """They take a minute to compile. numba knows a source by its size and its time."""
    for index in (CHECKOUT / "cyberpilot").rglob("*.nbi"):
        source = index.parent.parent / f"{index.name.partition('.')[0]}.py"
        copy = installed / source.relative_to(CHECKOUT / "cyberpilot")
        if source.exists() and copy.exists() and copy.read_bytes() == source.read_bytes():
            shutil.copystat(source, copy)
            for part in (index, *index.parent.glob(f"{index.stem}.*.nbc")):
                shutil.copy(part, copy.parent / "__pycache__")


@pytest.mark.parametrize(
    ("source", "flight"),
    [
        (wheel, ("room", "--script", FIRST_MISSION, "--mixer", "firmware")),
        (lambda _: f"git+file://{CHECKOUT}", ("hover", "--set", hold_for(1))),
    ],
    ids=("wheel", "git"),
)
def test_an_installed_copy_flies_outside_the_checkout(tmp_path, source, flight):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source(tmp_path))
    lend_compiled_kernels(site / "cyberpilot")
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    imported = run(sys.executable, "-c", "import cyberpilot; print(cyberpilot.__file__)", **away)
    assert imported.startswith(str(site))
    command = ("sim", *flight, "--out", "out", "--json")
    assert json.loads(run(site / "bin" / "cyberpilot", *command, **away))["success"]
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000
    if FIRST_MISSION in flight:
        truth = np.genfromtxt(tmp_path / "out" / "truth.csv", delimiter=",", names=True)
        assert np.hypot(truth["x"] - 1.0, truth["y"] - 0.5).min() < 0.03
        assert (tmp_path / "floor.jpg").read_bytes().startswith(b"\xff\xd8")
        assert list((site / "cyberpilot" / "station").rglob("*.html"))
