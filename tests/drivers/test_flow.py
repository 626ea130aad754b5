import errno

import pytest

from cyberpilot.config.devices import FlowDevice
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_flow
from cyberpilot.errors import InputError
from tests.drivers.standins.flow import Pmw3901


@pytest.fixture
def chip(clock):
    return Pmw3901(clock)


def opened(chip, **settings):
    settings = FlowDevice(chip="pmw3901", count_rad=0.002, **settings)
    return open_flow(settings, clock=chip.clock, make_spi=chip.node)


def after(sensor, chip, x, y, seconds=0.02):
    chip.move(x, y)
    chip.clock.sleep(seconds)
    return sensor.read()


# Crazyflie's firmware gives the chip's own sense: its forward counts y down, its left x down.
@pytest.mark.parametrize(
    ("yaw_deg", "flying_forwards", "flying_left"),
    [(0, (0, -10), (-10, 0)), (90, (10, 0), (0, -10)), (180, (0, 10), (10, 0))],
)
def test_counts_become_turns_in_body_axes(chip, yaw_deg, flying_forwards, flying_left):
    sensor = opened(chip, yaw_deg=yaw_deg)
    assert after(sensor, chip, *flying_forwards)[0].turn_rad == pytest.approx((0, -0.02))
    assert after(sensor, chip, *flying_left)[0].turn_rad == pytest.approx((0.02, 0))


def test_a_hover_is_a_measurement_and_intervals_join_up_without_waiting(chip):
    sensor = opened(chip)
    (first,), (second,) = after(sensor, chip, 0, 0), after(sensor, chip, 0, 0, 0.05)
    assert (second.turn_rad, second.quality) == ((0, 0), 0.4)
    assert second.t_s - second.interval_s == pytest.approx(first.t_s, abs=1e-9)
    assert second.interval_s == pytest.approx(0.05, abs=0.001)


def test_the_factory_trim_is_adjusted_by_the_vendors_rule(chip):
    opened(chip)
    assert (chip.registers[0x0E, 0x70], chip.registers[0x0E, 0x71]) == (20 + 14, 40 * 0.45)


def test_darkness_wild_counts_and_a_long_pause_give_no_motion(chip):
    sensor = opened(chip)
    assert after(sensor, chip, 3000, 0)[0].quality == 0
    assert after(sensor, chip, 50, 0, seconds=1) == []
    chip.surface, chip.shutter = 0x18, 0x1F00
    (dark,) = after(sensor, chip, 5, 5)
    assert (dark.turn_rad, dark.quality) == ((0, 0), 0)


@pytest.mark.parametrize(
    ("fault", "value", "words"),
    [
        ("stuck_at", 0xFF, "does not answer.*MISO"),
        ("id", 0xA2, "wrong ID, 0xA2"),
        ("open_error", errno.ENOENT, "Turn SPI on"),
        ("open_error", errno.EACCES, "usermod -aG spi"),
    ],
)
def test_opening_is_refused_with_the_fix(chip, fault, value, words):
    setattr(chip, fault, value)
    with pytest.raises(InputError, match=words):
        opened(chip)
    assert chip.open_nodes == 0


def test_a_second_reader_is_refused_until_the_first_closes(chip):
    first = opened(chip)
    with pytest.raises(InputError, match="busy"):
        opened(chip)
    first.close()
    first.close()
    assert after(opened(chip), chip, 1, 0)


@pytest.mark.parametrize(
    "fault",
    [
        Pmw3901.reset,
        lambda chip: setattr(chip, "stuck_at", 0x00),
        lambda chip: setattr(chip, "transfer_error", errno.EIO),
    ],
    ids=["brown-out", "cut wire", "bus error"],
)
def test_a_failure_is_not_taken_for_a_hover(chip, fault):
    sensor = opened(chip)
    fault(chip)
    with pytest.raises(DeviceError):
        after(sensor, chip, 0, 0)


def test_the_real_library_refuses_a_file_that_is_not_spi(tmp_path):
    (path := tmp_path / "spidev").touch()
    with pytest.raises(InputError, match="not the right kind of device"):
        open_flow(FlowDevice(chip="pmw3901", device=str(path)))
