import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.devices import body_from_chip
from cyberpilot.config.editing import update_settings
from cyberpilot.runtime.instance import only_instance
from tests.calibration.stand_ins import Person, workbench
from tests.drivers.standins.imus import G, Lsm6ds33, Lsm6dso, Mpu6050

UP_IN_BODY = {
    "level": (0, 0, 1),
    "upside down": (0, 0, -1),
    "nose up": (1, 0, 0),
    "nose down": (-1, 0, 0),
    "right side down": (0, 1, 0),
    "left side down": (0, -1, 0),
}
BIAS, SCALE = np.array((0.3, -0.25, 0.9)), np.array((1.01, 0.99, 1.03))


class Handler(Person):
    """Takes a second over each turn, and sets each face down some degrees off."""

    def __init__(self, clock, chip_from_body, seed=0, off_deg=5, scale=SCALE):
        super().__init__(self.turn)
        self.clock, self.chip_from_body, self.scale = clock, chip_from_body, scale
        self.rng, self.off_deg = np.random.default_rng(seed), off_deg
        self.up, self.settled_s, self.faces = np.array((0, 0, -1.0)), 0, dict(UP_IN_BODY)

    def turn(self, text):
        if "any order" in text:
            face, off_deg = (
                self.rng.choice(text.rstrip(".").split(": ")[1].split(", ")),
                self.off_deg,
            )
        else:
            face, off_deg = ("level", 1) if "level" in text else ("nose up", self.off_deg)
            self.clock.sleep(3)  # until Enter, while the chip's FIFO fills
        axis = self.rng.normal(size=3)
        askew = Rotation.from_rotvec(axis / np.linalg.norm(axis) * off_deg, degrees=True)
        self.up, self.settled_s = askew.apply(self.faces[face]), self.clock.now_s + 1

    def motion(self, t_s):
        shake = math.sin(9 * t_s) * (t_s < self.settled_s)
        reading = self.chip_from_body @ self.up * G / self.scale + BIAS
        return (0.03 + shake, -0.02, 0.1), reading + shake


def bench_for(settings, clock, person, kind=Lsm6dso):
    person.chip = kind(clock, person.motion, noise_counts=6)  # 90 µg/√Hz is 5.3 counts
    return workbench(settings, person, clock, person.chip)


@pytest.mark.parametrize(
    ("kind", "axes"),
    [(Lsm6dso, ("x", "y", "z")), (Lsm6ds33, ("-y", "-x", "-z")), (Mpu6050, ("z", "-x", "-y"))],
)
def test_six_crooked_faces_give_the_chips_axes_bias_and_scale(
    calibrate_on, settings, clock, kind, axes
):
    stale = {"axes": ("y", "z", "x"), "accel_bias_m_s2": (1, 1, -1), "accel_scale": (1.1, 1, 0.9)}
    update_settings(settings, {f"devices.imu.{key}": value for key, value in stale.items()})
    person = Handler(clock, body_from_chip(axes).T, off_deg=8)
    result = calibrate_on(bench_for(settings, clock, person, kind), "imu", "--json").json
    stored = load_aircraft(settings).devices.imu
    assert stored.axes == tuple(result["axes"]) == axes
    assert stored.accel_bias_m_s2 == pytest.approx(BIAS, abs=0.005)
    assert stored.accel_scale == pytest.approx(SCALE, abs=0.0005)
    assert person.chip.wires.open_buses == 0


def test_a_nose_raised_half_way_finds_the_axes_but_is_no_face(calibrate_on, settings, clock):
    person = Handler(clock, Rotation.from_euler("x", 7, degrees=True).as_matrix(), off_deg=0)
    person.faces["nose up"] = (0.7071, 0, 0.7071)
    person.act = lambda text: (
        person.turn(text),
        "tail" in text and person.faces.update(UP_IN_BODY),
    )
    result = calibrate_on(bench_for(settings, clock, person), "imu")
    assert "x, y, z point forward" in result.out
    assert "1 of 6" in person.heard[2]
    assert "leans" in result.err


@pytest.mark.parametrize(("axis", "words"), [("z", "the nose is 4"), ("y", "the IMU leans")])
def test_a_chip_at_45_degrees_is_refused(calibrate_on, settings, clock, axis, words):
    person = Handler(clock, Rotation.from_euler(axis, 45, degrees=True).as_matrix(), off_deg=0)
    assert calibrate_on(bench_for(settings, clock, person), "imu").refused(words, "square")


def test_a_broken_chip_is_refused(calibrate_on, settings, clock):
    person = Handler(clock, np.eye(3), scale=np.array((1.4, 1, 1)))
    assert calibrate_on(bench_for(settings, clock, person), "imu").refused("Replace the IMU")


def unplug(person):
    person.chip.wires.chips.clear()


def shake(person):
    person.settled_s = math.inf


def press_ctrl_c(person):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("mishap", "status", "words"),
    [(unplug, 2, "wires"), (shake, 2, "it is moving"), (press_ctrl_c, 130, "as they were")],
)
def test_a_mishap_half_way_changes_nothing(
    calibrate_on, settings, clock, monkeypatch, mishap, status, words
):
    monkeypatch.setattr("cyberpilot.calibration.imu._PATIENCE_S", 6)
    person = Handler(clock, np.eye(3))
    person.act = lambda text: mishap(person) if "3 of 6" in text else person.turn(text)
    result = calibrate_on(bench_for(settings, clock, person), "imu")
    assert (result.status, person.chip.wires.open_buses) == (status, 0)
    assert words in result.err


def test_the_devices_are_left_to_a_running_service(calibrate_on, settings, clock):
    person = Handler(clock, np.eye(3))
    with only_instance():
        assert calibrate_on(bench_for(settings, clock, person), "imu").refused("already running")
    assert not person.chip.wires.writes


@pytest.mark.parametrize("command", ["imu", "sticks", "mount", "camera --live"])
def test_missing_settings_point_to_init(cli, tmp_path, command):
    missing = tmp_path / "none.toml"
    assert cli("calibrate", *command.split(), "--settings", missing).refused("cyberpilot init")
