"""From our east-north-up map and forward-left-up body to MAVLink's, which point down."""

import math

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Quat, Vec3

_NED_FROM_ENU: Quat = (0.0, math.sqrt(0.5), math.sqrt(0.5), 0.0)
_FLU_FROM_FRD: Quat = (0.0, 1.0, 0.0, 0.0)


def ned(in_map: Vec3) -> Vec3:
    east, north, up = in_map
    return (north, east, -up)


def frd(in_body: Vec3) -> Vec3:
    forward, left, up = in_body
    return (forward, -left, -up)


def ned_from_frd(world_from_body: Quat) -> Quat:
    """Its Euler angles are MAVLink's: right side down, nose up, and clockwise from north."""
    w, x, y, z = rotations.multiply(
        _NED_FROM_ENU, rotations.multiply(world_from_body, _FLU_FROM_FRD)
    )
    return (w, x, y, z) if w >= 0 else (-w, -x, -y, -z)
