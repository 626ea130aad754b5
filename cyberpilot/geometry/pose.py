"""Rigid transforms."""

from dataclasses import dataclass

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import IDENTITY, Array, Quat, Vec3


@dataclass(frozen=True, slots=True)
class Pose:
    """`a_from_b`: where frame b stands in frame a. `a_from_b @ b_from_c` is `a_from_c`."""

    position_m: Vec3 = (0.0, 0.0, 0.0)
    rotation: Quat = IDENTITY

    def __matmul__(self, other: "Pose") -> "Pose":
        return Pose(self.apply(other.position_m), rotations.multiply(self.rotation, other.rotation))

    def inverse(self) -> "Pose":
        back = rotations.inverse(self.rotation)
        x, y, z = rotations.rotate(back, self.position_m)
        return Pose((-x, -y, -z), back)

    def apply(self, point_m: Vec3) -> Vec3:
        x, y, z = rotations.rotate(self.rotation, point_m)
        return (x + self.position_m[0], y + self.position_m[1], z + self.position_m[2])

    def apply_all(self, points_m: Array) -> Array:
        """Transforms an (n, 3) array of points."""
        moved: Array = points_m @ rotations.to_matrix(self.rotation).T + self.position_m
        return moved
