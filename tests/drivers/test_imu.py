import errno
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.devices import ImuDevice
from cyberpilot.drivers.imu.timeline import Timeline
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_imu
from cyberpilot.errors import InputError
from tests.drivers.standins.i2c import Wires
from tests.drivers.standins.imus import G, Lsm6ds33, Lsm6dso, Mpu6050

every_chip = pytest.mark.parametrize("kind", [Lsm6ds33, Lsm6dso, Mpu6050])


def sawtooth(t_s):
    """The x rate tells when the sample was taken, modulo two seconds."""
    return (t_s % 2 * 8, -1.0, 2.0), (3.0, -4.0, G)


def opened(wires, **settings):
    return open_imu(ImuDevice(**settings), clock=wires.clock, make_bus=wires.bus)


def poll(imu, clock, seconds, lateness_s=lambda: 0.0):
    samples, start_s = [], clock.now_s
    for tick in range(1, round(seconds * 200) + 1):
        clock.sleep(start_s + tick / 200 + lateness_s() - clock.now_s)
        batch = imu.read()
        assert all(sample.t_s <= clock.now_s for sample in batch)
        samples += batch
    return samples


def stamp_errors_s(samples):
    return np.array([(s.t_s - s.gyro_rad_s[0] / 8 + 1) % 2 - 1 for s in samples])


@every_chip
@pytest.mark.parametrize("rate_error", [-0.02, 0.003, 0.02])
def test_every_sample_comes_once_with_its_capture_time(kind, rate_error, clock):
    chip = kind(clock, sawtooth, rate_error)
    imu = opened(Wires(clock, chip))
    chip.taken_s.clear()
    rng = random.Random(1)
    samples = poll(imu, clock, 8, lambda: rng.expovariate(1 / 0.0004))
    assert len(chip.taken_s) - len(samples) in (0, 1)  # one may have come during the last read
    taken_s = np.array(chip.taken_s)[: len(samples)]
    assert [s.gyro_rad_s[0] for s in samples] == pytest.approx(taken_s % 2 * 8, abs=0.001)
    t_s = np.array([sample.t_s for sample in samples])
    assert np.abs(t_s - taken_s).max() < 0.005
    assert np.abs(t_s - taken_s)[400:].max() < 0.0005
    assert np.diff(t_s).min() > 0
    assert np.percentile(np.abs(np.diff(t_s) / np.diff(taken_s) - 1)[400:], 99) < 0.02
    assert (imu.lost_samples, imu.clipped_samples) == (0, 0)


def test_stamps_follow_a_warming_chip_though_the_interpreter_holds_polls_up(clock):
    chip, rng = Lsm6dso(clock, sawtooth), random.Random(2)
    imu = opened(wires := Wires(clock, chip))
    wires.after_transfer = lambda: clock.sleep(0.005 * (rng.random() < 0.1))
    samples = []
    for _ in range(30):
        chip.rate_error += 0.0001
        samples += poll(imu, clock, 1)
    assert np.abs(stamp_errors_s(samples)[600:]).max() < 0.0007
    assert imu.lost_samples == 0


@every_chip
def test_readings_are_calibrated_in_chip_axes_and_turned_into_the_body(kind, clock):
    # Chip y points forward, z points right and x points down.
    chip = kind(clock, lambda _: ((0.1, 0.2, 0.3), (-10.0, 2.0, 3.0)))
    imu = opened(
        Wires(clock, chip),
        axes=["y", "-z", "-x"],
        accel_bias_m_s2=(0.5, -0.25, 1.0),
        accel_scale=(0.9, 1.0, 1.1),
    )
    for sample in poll(imu, clock, 0.05):
        assert sample.gyro_rad_s == pytest.approx((0.2, -0.3, -0.1), abs=0.0004)
        assert sample.accel_m_s2 == pytest.approx((2.25, -2.2, 9.45), abs=0.003)
    assert poll(imu, clock, 0.01)


@every_chip
@pytest.mark.parametrize(
    ("deg_s", "g", "clips"), [(990, -15, False), (-1200, 1, True), (0, 17, True)]
)
def test_clipping_is_counted_only_past_a_multirotors_range(kind, deg_s, g, clips, clock):
    imu = opened(Wires(clock, kind(clock, lambda _: ((0, math.radians(deg_s), 0), (0, 0, g * G)))))
    samples = poll(imu, clock, 0.1)
    assert len(samples) >= 20
    assert imu.clipped_samples == clips * len(samples)


@every_chip
def test_a_stall_shorter_than_the_fifo_loses_nothing(kind, clock):
    imu = opened(Wires(clock, kind(clock, sawtooth, 0.015)))
    samples = poll(imu, clock, 3)[-1:]
    clock.sleep(0.25)
    samples += poll(imu, clock, 0.5)
    assert np.diff([sample.t_s for sample in samples]).max() < 0.0052
    assert np.abs(stamp_errors_s(samples)).max() < 0.0005
    assert imu.lost_samples == 0


@every_chip
def test_an_overrun_is_counted_and_leaves_a_gap_not_scrambled_axes(kind, clock):
    chip = kind(clock, sawtooth, -0.015)
    imu = opened(Wires(clock, chip))
    chip.taken_s.clear()
    samples = poll(imu, clock, 3)
    clock.sleep(5)
    samples += poll(imu, clock, 2)
    assert imu.lost_samples == pytest.approx(len(chip.taken_s) - len(samples), abs=2)
    assert imu.lost_samples > 1000
    assert all(s.accel_m_s2 == pytest.approx((3, -4, G), abs=0.01) for s in samples)
    assert np.diff([sample.t_s for sample in samples]).min() > 0
    assert np.abs(stamp_errors_s(samples)).max() < 0.005
    assert np.abs(stamp_errors_s(samples)[-200:]).max() < 0.0005


@every_chip
@pytest.mark.parametrize("wait_s", [0.25, 0.9, 3, 20])
def test_a_late_first_read_is_no_loss(kind, wait_s, clock):
    imu = opened(Wires(clock, kind(clock, sawtooth, 0.02)))
    clock.sleep(wait_s)
    samples = poll(imu, clock, 2)
    assert np.abs(stamp_errors_s(samples)).max() < 0.006
    assert imu.lost_samples == 0


@pytest.mark.parametrize(("kind", "items"), [(Lsm6ds33, 2), (Lsm6dso, 1)])
def test_a_torn_sample_is_dropped_and_the_rest_stay_in_step(kind, items, clock):
    chip = kind(clock, sawtooth)
    imu = opened(Wires(clock, chip))
    poll(imu, clock, 3)
    clock.sleep(0.02)
    chip.run()
    for _ in range(items):
        chip.fifo.popleft()
    samples = poll(imu, clock, 0.5)
    assert all(s.accel_m_s2 == pytest.approx((3, -4, G), abs=0.01) for s in samples)
    assert np.abs(stamp_errors_s(samples)).max() < 0.0005
    assert imu.lost_samples == 1


@every_chip
def test_one_failed_transfer_costs_a_few_samples_and_not_the_device(kind, clock):
    chip = kind(clock)
    imu = opened(wires := Wires(clock, chip))
    before = poll(imu, clock, 0.5)
    wires.chips = []
    assert poll(imu, clock, 0.005) == []
    wires.chips = [chip]
    after = poll(imu, clock, 0.2)
    assert 0 < after[0].t_s - before[-1].t_s < 0.03
    assert 0 < imu.lost_samples < 6


def change_range(chip, wires):
    chip.registers[0x1C if isinstance(chip, Mpu6050) else 0x10] &= 0xE3


@every_chip
@pytest.mark.parametrize(
    ("fault", "words", "within_s"),
    [
        (lambda chip, wires: wires.chips.clear(), "does not answer", 0.11),
        (lambda chip, wires: chip.brown_out(), "brown-out", 0.02),
        (lambda chip, wires: setattr(wires, "stuck_at", 0xFF), "configuration", 0.005),
        (lambda chip, wires: setattr(wires, "stuck_at", 0x00), "configuration", 0.02),
        (lambda chip, wires: setattr(chip, "stalled", True), "stopped sampling", 0.11),
        (change_range, "configuration", 0.11),
    ],
)
def test_a_failure_is_a_device_error_and_reopening_mends_it(kind, fault, words, within_s, clock):
    chip = kind(clock)
    imu = opened(wires := Wires(clock, chip))
    last_s = poll(imu, clock, 0.5)[-1].t_s
    fault(chip, wires)
    with pytest.raises(DeviceError, match=words):
        poll(imu, clock, within_s)
    imu.close()
    imu.close()
    with pytest.raises(DeviceError, match="closed"):
        imu.read()
    wires.chips, wires.stuck_at, chip.stalled = [chip], None, False
    first = poll(opened(wires), clock, 0.05)[0]
    assert first.t_s > last_s
    assert first.accel_m_s2 == pytest.approx((0, 0, G), abs=0.003)


@every_chip
def test_the_second_address_is_found_and_no_other_chip_is_written_to(kind, clock):
    chip = kind(clock, address=0x69 if kind is Mpu6050 else 0x6A)
    clock_chip = Mpu6050(clock)
    clock_chip.registers[0x75] = 0x00
    wires = Wires(clock, chip, clock_chip)
    assert poll(opened(wires), clock, 0.02)
    assert {address for address, data in wires.writes if len(data) > 1} == {chip.address}


@pytest.mark.parametrize(
    ("prepare", "settings", "words"),
    [
        (lambda w: None, {"bus": 3}, "i2c-3: no such device.*imu.bus"),
        (lambda w: setattr(w, "open_error", errno.EACCES), {}, "usermod -aG i2c"),
        (lambda w: w.chips.clear(), {}, "no IMU answers.*i2cdetect"),
        (lambda w: None, {"address": 0x6A}, "no IMU answers at 0x6A"),
        (lambda w: w.chips[0].registers.__setitem__(0x0F, 0x6A), {}, "wrong ID, 0x6A"),
        (lambda w: None, {"chip": "lsm6ds33"}, 'Set it to "lsm6dso"'),
        (lambda w: None, {"chip": "mpu6050"}, 'Set it to "lsm6dso"'),
        (
            lambda w: w.chips.append(Mpu6050(w.clock)),
            {},
            "0x6B and .* 0x68. Set devices.imu.address",
        ),
        (lambda w: w.held_by_kernel.add(0x6B), {}, "kernel driver holds 0x6B"),
        (lambda w: setattr(w.chips[0], "reset_s", 9), {}, "configuration.*Check its power"),
    ],
)
def test_opening_is_refused_with_the_fix(prepare, settings, words, clock):
    prepare(wires := Wires(clock, Lsm6dso(clock)))
    with pytest.raises(InputError, match=words):
        opened(wires, **settings)
    assert wires.open_buses == 0


def test_a_second_program_is_refused_and_does_not_disturb_the_first(clock):
    imu = opened(wires := Wires(clock, Lsm6ds33(clock)))
    for _ in range(2):
        with pytest.raises(InputError, match=r"busy.*systemctl stop"):
            opened(wires)
    assert len(poll(imu, clock, 1)) == pytest.approx(208, abs=2)


@given(st.lists(st.tuples(st.floats(1e-4, 2), st.floats(1e-5, 0.05), st.integers(-1, 400))))
def test_stamps_rise_and_are_never_in_the_future_whatever_the_chip_claims(polls):
    timeline, now_s, stamps_s = Timeline(208, 0.0, 0.0), 0.0, []
    for pause_s, window_s, count in polls:
        now_s += pause_s + window_s
        if count < 0:
            timeline.skip(now_s - window_s, now_s)
        else:
            stamps_s += timeline.stamps(count, now_s - window_s, now_s)
        assert max(stamps_s, default=0) <= now_s
    assert (np.diff(stamps_s) > 0).all()
