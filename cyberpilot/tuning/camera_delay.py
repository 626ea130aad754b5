"""How late the camera's frames are fused, and how wrong their stamps are against the gyro."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cyberpilot.calibration.mount_fit import fit_mount
from cyberpilot.calibration.mount_guess import MOST_OFFSET_S, MountGuess
from cyberpilot.calibration.turning import TagFrame
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.rotations import Array
from cyberpilot.tuning.recording import Recording
from cyberpilot.tuning.signals import Signals

_SPELL_S = 12.0  # of flight that is fitted; more would add only time
_FEWEST_FRAMES = 100
_MOST_TAGS = 8
_LEAST_SIGMA_S = 0.0003  # jitter in the stamps, which the fit cannot see
# Past any of these, the fit says nothing about time.
_WORST_MISS_PX = 1.0
_WORST_SIGMA_S = 0.003


@dataclass(frozen=True, slots=True)
class CameraDelay:
    latency_s: float | None  # from capture to fusion; None with no frames
    stamp_error_s: float | None = None  # to add to the frames' stamps
    stamp_sigma_s: float | None = None
    unmeasured: str = ""  # why there is no stamp error


def camera_delay(recording: Recording, signals: Signals) -> CameraDelay:
    """The axes are worth tuning without this, so it gives a reason where they would refuse."""
    if not len(recording.latencies_s):
        return CameraDelay(None, unmeasured="the log has no frames")
    latency_s = float(np.median(recording.latencies_s))
    if recording.header.settings.estimator.startswith("scf"):
        return CameraDelay(latency_s, unmeasured="a gimbal hides the vehicle's turns")
    header, frames = recording.header, _liveliest_frames(recording, signals)
    if len(frames) < _FEWEST_FRAMES:
        return CameraDelay(latency_s, unmeasured="mapped tags were seldom in view in the air")
    t_s = recording.imu[:, 0]
    imu = recording.imu[
        (t_s > frames[0].t_s - MOST_OFFSET_S) & (t_s < frames[-1].t_s + MOST_OFFSET_S)
    ]
    guess, readout_s = _guess(recording, imu), header.settings.camera.readout_s
    unlike = CameraDelay(latency_s, unmeasured="the camera does not turn with the gyro")
    try:
        with np.errstate(all="ignore"):
            fit = fit_mount(imu[:, 0], imu[:, 1:4], frames, header.camera, readout_s, guess)
    except np.linalg.LinAlgError:
        return unlike
    if not (fit.miss_px <= _WORST_MISS_PX and abs(fit.time_offset_s) < MOST_OFFSET_S):
        return unlike
    sigma_s = math.hypot(fit.time_sigma_s, _LEAST_SIGMA_S)
    if not sigma_s <= _WORST_SIGMA_S:
        return CameraDelay(latency_s, unmeasured="the tags are too few or too far to time it by")
    return CameraDelay(latency_s - fit.time_offset_s, fit.time_offset_s, sigma_s)


def _liveliest_frames(recording: Recording, signals: Signals) -> list[TagFrame]:
    """The spell in which it turned most with mapped tags in view."""
    mapped, attitudes = recording.header.markers.tags, recording.attitudes
    if not len(attitudes):
        return []
    seen = {
        one.t_s: [marker for marker in one.markers if marker.id in mapped]
        for one in recording.detections
        if one.t_s > attitudes[0, 0] + MOST_OFFSET_S
    }
    t_s = np.array(sorted(when_s for when_s, markers in seen.items() if markers))
    t_s = t_s[np.interp(t_s, signals.t_s, signals.airborne, left=0, right=0) == 1]
    if not len(t_s):
        return []
    gyro_t_s, rates_rad_s = recording.imu[:, 0], recording.imu[:, 1:4]
    speeds_rad_s = np.linalg.norm(rates_rad_s - np.median(rates_rad_s, axis=0), axis=1)
    sums = np.append(0.0, np.interp(t_s, gyro_t_s, speeds_rad_s).cumsum())
    ends = np.searchsorted(t_s, t_s + _SPELL_S)
    first = int((sums[ends] - sums[:-1]).argmax())
    spell_s = t_s[first : ends[first]].tolist()
    counts = Counter(marker.id for when_s in spell_s for marker in seen[when_s])
    ids = {tag_id for tag_id, _ in counts.most_common(_MOST_TAGS)}
    frames = (
        TagFrame(when_s, tuple((one, mapped[one.id]) for one in seen[when_s] if one.id in ids))
        for when_s in spell_s
    )
    return [frame for frame in frames if frame.tags]


def _guess(recording: Recording, imu: Array) -> MountGuess:
    """The pilot's own mounting and attitude. What the gyro turned beyond that is its bias."""
    attitudes, camera = recording.attitudes, recording.header.settings.camera
    rows = np.searchsorted(attitudes[:, 0], imu[[0, -1], 0]).clip(max=len(attitudes) - 1)
    quats = [tuple(row) for row in attitudes[rows[0] : rows[1] + 1, 1:].tolist()]
    turned_rad = np.zeros(3)
    for before, after in pairwise(quats):
        step = rotations.multiply(rotations.inverse(before), after)
        turned_rad += rotations.to_rotation_vector(step)
    return MountGuess(
        rotations.to_matrix(mount.body_from_camera(camera.facing, camera.trim_deg)),
        0.0,
        imu[:, 1:4].mean(axis=0) - turned_rad / (imu[-1, 0] - imu[0, 0]),
        np.array([rotations.to_matrix(quats[0])] * 2),
    )
