"""Where a layout of tags and cameras puts each corner, and how that changes with the layout."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.spatial.transform import Rotation

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.rotations import Array
from cyberpilot.survey.sightings import Sightings

# In multiples of its noise, the RMS error at which a sighting's weight has halved.
_HALF_WEIGHT = 3.0


class Lens(IntEnum):
    """Small corrections to the calibration. Left out, each would bend or stretch the map."""

    FOCAL_SHARE = 0
    CX_PX = 1
    CY_PX = 2
    K1 = 3
    READOUT_S = 4  # of a rolling shutter, from the top row to the bottom one
    SWELL_PX = 5  # by which exposure and blur move each edge of a tag outwards


def lens_sigmas(camera: Camera) -> Array:
    """How large each may be after a fair chessboard calibration."""
    centre_px = 0.005 * max(camera.width, camera.height)
    return np.array((0.005, centre_px, centre_px, 0.02, 0.03, 0.2))


@dataclass(frozen=True, slots=True, eq=False)
class Layout:
    """Poses are 4 × 4 matrices, indexed by the sightings' `tag` and `shot`."""

    world_from_tag: Array
    world_from_camera: Array
    lens: Array


@dataclass(frozen=True, slots=True, eq=False)
class Slopes:
    """Of each sighting's eight errors. A pose's step is a shift, then a turn, in world axes."""

    errors_px: Array  # (n, 8)
    by_tag: Array  # (n, 8, 6)
    by_camera: Array
    by_lens: Array


def stepped(poses: Array, steps: Array) -> Array:
    moved = poses.copy()
    moved[:, :3, 3] += steps[:, :3]
    moved[:, :3, :3] = Rotation.from_rotvec(steps[:, 3:]).as_matrix() @ poses[:, :3, :3]
    return moved


def turn_between_rad(a: Array, b: Array) -> Array:
    cosine = ((a[..., :3, :3] * b[..., :3, :3]).sum(axis=(-1, -2)) - 1) / 2
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def errors_px(seen: Sightings, layout: Layout) -> Array:
    """For each sighting, the RMS distance of its corners from where the layout puts them."""
    return rms_px(_Projection(seen, layout).errors_px)


def rms_px(corner_errors_px: Array) -> Array:
    return np.asarray(np.sqrt((corner_errors_px**2).sum(axis=1) / 4))


def costs(seen: Sightings, error_px: Array) -> Array:
    """Cauchy's loss, which is χ² for small errors. A sighting's corners stand or fall together."""
    return np.asarray(8 * _HALF_WEIGHT**2 * np.log1p(_excess(seen, error_px)))


def weights(seen: Sightings, error_px: Array) -> Array:
    return np.asarray(1 / (seen.noise_px**2 * (1 + _excess(seen, error_px))))


def _excess(seen: Sightings, error_px: Array) -> Array:
    return np.asarray((error_px / (_HALF_WEIGHT * seen.noise_px)) ** 2 / 2)


def slopes(seen: Sightings, layout: Layout) -> Slopes:
    at, lens = _Projection(seen, layout), layout.lens
    towards = at.in_camera_m / at.range_m + seen.rays
    by_point = 2 * seen.px_per_rad - at.missed_px[..., None] * towards[..., None, :]
    by_point /= at.divisor_m[..., None]
    zoom = 1 + lens[Lens.FOCAL_SHARE] + lens[Lens.K1] * at.radius2
    radial = at.offset_px[..., None] * at.offset_px[..., None, :] / seen.camera.fx**2
    by_point = (zoom[..., None] * np.eye(2) + 2 * lens[Lens.K1] * radial) @ by_point
    by_shift = by_point @ at.camera[:, None, :3, :3].swapaxes(-1, -2)

    def with_turn(arm_m: Array) -> Array:
        by_turn = np.cross(arm_m[:, :, None], by_shift)
        return np.concatenate((by_shift, by_turn), axis=-1).reshape(-1, 8, 6)

    by_lens = at.by_lens.reshape(-1, 8, len(Lens))
    return Slopes(at.errors_px, with_turn(at.from_tag_m), -with_turn(at.from_camera_m), by_lens)


class _Projection:
    def __init__(self, seen: Sightings, layout: Layout) -> None:
        lens = seen.camera
        tag, self.camera = layout.world_from_tag[seen.tag], layout.world_from_camera[seen.shot]
        corners_m = seen.size_m[:, None, None] * tag_corners_m(1.0)
        self.from_tag_m = corners_m @ tag[:, :3, :3].swapaxes(1, 2)
        self.from_camera_m = self.from_tag_m + (tag[:, :3, 3] - self.camera[:, :3, 3])[:, None]
        self.in_camera_m = point = self.from_camera_m @ self.camera[:, :3, :3]
        # Stereographic about the ray that was seen: right for small errors with any lens, and
        # still growing for a point behind the camera.
        self.range_m = np.linalg.norm(point, axis=2, keepdims=True) + 1e-9
        self.divisor_m = self.range_m + (point * seen.rays).sum(axis=2, keepdims=True)
        self.missed_px = 2 * np.einsum("ncij,ncj->nci", seen.px_per_rad, point) / self.divisor_m
        # Corrections act on the predicted pixel. On the seen one, they would shrink its noise.
        predicted_px = seen.corners_px + self.missed_px
        self.offset_px = predicted_px - (lens.cx, lens.cy)
        self.radius2 = (self.offset_px**2).sum(axis=2, keepdims=True) / lens.fx**2
        self.by_lens = by_lens = np.zeros((len(seen), 4, 2, len(Lens)))
        by_lens[..., Lens.FOCAL_SHARE] = self.offset_px
        by_lens[..., 0, Lens.CX_PX] = by_lens[..., 1, Lens.CY_PX] = 1
        by_lens[..., Lens.K1] = self.offset_px * self.radius2
        rows_down = (seen.corners_px[..., 1:] - (lens.height - 1) / 2) / lens.height
        # A corner that moves down is read later in each frame, so its flow overstates its speed.
        later = 1 + layout.lens[Lens.READOUT_S] * seen.flow_px_s[..., 1:] / lens.height
        by_lens[..., Lens.READOUT_S] = seen.flow_px_s * rows_down / np.maximum(later, 0.5)
        by_lens[..., Lens.SWELL_PX] = _outwards(predicted_px)
        corrections_px = by_lens.reshape(-1, len(Lens)) @ layout.lens
        self.errors_px = self.missed_px.reshape(-1, 8) + corrections_px.reshape(-1, 8)


def _outwards(corners_px: Array) -> Array:
    """How far each corner goes when every edge moves out by a pixel."""
    leaving = np.roll(corners_px, -1, axis=1) - corners_px
    leaving /= np.linalg.norm(leaving, axis=2, keepdims=True) + 1e-9
    arriving = np.roll(leaving, 1, axis=1)
    sine = np.abs(arriving[..., 0] * leaving[..., 1] - arriving[..., 1] * leaving[..., 0])
    return np.asarray((arriving - leaving) / np.maximum(sine, 0.2)[..., None])
