import itertools
import sys
from contextlib import closing

import numpy as np
import pytest

from cyberpilot.config.devices import DeviceSettings
from cyberpilot.config.gripper import GripperDevice
from cyberpilot.config.section import check
from cyberpilot.drivers import gpio
from cyberpilot.drivers.gripper import MagnetMemory
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_gripper
from cyberpilot.errors import InputError
from cyberpilot.messages import Magnet
from tests.drivers.standins.epm import Epm


def opened(epm, memory=None, **settings):
    device = GripperDevice(kind="opengrab-epm", **settings)
    options = {"clock": epm.clock, "make_factory": epm.make_factory}
    return closing(open_gripper(device, memory or MagnetMemory(), **options))


def run(gripper, clock, seconds, order=None):
    if order is not None:
        gripper.take(Magnet(clock.now_s, order))
    grips = []
    for _ in range(round(20 * seconds)):
        grips.append(gripper.capture())
        clock.sleep(0.05)
    return grips


def states(grips):
    return [on for on, _ in itertools.groupby(grip.on for grip in grips)]


def stall(clock, level, *stalls_s):
    left = list(stalls_s)
    return lambda high: clock.sleep(left.pop(0)) if high == level and left else None


def test_opening_watching_and_closing_send_nothing(clock):
    epm = Epm(clock, on=True)
    for _ in range(2):
        with opened(epm) as gripper:
            assert states(run(gripper, clock, 1)) == [None]
    gripper.close()
    assert epm.pulses_us == []


def test_each_order_switches_once_and_is_reported_when_done(clock):
    with opened(epm := Epm(clock)) as gripper:
        grips = run(gripper, clock, 2, True)
        assert states(grips) == [None, True]
        assert next(grip for grip in grips if grip.on).t_s - grips[0].t_s >= 0.75
        assert states(run(gripper, clock, 2, True)) == [True]
        assert states(run(gripper, clock, 2, False)) == [None, False]
    assert epm.cycles == [True, False]


def test_an_order_waits_while_the_magnet_is_deaf(clock):
    with opened(epm := Epm(clock)) as gripper:
        grips = run(gripper, clock, 0.2, True) + run(gripper, clock, 3, False)
    assert (states(grips), epm.cycles) == ([None, False], [True, False])


@pytest.mark.parametrize("on", [True, False])
def test_no_lateness_gives_the_opposite_command(clock, on):
    for stall_s, where in itertools.product(np.arange(0, 0.004, 0.00005), ("before", "after")):
        with opened(epm := Epm(clock, not on)) as gripper:
            setattr(epm, f"{where}_edge", stall(clock, True, *[stall_s] * 8))
            assert run(gripper, clock, 3.5, on)[-1].on is on
        assert set(epm.cycles) == {on}, (stall_s, where)


def test_a_stall_as_an_off_pulse_ends_is_noticed_and_put_right(clock):
    with opened(epm := Epm(clock, on=True)) as gripper:
        epm.before_edge = stall(clock, False, 0.0012)
        assert states(run(gripper, clock, 4, False)) == [None, False]
    assert epm.cycles == [True, False]


def test_a_computer_that_is_always_late_says_so(clock):
    with opened(epm := Epm(clock, on=True)) as gripper:
        epm.after_edge = stall(clock, True, *[0.001] * 100)
        with pytest.raises(DeviceError, match="too busy"):
            run(gripper, clock, 10, False)
    assert epm.cycles == []


def test_ctrl_c_within_a_pulse_leaves_no_command(clock):
    def interrupt(high):
        clock.sleep(0.001)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), opened(epm := Epm(clock, on=True)) as gripper:
        epm.after_edge = interrupt
        run(gripper, clock, 1, True)
    assert (len(epm.pulses_us), epm.cycles) == (1, [])


def test_a_reopening_finishes_an_order_and_never_repeats_one(clock):
    epm, memory = Epm(clock), MagnetMemory()
    with opened(epm, memory) as gripper:
        epm.broken = {32}
        with pytest.raises(DeviceError, match="pin 32 cannot be driven"):
            run(gripper, clock, 1, True)
    epm.broken = set()
    with opened(epm, memory) as gripper:
        assert states(run(gripper, clock, 3)) == [None, True]
        epm.broken = {15}
        with pytest.raises(DeviceError, match="pin 15 cannot be read"):
            gripper.capture()
    epm.broken = set()
    with opened(epm, memory) as gripper:
        assert states(run(gripper, clock, 2)) == [True]
    assert epm.cycles == [True]


@pytest.mark.parametrize("level", ["low", "high"])
def test_contact_takes_half_the_sensors_for_long_enough(clock, level):
    with opened(epm := Epm(clock), contact_level=level) as gripper:

        def contacts(seconds, *steel):
            epm.sense(*steel, level=level)
            return [grip.contact for grip in run(gripper, clock, seconds)]

        assert not gripper.capture().contact  # as with every wire cut
        assert not any(contacts(1, 1, 0, 0, 0))
        for _ in range(5):
            assert not any(contacts(0.1, 1, 1, 1, 1) + contacts(0.05, 0, 0, 0, 0))
        assert contacts(0.2, 0, 1, 0, 1)[-1]
        assert all(contacts(0.1, 0, 0, 0, 0) + contacts(1, 1, 1, 1, 0))
        assert not contacts(0.2, 0, 0, 0, 1)[-1]


def test_a_busy_pin_is_refused_and_the_others_are_let_go(clock):
    epm = Epm(clock)
    epm.broken = {16}
    with pytest.raises(InputError, match=r"pin 16 .*GPIO busy.*devices\.gripper"):
        opened(epm)
    assert (epm.pulses_us, epm.factory.pins) == ([], {})


def test_what_is_missing_is_named_with_its_fix(monkeypatch, tmp_path):
    def refusal():
        with pytest.raises(InputError) as raised:
            open_gripper(GripperDevice(), MagnetMemory())
        return str(raised.value)

    monkeypatch.setattr(gpio, "_CHIP", str(chip := tmp_path / "gpiochip0"))
    assert "Raspberry Pi" in refusal()
    chip.touch()
    monkeypatch.setitem(sys.modules, "gpiozero.pins.lgpio", None)
    assert "install.sh --pi" in refusal()
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    assert "[gripper]" in refusal()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"magnet_pin": 3}, "I2C"),
        ({"hall_pins": [13, 10]}, "UART"),
        ({"hall_pins": [24]}, "SPI"),
        ({"magnet_pin": 17}, "not a GPIO number"),
        ({"magnet_pin": 41}, "does not exist"),
        ({"magnet_pin": 29}, "while it boots"),
        ({"magnet_pin": 13}, "13 is named twice"),
        ({"hall_pins": [15, 15]}, "15 is named twice"),
        ({"hall_pins": []}, "at least 1"),
        ({"votes": 5}, "Lower votes"),
    ],
)
def test_wrong_wiring_is_refused(table, words):
    with pytest.raises(InputError, match=f"gripper.*{words}"):
        check(DeviceSettings, {"gripper": table}, "pilot.toml")


def test_the_free_pins_are_those_of_gpiozeros_own_table(clock):
    (header,) = (
        h for name, h in Epm(clock).make_factory().board_info.headers.items() if name == "J8"
    )
    buses = {f"GPIO{number}" for number in (0, 1, 2, 3, 7, 8, 9, 10, 11, 14, 15)}
    pulled_up = {f"GPIO{number}" for number in range(9)}

    def taken(**table):
        try:
            return bool(check(GripperDevice, table, "pilot.toml"))
        except InputError:
            return False

    for position, pin in header.pins.items():
        free = pin.name.startswith("GPIO") and pin.name not in buses
        spare = 38 if position == 40 else 40
        assert taken(magnet_pin=spare, hall_pins=[position]) == free
        assert taken(magnet_pin=position, hall_pins=[spare]) == (free and pin.name not in pulled_up)
