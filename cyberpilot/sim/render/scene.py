"""The world that the camera, the rangefinder and the referee share."""

import math
from collections.abc import Iterable

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim.render import probes
from cyberpilot.sim.render.atlas import Atlas, build_atlas
from cyberpilot.sim.render.compiled import Record
from cyberpilot.sim.render.faces import BALL, FACE, PRINT, RECTANGLE, TUBE, faces_of
from cyberpilot.sim.render.shapes import Box, Cylinder, Disc, Panel, Shape, Sphere, tag_panel

__all__ = ["Box", "Cylinder", "Disc", "Panel", "Scene", "Shape", "Sphere", "tag_panel"]

_SOLID_KINDS: dict[type, int] = {Sphere: BALL, Cylinder: TUBE, Disc: TUBE}
# Rounding must not lift a floor above the height that it was built at.
_LEVEL_M = 1e-6


def _place(record: Record, pose: Pose) -> None:
    record["centre_m"], record["axes"] = pose.position_m, rotations.to_matrix(pose.rotation).T


def _floats(vector: Vec3) -> Vec3:
    """One argument type for the kernels, and no NaN, which they cannot notice."""
    x, y, z = vector
    if not math.isfinite(x + y + z):
        raise ValueError(f"{vector} is not finite.")
    return (float(x), float(y), float(z))


class Scene:
    """Shapes, known by their place in `shapes`, under a sky of one BGR colour."""

    def __init__(self, shapes: Iterable[Shape], sky: Vec3 = (215.0, 190.0, 165.0)) -> None:
        self.shapes = tuple(shapes)
        self.sky = sky
        parts = [(face, i) for i, shape in enumerate(self.shapes) for face in faces_of(shape)]
        parts.sort(key=lambda part: (part[0].kind == PRINT, -math.prod(part[0].extent_m)))
        self._parts = parts
        self._atlases: dict[int, Atlas] = {}
        self._rows: list[list[int]] = [[] for _ in self.shapes]
        self.faces = np.zeros(len(parts), FACE)
        for row, (face, index) in enumerate(parts):
            if not all(0 < side_m < math.inf for side_m in face.extent_m):
                raise ValueError(f"Every size of shape {index} must be above zero and finite.")
            record = self.faces[row]
            record["kind"], record["half_m"] = face.kind, face.half_m
            record["reach_m"] = face.half_m[0] if face.kind == BALL else math.hypot(*face.half_m)
            self._rows[index].append(row)
        self._solids = np.zeros(len(self.shapes), FACE)
        for index, shape in enumerate(self.shapes):
            solid = self._solids[index]
            solid["kind"], solid["half_m"] = _SOLID_KINDS.get(type(shape), RECTANGLE), shape.half_m
            self.move(index, shape.pose)

    def move(self, index: int, pose: Pose) -> None:
        """Puts a shape somewhere else. Its entry in `shapes` keeps the pose it started with."""
        if not math.isfinite(sum(pose.position_m) + sum(pose.rotation)):
            raise ValueError(f"The pose of shape {index} is not finite.")
        _place(self._solids[index], pose)
        for row in self._rows[index]:
            _place(self.faces[row], pose @ self._parts[row][0].shape_from_face)

    def cast(self, origin_m: Vec3, direction: Vec3) -> float:
        """The distance to the first surface that a camera would see that way, or infinity."""
        x, y, z = _floats(direction)
        norm = math.hypot(x, y, z)
        hit_m = probes.first_hit_m(self.faces, _floats(origin_m), (x / norm, y / norm, z / norm))
        return hit_m if hit_m < probes.NOTHING_M else math.inf

    def clearance(
        self, point_m: Vec3, above_m: float = -math.inf, ignore: Iterable[int] = ()
    ) -> float:
        """The distance to the nearest shape: zero inside one, and infinity if there is none.

        Shapes listed in `ignore` do not count, nor do those that reach no higher than `above_m`:
        the floor's height leaves out the floor and whatever is printed on it.
        """
        counts = np.ones(len(self.shapes), np.bool_)
        for index in ignore:
            counts[index] = False
        level_m = max(above_m + _LEVEL_M, -probes.NOTHING_M)
        gap_m = probes.nearest_m(self._solids, counts, _floats(point_m), level_m)
        return gap_m if gap_m < probes.NOTHING_M else math.inf

    def atlas(self, channels: int) -> Atlas:
        """The materials of `faces`, prepared when first drawn in grey or in colour."""
        if channels not in self._atlases:
            faces = [face for face, _ in self._parts]
            materials = [self.shapes[index].material for _, index in self._parts]
            self._atlases[channels] = build_atlas(faces, materials, channels)
        return self._atlases[channels]
