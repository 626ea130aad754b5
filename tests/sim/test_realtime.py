import os
import threading
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import TaskTiming
from cyberpilot.sim.mixer import open_mixer
from cyberpilot.sim.realtime.flight import RealTime
from cyberpilot.sim.scenario import load_scenario
from tests.sim.flying import hold_for, hop


@pytest.mark.usefixtures("real_time")
def test_the_threads_take_off_and_land_through_the_firmware_and_their_log_replays(cli, tmp_path):
    flown = cli(
        "sim",
        "square",
        "--realtime",
        "--mixer",
        "firmware",
        "--set",
        hop(),
        "--out",
        tmp_path,
        "--json",
    )
    assert flown.status == 0, flown
    assert cli("replay", tmp_path / "flight.mcap", "--check").status == 0
    timings = LogReader(tmp_path / "flight.mcap").messages({TaskTiming})
    assert {row.task for row in timings if row.run_us} == {"vision", "fusion", "control", "link"}
    assert not list(Path("/dev/shm").glob(f"*cyberpilot-sim-{os.getpid()}-*"))


@contextmanager
def nano_on_a_desk(sticks_us):
    """The firmware behind a pseudo-terminal, with a transmitter whose sticks are `sticks_us`."""
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    mixer, done = open_mixer("firmware"), threading.Event()

    def run():
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(20))
        zero_s = time.monotonic()
        while not done.wait(0.003):
            mixer.set_receiver(sticks_us)
            mixer.advance(time.monotonic() - zero_s)
            with suppress(BlockingIOError):
                os.write(near, mixer.read())
            with suppress(BlockingIOError):
                mixer.write(os.read(near, 4096))

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        thread.join()
        mixer.close()
        os.close(near)
        os.close(far)


@pytest.mark.usefixtures("real_time")
def test_a_mixer_on_a_serial_port_flies_once_its_operator_engages():
    sticks_us = [1500, 1500, 1000, 1500, 1000, 1000, 1000, 1000]

    def operator(request):
        if "about" in request:
            sticks_us[2] = int(request.split("about ")[1].split()[0])
        else:
            sticks_us[5] = 2000 if "autonomy on" in request else 1000

    scenario = load_scenario("hover", [hold_for(3), "rules.time_limit_s=30"])
    with nano_on_a_desk(sticks_us) as port, RealTime(scenario, 1, port, operator) as flight:
        verdict = flight.fly()
    assert verdict.success, verdict.reason


def test_a_port_needs_the_real_clock_and_must_exist(cli, tmp_path):
    assert cli("sim", "hover", "--mixer", tmp_path / "tty").refused("Add --realtime")
    assert cli("sim", "hover", "--realtime", "--mixer", tmp_path / "tty").refused(tmp_path / "tty")
