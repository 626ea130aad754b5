import math
import random

import pytest

from cyberpilot.config.devices import GnssDevice
from cyberpilot.drivers.gnss import Origin
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_gnss
from cyberpilot.errors import InputError
from tests.drivers.standins.gnss import PLACE, Receiver


@pytest.fixture
def chip(clock, terminal):
    return Receiver(clock, terminal, velocity_m_s=(3.0, -4.0))


def opened(chip, origin=None):
    chip.clock.on_sleep = chip.run
    settings = GnssDevice(kind="nmea", port=chip.terminal.path)
    return open_gnss(settings, origin or Origin(PLACE), clock=chip.clock)


def poll(sensor, clock, seconds):
    fixes = []
    for _ in range(round(seconds * 50)):
        clock.sleep(0.02)
        asked_s = clock.now_s
        fixes += sensor.read()
        assert clock.now_s == asked_s
    return fixes


def lateness_s(chip, fix):
    """Of its stamp, from how far along the track the vehicle was by then."""
    return math.dist(chip.east_north_m(fix.t_s), fix.position_m[:2]) / 5


@pytest.mark.parametrize("order", [("RMC", "GSV", "GGA"), ("GGA", "GSV", "RMC")])
@pytest.mark.parametrize("utc_s", [43_200.0, 86_396.0], ids=["noon", "over midnight"])
def test_fixes_are_in_the_map_at_the_time_they_describe(clock, terminal, order, utc_s):
    chip = Receiver(clock, terminal, (3.0, -4.0), utc_s)
    chip.order = order
    fixes = poll(opened(chip), clock, 6)
    assert len(fixes) >= 59
    # One sentence takes 20 ms on the line, and may wait 20 ms to be read.
    assert max(lateness_s(chip, fix) for fix in fixes) < 0.042
    assert clock.now_s - fixes[-1].t_s < 0.25
    east_m, north_m, up_m = fixes[-1].position_m
    assert (east_m / 3, up_m) == pytest.approx((north_m / -4, 0), abs=0.001)
    assert fixes[-1].velocity_m_s == pytest.approx((3, -4, 0), abs=0.002)


def test_jitter_in_delivery_stays_out_of_the_stamps(chip):
    rng = random.Random(1)
    chip.latency_s = lambda: 0.1 + rng.choice((0, 0.03, 0.08))
    fixes = poll(opened(chip), chip.clock, 6)[20:]
    assert max(lateness_s(chip, fix) for fix in fixes) < 0.042


@pytest.mark.parametrize(("quality", "rtk", "across_m"), [(1, 0, 3.0), (4, 1, 0.04), (5, 0, 1.0)])
def test_only_a_fixed_solution_is_rtk_and_sigma_grows_with_hdop(chip, quality, rtk, across_m):
    chip.quality, chip.hdop = quality, 2.0
    fix = poll(opened(chip), chip.clock, 1)[-1]
    assert (fix.rtk, fix.sigma_m[0]) == (rtk, across_m)


def test_the_receivers_own_accuracy_is_used_but_a_float_is_not_believed_to_the_centimetre(chip):
    chip.order, chip.quality = ("RMC", "GGA", "GST"), 4
    sensor = opened(chip)
    assert poll(sensor, chip.clock, 1)[-1].sigma_m == pytest.approx((0.05 / 2**0.5, 0.06))
    chip.quality = 5
    assert poll(sensor, chip.clock, 1)[-1].sigma_m[0] >= 0.2


@pytest.mark.parametrize(("what", "value"), [("quality", 0), ("quality", 6), ("satellites", 3)])
def test_without_a_measured_position_it_gives_nothing_and_has_not_failed(chip, what, value):
    setattr(chip, what, value)
    assert poll(opened(chip), chip.clock, 4) == []


def test_the_first_good_fix_is_the_origin_and_stays_so_after_reopening(chip):
    chip.hdop, origin = 8.0, Origin()
    sensor = opened(chip, origin)
    assert poll(sensor, chip.clock, 1) == []
    chip.hdop = 1.0
    first = poll(sensor, chip.clock, 1)[0]
    assert first.position_m == pytest.approx((0, 0, 0), abs=1e-6)
    sensor.close()
    later = poll(opened(chip, origin), chip.clock, 1)[-1]
    assert later.position_m[0] == pytest.approx(3 * (later.t_s - first.t_s), abs=0.07)


def test_a_backlog_of_unknown_age_is_dropped(chip):
    sensor = opened(chip)
    chip.clock.sleep(1.5)
    fixes = poll(sensor, chip.clock, 1)
    assert 8 <= len(fixes) <= 11
    assert max(lateness_s(chip, fix) for fix in fixes) < 0.042


@pytest.mark.parametrize(
    ("what", "value", "words"),
    [
        ("order", (), "TX goes to RX"),
        ("order", ("RMC",), "Turn GGA"),
        ("garble", lambda data: bytes(byte | 0x80 for byte in data), "devices.gnss.baud"),
    ],
    ids=["silent", "no GGA", "wrong baud"],
)
def test_opening_is_refused_with_the_fix(chip, what, value, words):
    setattr(chip, what, value)
    with pytest.raises(InputError, match=words):
        opened(chip)


def test_silence_is_a_failure(chip):
    sensor = opened(chip)
    chip.order = ()
    with pytest.raises(DeviceError, match="stopped sending"):
        poll(sensor, chip.clock, 3)
