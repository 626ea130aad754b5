import threading
import time

from cyberpilot.config.aircraft import Aircraft
from cyberpilot.drivers import opening
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.errors import InputError
from cyberpilot.runtime.fitting import fitted_devices


def test_only_the_named_sensors_are_fitted_and_each_says_what_is_missing(tmp_path):
    assert fitted_devices(Aircraft()).sensors == {}
    devices = {
        "gnss": {"kind": "nmea", "port": str(tmp_path / "tty")},
        "flow": {"chip": "pmw3901", "device": str(tmp_path / "spi")},
        "battery": {"chip": "ina226", "bus": 250},
    }
    sensors = fitted_devices(Aircraft(devices=devices)).sensors
    assert sensors.keys() == devices.keys()
    for name, slot in sensors.items():
        slot.open()
        assert f"devices.{name}." in slot.problem


def test_a_sensor_that_is_slow_to_open_again_does_not_hold_up_its_thread(monkeypatch):
    may_finish, origins = threading.Event(), []

    class Receiver:
        def __init__(self, _, origin):
            origins.append(origin)
            if len(origins) == 2:
                may_finish.wait(60)
                raise InputError("still unplugged")

        def fail(self):
            raise DeviceError("unplugged")

        def close(self):
            pass

    monkeypatch.setattr(opening, "open_gnss", Receiver)
    slot = fitted_devices(Aircraft(devices={"gnss": {"kind": "nmea"}})).sensors["gnss"]
    slot.use(0, Receiver.fail)
    assert [slot.use(t_s, lambda _: "read") for t_s in (1, 2, 3)] == [None] * 3
    assert "being opened again" in slot.problem
    may_finish.set()
    problems = set()
    for t_s in range(4, 6000):
        if slot.use(t_s, lambda _: "read"):
            break
        problems.add(slot.problem)
        time.sleep(0.01)
    assert slot.problem is None and "still unplugged" in problems
    assert len(origins) == 3 and origins[0] is origins[2]
