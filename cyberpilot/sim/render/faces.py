"""Shapes taken apart into the faces that the kernels draw."""

import math
from typing import NamedTuple

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim.render.shapes import Box, Cylinder, Disc, Print, Shape, Sphere

# The flat kinds come first. A tube is a cylinder's side.
RECTANGLE, PRINT, DISC, TUBE, BALL = range(5)

# Faces are drawn largest first, prints last. A face wins over an earlier one that is less than
# this share of the distance in front of it, so whatever lies in a wall's plane is drawn over it.
COPLANAR = 1e-4

FACE = np.dtype(
    [
        ("kind", np.int64),
        ("centre_m", np.float64, 3),
        ("axes", np.float64, (3, 3)),  # rows: the face's x, y and z in the world
        ("half_m", np.float64, 3),
        ("reach_m", np.float64),  # the radius of a sphere that holds the face
    ],
    align=True,
)


class Face(NamedTuple):
    kind: int
    half_m: Vec3
    shape_from_face: Pose

    @property
    def extent_m(self) -> tuple[float, float]:
        """The width and height of the face, unrolled."""
        x, y, z = self.half_m
        if self.kind == BALL:
            return (math.tau * x, math.pi * x)
        return (math.tau * x, 2 * z) if self.kind == TUBE else (2 * x, 2 * y)


def faces_of(shape: Shape) -> list[Face]:
    x, y, z = shape.half_m
    if isinstance(shape, Sphere):
        return [Face(BALL, shape.half_m, Pose())]
    if not isinstance(shape, Box | Cylinder):
        flat = DISC if isinstance(shape, Disc) else PRINT if isinstance(shape, Print) else RECTANGLE
        return [Face(flat, shape.half_m, Pose())]
    end = RECTANGLE if isinstance(shape, Box) else DISC
    faces = [
        Face(end, (x, y, 0.0), Pose((0.0, 0.0, z))),
        Face(end, (x, y, 0.0), Pose((0.0, 0.0, -z), rotations.from_euler(math.pi, 0.0, 0.0))),
    ]
    if isinstance(shape, Cylinder):
        return [*faces, Face(TUBE, shape.half_m, Pose())]
    for quarter, (across, out) in enumerate(((x, y), (y, x)) * 2):
        upright = rotations.from_euler(math.pi / 2, 0.0, quarter * math.pi / 2)
        centre_m = rotations.rotate(upright, (0.0, 0.0, out))
        faces.append(Face(RECTANGLE, (across, z, 0.0), Pose(centre_m, upright)))
    return faces
