import numpy as np
import pytest

from cyberpilot.fleet.link import MOST_QUEUED
from cyberpilot.sim.radio import Radio


def test_a_message_comes_when_the_receivers_own_clock_gets_there():
    radio, clocks = Radio(np.random.default_rng(0), latency_s=0.05), {"a": 1.0, "b": 0.9}
    a, b = (radio.link(name, lambda name=name: clocks[name]) for name in "ab")
    a.send(b"x")
    clocks.update(a=2.0, b=1.04)
    assert a.receive() == b.receive() == []
    clocks["b"] = 1.06
    assert (b.receive(), b.receive()) == ([b"x"], [])


def test_loss_is_drawn_for_each_receiver_and_a_cut_may_be_one_way():
    radio = Radio(np.random.default_rng(0), lost_share=0.3, latency_s=0.0)
    a, b, c, d = (radio.link(name, lambda: 0.0) for name in "abcd")
    radio.cut = lambda sender, receiver, _: (sender, receiver) == ("a", "d")
    for number in range(250):
        a.send(bytes([number]))
    at_b, at_c = set(b.receive()), set(c.receive())
    assert len(at_b) == pytest.approx(250 * 0.7, abs=22)
    assert len(at_b & at_c) == pytest.approx(250 * 0.49, abs=24)
    assert d.receive() == []
    for _ in range(3 * MOST_QUEUED):
        d.send(b"y")
    assert len(a.receive()) == MOST_QUEUED
