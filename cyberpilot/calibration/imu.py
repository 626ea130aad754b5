"""The accelerometer's bias and scale from six faces, and the chip's axes from two of them."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.workbench import Workbench
from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.devices import Axes, ImuDevice, body_from_chip
from cyberpilot.config.editing import check_editable, update_settings
from cyberpilot.drivers.interfaces import Imu
from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Vec3, vec3
from cyberpilot.messages import ImuSample

_STILL_S = 1.5
# Standard deviations that a hand steadying the vehicle on a table stays under.
_STILL_M_S2 = 0.15
_STILL_RAD_S = 0.03
_POLL_S = 0.05  # well within what any chip's FIFO holds
_PATIENCE_S = 120.0  # for each face
_FACE_DEG = 25.0  # from an axis. The fit needs no exact face, only six different ones.
_LEAST_NOSE_UP_DEG = 30.0
_LEANING_DEG = 4.0  # more than a table and a set of feet explain
_NEWTON_STEPS = 20
_UNDONE = ("axes", "accel_bias_m_s2", "accel_scale")
# By the body's axis that points up, and whether it is its positive end.
_FACE_NAMES = {
    (0, True): "nose up",
    (0, False): "nose down",
    (1, True): "right side down",
    (1, False): "left side down",
    (2, True): "level",
    (2, False): "upside down",
}


@dataclass(frozen=True, slots=True)
class ImuCalibration:
    axes: Axes
    accel_bias_m_s2: Vec3
    accel_scale: Vec3
    level_error_deg: float  # how far the calibrated IMU leant while the vehicle stood level
    warnings: list[str]


def calibrate_imu(bench: Workbench) -> ImuCalibration:
    device = load_aircraft(bench.settings_path).devices.imu
    check_editable(bench.settings_path)
    raw = device.model_copy(update={name: getattr(ImuDevice(), name) for name in _UNDONE})
    with bench.owning_devices(), closing(bench.open_imu(raw)) as imu:
        bench.prompter.confirm("Take the propellers off, and stand the vehicle level on its feet.")
        level = _still_reading(bench, imu, _unless_square)
        bench.prompter.confirm("Stand it on its tail, nose straight up, and steady it.")
        nose_up = _still_reading(bench, imu, lambda reading: _unless_raised(reading, level))
        axes = _axes(level, nose_up)
        faces = _six_faces(bench, imu, body_from_chip(axes), (level, nose_up))
    bias, scale = fit_accelerometer(faces)
    lean_deg = _angle_deg((level - bias) * scale, body_from_chip(axes)[2])
    warnings = []
    if lean_deg > _LEANING_DEG:
        warnings.append(
            f"the IMU leans {lean_deg:.1f}° on the level vehicle. Mount it flat on the frame."
        )
    if axes != device.axes:
        warnings.append("the axes have changed, so run `cyberpilot calibrate mount` after this.")
    result = ImuCalibration(axes, vec3(bias.round(4)), vec3(scale.round(5)), lean_deg, warnings)
    changes = {f"devices.imu.{name}": getattr(result, name) for name in _UNDONE}
    update_settings(bench.settings_path, changes)
    return result


def fit_accelerometer(faces_m_s2: Array) -> tuple[Array, Array]:
    """The bias and scale that give every reading the length of gravity, whatever its direction."""
    bias, scale = np.zeros(3), np.ones(3)
    for _ in range(_NEWTON_STEPS):
        corrected = (faces_m_s2 - bias) * scale
        lengths = np.linalg.norm(corrected, axis=1)
        up = corrected / lengths[:, None]
        slopes = np.hstack((-up * scale, up * (faces_m_s2 - bias)))
        step = np.linalg.lstsq(slopes, GRAVITY_M_S2 - lengths, rcond=None)[0]
        bias, scale = bias + step[:3], scale + step[3:]
    try:
        ImuDevice(accel_bias_m_s2=vec3(bias), accel_scale=vec3(scale))
    except ValueError:
        raise InputError(
            f"the accelerometer has a bias of {bias.round(2).tolist()} m/s² and needs a scale of "
            f"{scale.round(2).tolist()}, which no sound chip does. Replace the IMU."
        ) from None
    return bias, scale


def _six_faces(bench: Workbench, imu: Imu, to_body: Array, held: tuple[Array, ...]) -> Array:
    def name(reading: Array) -> str:
        body = to_body @ reading
        axis = int(np.abs(body).argmax())
        return _FACE_NAMES[axis, bool(body[axis] > 0)]

    def unless_new(reading: Array) -> str | None:
        if _off_axis_deg(reading) > _FACE_DEG:
            return "it is between two faces; set it squarely on one"
        return "that face is done; turn it to another" if name(reading) in faces else None

    faces = {name(reading): reading for reading in held if _off_axis_deg(reading) <= _FACE_DEG}
    while left := [face for face in _FACE_NAMES.values() if face not in faces]:
        bench.prompter.say(
            f"{len(faces)} of 6 faces. Hold it still, in any order: {', '.join(left)}."
        )
        reading = _still_reading(bench, imu, unless_new)
        faces[name(reading)] = reading
    return np.array(list(faces.values()))


def _still_reading(bench: Workbench, imu: Imu, objection: Callable[[Array], str | None]) -> Array:
    """The mean acceleration of the first still spell to which there is no objection."""
    imu.read()  # whatever waited in the chip is from before the question
    window: deque[ImuSample] = deque()
    deadline_s, problem = bench.clock.monotonic() + _PATIENCE_S, None
    while bench.clock.monotonic() < deadline_s:
        bench.clock.sleep(_POLL_S)
        window.extend(imu.read())
        if not window or window[-1].t_s - window[0].t_s < _STILL_S:
            continue
        accel = np.array([sample.accel_m_s2 for sample in window])
        gyro = np.array([sample.gyro_rad_s for sample in window])
        while window[-1].t_s - window[0].t_s >= _STILL_S:
            window.popleft()
        reading: Array = accel.mean(axis=0)
        if accel.std(axis=0).max() > _STILL_M_S2 or gyro.std(axis=0).max() > _STILL_RAD_S:
            problem = "it is moving; rest it against something firm"
        elif not 0.5 < (length := np.linalg.norm(reading) / GRAVITY_M_S2) < 1.5:
            raise InputError(f"the IMU reads {length:.2f} g at rest, not 1. Replace it.")
        elif (problem := objection(reading)) is None:
            return reading
        bench.prompter.status(problem)
    raise InputError(f"gave up after {_PATIENCE_S:g} s: {problem}. Then run this again.")


def _unless_square(level: Array) -> str | None:
    if (askew_deg := _off_axis_deg(level)) > _FACE_DEG:
        raise InputError(
            f"the IMU leans {askew_deg:.0f}°. Stand the vehicle level, with the IMU mounted "
            "square to the frame, and run this again."
        )
    return None


def _unless_raised(reading: Array, level: Array) -> str | None:
    if _LEAST_NOSE_UP_DEG < _angle_deg(reading, level) < 180 - _LEAST_NOSE_UP_DEG:
        return None
    return "the nose is not up; point it at the ceiling"


def _axes(level: Array, nose_up: Array) -> Axes:
    up = _nearest_axis(level)
    ahead = nose_up - level * (nose_up @ up) / (level @ up)
    if (askew_deg := _off_axis_deg(ahead)) > _FACE_DEG:
        raise InputError(
            f"the nose is {askew_deg:.0f}° from the IMU's nearest axis. Raise the nose without "
            "rolling, or mount the IMU square to the frame, and run this again."
        )
    forward = _nearest_axis(ahead)
    return (_axis_name(forward), _axis_name(np.cross(up, forward)), _axis_name(up))


def _axis_name(axis: Array) -> str:
    return "-" * bool(axis.sum() < 0) + "xyz"[int(np.abs(axis).argmax())]


def _nearest_axis(vector: Array) -> Array:
    index = np.abs(vector).argmax()
    axis: Array = np.eye(3)[index] * np.sign(vector[index])
    return axis


def _off_axis_deg(vector: Array) -> float:
    return _angle_deg(vector, _nearest_axis(vector))


def _angle_deg(a: Array, b: Array) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(a, b)), a @ b))
