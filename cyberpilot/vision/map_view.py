"""Where the mapped tags should appear, from a pose of the camera."""

import numpy as np
from numba import njit

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.vision.codes import Integers, code_of

_SPARE_VIEW = 1.15  # the pose is a little wrong, so tags just outside the view are offered too
_WIDEST_RAY = 10.0  # x/z and y/z, for a fisheye that sees a half sphere or more
_SMALLEST_SIDE_PX = 8.0
_MOST_TAGS = 128  # the largest in view; this bounds a frame's work under a very large map


class MapView:
    def __init__(self, camera: Camera, markers: MarkerMap) -> None:
        self._camera = camera
        self._ids = np.array(list(markers.tags), np.int64)
        self._codes = np.array([code_of(markers.family, id) for id in markers.tags], np.int64)
        self._corners_m = np.reshape([tag.corners_m() for tag in markers.tags.values()], (-1, 4, 3))
        shares = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)])
        rays = np.abs(camera.normalise(shares * (camera.width, camera.height)))
        self._widest = np.fmin(_SPARE_VIEW * rays.max(axis=0), _WIDEST_RAY)
        self.expected(Pose())  # compiles

    def expected(self, world_from_camera: Pose) -> tuple[Integers, Integers, Array]:
        """The ids, codes and (n, 4, 2) corners of the tags that face the camera, in its view."""
        rotation = rotations.to_matrix(world_from_camera.rotation)
        position_m = np.array(world_from_camera.position_m, np.float64)
        points_m, sizes = _in_view(self._corners_m, rotation, position_m, self._widest)
        chosen = np.flatnonzero(sizes > _SMALLEST_SIDE_PX / self._camera.fx)
        if len(chosen) > _MOST_TAGS:
            chosen = chosen[np.argsort(-sizes[chosen], kind="stable")[:_MOST_TAGS]]
        pixels = self._camera.project(points_m[chosen]) if len(chosen) else np.empty(0)
        return self._ids[chosen], self._codes[chosen], pixels.reshape(-1, 4, 2)


@njit(cache=True, nogil=True)
def _in_view(
    corners_m: Array, rotation: Array, position_m: Array, widest: Array
) -> tuple[Array, Array]:
    """Corners in the camera's frame, and each tag's size at unit depth: 0 if it cannot be seen."""
    points_m, sizes = np.zeros(corners_m.shape), np.zeros(len(corners_m))
    rays = np.empty((4, 2))
    for tag in range(len(corners_m)):
        for corner in range(4):
            for axis in range(3):
                for k in range(3):
                    reach_m = corners_m[tag, corner, k] - position_m[k]
                    points_m[tag, corner, axis] += rotation[k, axis] * reach_m
            x, y, z = points_m[tag, corner, 0], points_m[tag, corner, 1], points_m[tag, corner, 2]
            if not (abs(x) < widest[0] * z and abs(y) < widest[1] * z):
                break
            rays[corner, 0], rays[corner, 1] = x / z, y / z
        else:
            twice_area = (rays[2, 0] - rays[0, 0]) * (rays[3, 1] - rays[1, 1])
            twice_area -= (rays[2, 1] - rays[0, 1]) * (rays[3, 0] - rays[1, 0])
            sizes[tag] = np.sqrt(max(twice_area, 0.0) / 2)  # seen from behind, it is negative
    return points_m, sizes
