"""The camera's mounting from a recording of turns, or the reason that it cannot be told."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.mount_fit import fit_mount
from cyberpilot.calibration.mount_guess import MOST_OFFSET_S, guess_mount
from cyberpilot.calibration.turning import TagFrame
from cyberpilot.errors import InputError
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.messages import Detections, ImuSample

_FACINGS = ("forward", "down", "up")
_FEWEST_FRAMES = 50
_MOST_FRAMES, _MOST_TAGS = 600, 8  # more would add only time and memory
_ANY_SIZE_M = 0.2  # one tag's size scales the positions, and leaves every angle as it is
_LONGEST_GAP_S = 0.05  # between gyro samples
_LEAST_RATE_DEG_S = 5.0  # RMS about each axis
_IDLE_SHARE = 0.3  # under a third, so that any idle direction names some axis
_WORST_MISS_PX = 1.0
_WORST_SCALE_ERROR = 0.1  # data sheets allow a gyro 3 %
# What the fit cannot see: a pixel's error in the lens's centre, and jitter in the frames' stamps.
_LEAST_SIGMA_DEG = 0.08
_LEAST_SIGMA_S = 0.0002
# Refused above these. The first is the mounting error that the pilot is tested with.
_WORST_SIGMA_DEG = 0.5
_WORST_SIGMA_S = 0.003


@dataclass(frozen=True, slots=True)
class Mounting:
    facing: str
    trim_deg: Vec3
    trim_sigma_deg: Vec3  # about the body's forward, left and up axes
    lag_s: float  # to add to the recorded frames' times
    lag_sigma_s: float
    gyro_bias_deg_s: Vec3
    miss_px: float
    frames: int
    tags: list[int]


def solve_mount(
    samples: Sequence[ImuSample],
    detections: Sequence[Detections],
    camera: Camera,
    markers: MarkerMap,
    readout_s: float,
) -> Mounting:
    gyro_t_s = np.array([sample.t_s for sample in samples])
    gyro_rad_s = np.array([sample.gyro_rad_s for sample in samples])
    if len(samples) < 2 or np.diff(gyro_t_s).max() > _LONGEST_GAP_S:
        raise InputError("gyro samples were lost. Stop other programs on the Pi, and try again.")
    first_s, last_s = gyro_t_s[0] + MOST_OFFSET_S, gyro_t_s[-1] - MOST_OFFSET_S
    frames = _tag_frames([one for one in detections if first_s < one.t_s < last_s], markers)
    guess = len(frames) >= _FEWEST_FRAMES and guess_mount(gyro_t_s, gyro_rad_s, frames, camera)
    if not guess:
        raise InputError(
            f"a {markers.family} tag was in {len(frames)} of {len(detections)} frames. At least "
            f"{_FEWEST_FRAMES} are needed, in runs of a second. Keep one lit and wholly in view."
        )
    in_view = np.searchsorted(gyro_t_s, [frame.t_s for frame in frames])
    if idle := idle_axes(gyro_rad_s[in_view]):
        raise InputError(
            f"too little rotation with a tag in view, in {' and '.join(idle)}. "
            "Rock the vehicle 15° each way about each axis in turn, about once in two seconds."
        )
    fit = fit_mount(gyro_t_s, gyro_rad_s, frames, camera, readout_s, guess)
    if not (fit.miss_px <= _WORST_MISS_PX and fit.gyro_scale_error <= _WORST_SCALE_ERROR):
        raise InputError(
            f"the camera does not follow the gyro: turns differ by {fit.gyro_scale_error:.0%}, and "
            f"corners miss by {fit.miss_px:.1f} px. Check that the camera is rigid on the frame, "
            "with any gimbal locked; that the tags stay put, as the marker map has them; and "
            "that the lens calibration is this camera's."
        )
    sigma_deg = np.hypot(np.degrees(fit.sigma_rad), _LEAST_SIGMA_DEG)
    sigma_s = math.hypot(fit.time_sigma_s, _LEAST_SIGMA_S)
    if not (sigma_deg.max() <= _WORST_SIGMA_DEG and sigma_s <= _WORST_SIGMA_S):
        raise InputError(
            f"the result is uncertain by {sigma_deg.max():.1f}° and {sigma_s * 1e3:.1f} "
            "ms. Come nearer, until the tag spans a quarter of the picture, and turn more."
        )
    facing, trim_deg = facing_and_trim(fit.body_from_camera)
    return Mounting(
        facing,
        trim_deg,
        vec3(sigma_deg),
        fit.time_offset_s,
        sigma_s,
        vec3(np.degrees(fit.gyro_bias_rad_s)),
        fit.miss_px,
        len(frames),
        sorted({tag.id for frame in frames for _, tag in frame.tags}),
    )


def idle_axes(rates_rad_s: Array) -> list[str]:
    """The axes that have been turned too little. Rocking about one slanted axis serves only it."""
    variances, directions = np.linalg.eigh(np.cov(np.degrees(rates_rad_s).T))
    shares = (directions[:, variances < _LEAST_RATE_DEG_S**2] ** 2).sum(axis=1)
    return [
        name
        for name, share in zip(("roll", "pitch", "yaw"), shares, strict=True)
        if share > _IDLE_SHARE
    ]


def facing_and_trim(body_from_camera: Array) -> tuple[str, Vec3]:
    """The facing that is nearest to where the lens points, and the trim that is left."""
    nominal = {
        name: rotations.to_matrix(mount.body_from_camera(name, (0, 0, 0))) for name in _FACINGS
    }
    facing = max(_FACINGS, key=lambda name: nominal[name][:, 2] @ body_from_camera[:, 2])
    trim_rad = rotations.to_euler(rotations.from_matrix(body_from_camera @ nominal[facing].T))
    roll, pitch, yaw = (round(math.degrees(angle), 2) + 0.0 for angle in trim_rad)
    return facing, (roll, pitch, yaw)


def _tag_frames(detections: list[Detections], markers: MarkerMap) -> list[TagFrame]:
    """With the mapped tags seen most, or with one other tag if that is seen far more."""
    singles = {}
    for one in detections:
        counts = Counter(marker.id for marker in one.markers)
        singles[one.t_s] = [marker for marker in one.markers if counts[marker.id] == 1]
    seen = Counter(marker.id for found in singles.values() for marker in found)
    ids = [tag_id for tag_id, _ in seen.most_common()]
    mapped = [markers.tags[tag_id] for tag_id in ids if tag_id in markers.tags]

    def frames_with(tags: list[MappedTag]) -> list[TagFrame]:
        by_id = {tag.id: tag for tag in tags}
        frames = (
            TagFrame(t_s, tuple((one, by_id[one.id]) for one in found if one.id in by_id))
            for t_s, found in sorted(singles.items())
        )
        return [frame for frame in frames if frame.tags]

    frames = frames_with(mapped[:_MOST_TAGS])
    if ids and 2 * len(frames) < seen[ids[0]]:
        frames = frames_with([MappedTag(ids[0], _ANY_SIZE_M, Pose())])
    return frames[:: (len(frames) - 1) // _MOST_FRAMES + 1 or 1]
