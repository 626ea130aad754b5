import itertools
import sys

import pytest

from cyberpilot.bench import fusion
from cyberpilot.errors import InputError


def test_both_filters_are_timed_per_step(monkeypatch):
    # Each round reads the clock before our steps, after them, and after the peer's.
    clock_ns = itertools.accumulate(itertools.cycle((7, 400_000, 6_000_000)))
    monkeypatch.setattr(fusion.time, "perf_counter_ns", lambda: next(clock_ns))
    monkeypatch.setattr(fusion, "STEPS_PER_ROUND", 20)
    result = fusion.measure()
    assert (result["ours"], result["baseline"], result["unit"]) == (20, 300, "us per step")


def test_a_missing_peer_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ahrs", None)
    with pytest.raises(InputError, match=r'pip install "\.\[bench\]"'):
        fusion.measure()
