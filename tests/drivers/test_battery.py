import pytest

from cyberpilot.config.devices import BatteryDevice
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_battery
from cyberpilot.errors import InputError
from tests.drivers.standins.battery import Ina219, Ina226
from tests.drivers.standins.i2c import Wires

CHIPS = {"ina219": Ina219, "ina226": Ina226}


def opened(wires, chip):
    return open_battery(BatteryDevice(chip=chip), clock=wires.clock, make_bus=wires.bus)


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("voltage_v", [3.7, 12.6, 25.2])
def test_the_voltage_comes_five_times_a_second_without_waiting(clock, name, voltage_v):
    monitor, readings = opened(Wires(clock, CHIPS[name](voltage_v)), name), []
    for tick in range(100):
        clock.now_s = asked_s = 1001 + tick / 50
        readings += monitor.read()
        assert clock.now_s - asked_s < 0.001
    assert [reading.voltage_v for reading in readings] == pytest.approx([voltage_v] * 10, abs=0.002)


@pytest.mark.parametrize(
    ("chips", "name", "words"),
    [
        ([Ina226(12)], "ina219", "devices.battery.chip"),
        ([Ina219(12)], "ina226", "devices.battery.chip"),
        ([], "ina226", "does not answer.*SDA"),
        ([Ina219(0.9)], "ina219", "sees no battery"),
    ],
)
def test_a_wrong_missing_or_unwired_monitor_is_refused_with_the_fix(clock, chips, name, words):
    wires = Wires(clock, *chips)
    with pytest.raises(InputError, match=words):
        opened(wires, name)
    assert wires.open_buses == 0


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize(
    "fault",
    [
        lambda wires: wires.chips.clear(),
        lambda wires: wires.chips[0].brown_out(),
        lambda wires: setattr(wires, "stuck_at", 0xFF),
        lambda wires: setattr(wires.chips[0], "voltage_v", 0.0),
    ],
    ids=["unplugged", "brown-out", "stuck bus", "sense wire off"],
)
def test_a_fault_is_a_failure_and_never_a_voltage(clock, name, fault):
    monitor = opened(wires := Wires(clock, CHIPS[name](12)), name)
    fault(wires)
    with pytest.raises(DeviceError):
        monitor.read()
