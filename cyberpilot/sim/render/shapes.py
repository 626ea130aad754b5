"""What a scene is made of. Each shape is centred on its `pose`, which is world_from_shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim.render.textures import Material

# Office paper and laser toner.
PAPER_ALBEDO = 0.85
INK_ALBEDO = 0.06

_ORIGIN = Pose()


@dataclass(frozen=True, slots=True)
class Panel:
    """A rectangle in its x-y plane, seen from +z and invisible from behind."""

    width_m: float
    height_m: float
    material: Material
    pose: Pose = _ORIGIN

    @property
    def half_m(self) -> Vec3:
        return (self.width_m / 2, self.height_m / 2, 0.0)


@dataclass(frozen=True, slots=True)
class Print(Panel):
    """A panel whose image is a grid of sharp-edged cells, drawn exactly at any distance."""


@dataclass(frozen=True, slots=True)
class Disc:
    """A circle in its x-y plane, seen from +z and invisible from behind."""

    radius_m: float
    material: Material
    pose: Pose = _ORIGIN

    @property
    def half_m(self) -> Vec3:
        return (self.radius_m, self.radius_m, 0.0)


@dataclass(frozen=True, slots=True)
class Box:
    """A solid block, seen from outside."""

    size_m: Vec3
    material: Material
    pose: Pose = _ORIGIN

    @property
    def half_m(self) -> Vec3:
        return (self.size_m[0] / 2, self.size_m[1] / 2, self.size_m[2] / 2)


@dataclass(frozen=True, slots=True)
class Cylinder:
    """A solid with flat ends, along its z axis."""

    radius_m: float
    height_m: float
    material: Material
    pose: Pose = _ORIGIN

    @property
    def half_m(self) -> Vec3:
        return (self.radius_m, self.radius_m, self.height_m / 2)


@dataclass(frozen=True, slots=True)
class Sphere:
    radius_m: float
    material: Material
    pose: Pose = _ORIGIN

    @property
    def half_m(self) -> Vec3:
        return (self.radius_m, self.radius_m, self.radius_m)


Shape = Panel | Disc | Box | Cylinder | Sphere


def tag_panel(cells: NDArray[Any], size_cells: int, size_m: float, world_from_tag: Pose) -> Print:
    """A printed tag, x right and y up, whose central `size_cells` of 0 and 255 span `size_m`."""
    rows, columns = cells.shape
    cell_m = size_m / size_cells
    image = np.rint(255 * INK_ALBEDO + (PAPER_ALBEDO - INK_ALBEDO) * cells.astype(np.float64))
    return Print(columns * cell_m, rows * cell_m, Material(image=image), world_from_tag)
