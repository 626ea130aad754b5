"""The lock, the rings and the deadlines."""

import itertools
import os
import threading
import time
from collections import deque

import posix_ipc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.runtime import ring
from cyberpilot.runtime.ring import Ring
from cyberpilot.runtime.rwlock import ReadersWriterLock
from cyberpilot.runtime.scheduling import deadlines

NAME = f"/cyberpilot-test-{os.getpid()}"


def enter(section, order, name):
    def run():
        with section:
            order.append(name)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread


def test_readers_share_the_lock_and_a_waiting_writer_goes_before_a_new_reader():
    lock, order = ReadersWriterLock(), []
    with lock.reading:
        enter(lock.reading, order, "sharer").join(30)
        writer = enter(lock.writing, order, "writer")
        while not lock._writers:
            time.sleep(0.001)
        reader = enter(lock.reading, order, "latecomer")
        reader.join(0.1)
        assert order == ["sharer"]
    writer.join(30)
    reader.join(30)
    assert order == ["sharer", "writer", "latecomer"]


def test_a_writer_is_alone_and_an_error_frees_the_lock():
    lock, order = ReadersWriterLock(), []
    with pytest.raises(KeyError), lock.writing:
        others = [enter(lock.writing, order, "writer"), enter(lock.reading, order, "reader")]
        others[0].join(0.1)
        assert order == []
        raise KeyError
    for thread in others:
        thread.join(30)
    assert sorted(order) == ["reader", "writer"]


@given(st.lists(st.none() | st.binary(max_size=150), max_size=60))
def test_a_ring_gives_back_in_order_whatever_it_took_and_refuses_when_full(steps):
    sender, expected = Ring(NAME, 257), deque()
    receiver = Ring(NAME)
    try:
        for step in (*steps, None):
            if step is None:
                assert receiver.receive() == [expected.popleft() for _ in range(len(expected))]
            elif sender.send(step):
                expected.append(step)
                assert sum(map(len, expected)) < 257
            else:
                assert expected
    finally:
        sender.close()
        receiver.close()
        ring.remove(NAME)


def test_making_a_ring_clears_what_a_dead_process_left():
    assert Ring(NAME, 100).send("stale")
    assert Ring(NAME, 100).receive() == []
    ring.remove(NAME)
    with pytest.raises(posix_ipc.ExistentialError):
        Ring(NAME)


def test_deadlines_do_not_drift_and_a_stall_skips_them():
    now_s, woke_s = [0.0], []

    def sleep(duration_s):
        now_s[0] += duration_s + 0.01

    for work_s in zip((0.3, 0.3, 3.4, 0.1, 0.1), deadlines(lambda: now_s[0], 0.0, 1.0, sleep)):  # noqa: B905
        woke_s.append(now_s[0])
        now_s[0] += work_s[0]
    assert woke_s == pytest.approx([0, 1.01, 2.01, 5.41, 6.01])
    assert all(b - a > 0.5 for a, b in itertools.pairwise(woke_s))
