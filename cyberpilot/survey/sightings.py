"""Tags in pictures, as arrays with a row for each sighting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Marker
from cyberpilot.survey.footage import Indices, Mask, Report, Shot
from cyberpilot.survey.keyframes import flow_px_s
from cyberpilot.vision.tag_pose import tag_pose

FIRST_NOISE_PX = 0.5  # until the fit has shown what it is
_SMALLEST_AREA_PX2 = 16.0
_NUDGE_RAD = 1e-5


@dataclass(frozen=True, slots=True, eq=False)
class Sightings:
    """Rows are in the order of their shots."""

    camera: Camera
    shot: Indices  # counts the footage's shots
    tag: Indices  # counts the footage's ids, from the lowest
    size_m: Array
    corners_px: Array  # (n, 4, 2)
    flow_px_s: Array  # (n, 4, 2), zero where it is not known
    rays: Array  # (n, 4, 3), of unit length
    px_per_rad: Array  # (n, 4, 2, 3): how the pixel moves with its ray, whatever the lens
    noise_px: Array
    # The two mirrored poses that the sighting allows on its own, the better first.
    camera_from_tag: Array  # (n, 2, 4, 4)
    alone_error_px: Array  # (n, 2)

    def __len__(self) -> int:
        return len(self.shot)

    def __getitem__(self, rows: Indices | Mask) -> "Sightings":
        columns = [field.name for field in fields(self) if field.name != "camera"]
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    @property
    def side_px(self) -> Array:
        return np.asarray(np.sqrt(_area_px2(self.corners_px)))

    @property
    def company(self) -> Indices:
        """How many tags each row's shot has."""
        return np.bincount(self.shot)[self.shot]

    def linking(self) -> "Sightings":
        """Without the shots that show one tag only."""
        return self[self.company > 1]

    def shared_shots(self) -> sparse.csr_matrix:
        """For each pair of tags, how many shots show both."""
        shows = sparse.csr_matrix((np.ones(len(self)), (self.shot, self.tag)))
        return sparse.csr_matrix(shows.T @ shows)


def gather(
    camera: Camera,
    shots: Sequence[Shot],
    t_s: Array,
    chosen: Sequence[int],
    sizes_m: Mapping[int, float],
    report: Report,
) -> Sightings | None:
    """Leaves out corners for which the lens model has no ray. None if that leaves nothing."""
    numbers = {tag_id: number for number, tag_id in enumerate(sorted(sizes_m))}
    rows = []
    for done, index in enumerate(chosen):
        report(done / len(chosen))
        shot, flows = shots[index], np.nan_to_num(flow_px_s(shots, t_s, index))
        for tag_id, corners, flow in zip(shot.ids, shot.corners_px, flows, strict=True):
            if not _area_px2(corners) > _SMALLEST_AREA_PX2:
                continue
            marker = Marker(tag_id, tuple(map(tuple, corners.tolist())))  # type: ignore[arg-type]
            if (pose := tag_pose(marker, camera, sizes_m[tag_id])) is None:
                continue
            fits, poses = (pose.best, pose.other or pose.best), np.tile(np.eye(4), (2, 1, 1))
            for matrix, fit in zip(poses, fits, strict=True):
                matrix[:3, :3] = rotations.to_matrix(fit.camera_from_tag.rotation)
                matrix[:3, 3] = fit.camera_from_tag.position_m
            errors = [fit.error_px for fit in fits]
            rows.append((index, numbers[tag_id], sizes_m[tag_id], corners, flow, poses, errors))
    if not rows:
        return None
    index_of, tag, size_m, corners_px, flows, poses, errors_px = map(
        np.array, zip(*rows, strict=True)
    )
    rays = np.column_stack((camera.normalise(corners_px), np.ones(4 * len(rows))))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    slopes = _slopes(camera.project, rays).reshape(-1, 4, 2, 3)
    noise_px = np.full(len(rows), FIRST_NOISE_PX)
    seen = (corners_px, flows, rays.reshape(-1, 4, 3), slopes, noise_px)
    return Sightings(camera, index_of, tag, size_m, *seen, poses, errors_px)


def _slopes(project: Callable[[Array], Array], rays: Array) -> Array:
    steps = [project(rays + nudge) - project(rays - nudge) for nudge in _NUDGE_RAD * np.eye(3)]
    return np.stack(steps, axis=-1) / (2 * _NUDGE_RAD)


def _area_px2(corners_px: Array) -> Array:
    """Positive for corners that run clockwise on the screen, as those of a tag's face do."""
    a, b = (corners_px[..., i + 2, :] - corners_px[..., i, :] for i in (0, 1))
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]) / 2
