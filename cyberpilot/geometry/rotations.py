"""Quaternions as plain tuples, which for single rotations are quicker than arrays."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]

IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)
GRAVITY_M_S2 = 9.80665


def vec3(values: Array) -> Vec3:
    x, y, z = values.tolist()
    return (x, y, z)


def wrap(angle_rad: float) -> float:
    """The same direction, between -pi and pi."""
    return math.remainder(angle_rad, math.tau)


def multiply(a: Quat, b: Quat) -> Quat:
    """The rotation `b` followed by `a`, renormalised."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return normalised(
        (
            aw * bw - ax * bx - ay * by - az * bz,
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
        )
    )


def normalised(q: Quat) -> Quat:
    w, x, y, z = q
    norm = math.hypot(w, x, y, z)
    return (w / norm, x / norm, y / norm, z / norm)


def inverse(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


def rotate(q: Quat, v: Vec3) -> Vec3:
    w, x, y, z = q
    tx, ty, tz = 2 * (y * v[2] - z * v[1]), 2 * (z * v[0] - x * v[2]), 2 * (x * v[1] - y * v[0])
    return (
        v[0] + w * tx + y * tz - z * ty,
        v[1] + w * ty + z * tx - x * tz,
        v[2] + w * tz + x * ty - y * tx,
    )


def from_rotation_vector(v: Vec3) -> Quat:
    angle = math.hypot(*v)
    scale = math.sin(angle / 2) / angle if angle > 1e-12 else 0.5
    return (math.cos(angle / 2), scale * v[0], scale * v[1], scale * v[2])


def to_rotation_vector(q: Quat) -> Vec3:
    """The shorter way round."""
    w, x, y, z = q if q[0] >= 0 else (-q[0], -q[1], -q[2], -q[3])
    sine = math.hypot(x, y, z)
    scale = 2 * math.atan2(sine, w) / sine if sine > 1e-12 else 2.0
    return (scale * x, scale * y, scale * z)


def slerp(a: Quat, b: Quat, share: float) -> Quat:
    x, y, z = to_rotation_vector(multiply(inverse(a), b))
    return multiply(a, from_rotation_vector((share * x, share * y, share * z)))


def from_yaw(yaw_rad: float) -> Quat:
    return (math.cos(yaw_rad / 2), 0.0, 0.0, math.sin(yaw_rad / 2))


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Quat:
    """Yaw about z, then pitch about the new y, then roll about the new x.

    For a forward-left-up body, positive roll is right side down, positive pitch is nose down
    and positive yaw is to the left.
    """
    roll = (math.cos(roll_rad / 2), math.sin(roll_rad / 2), 0.0, 0.0)
    pitch = (math.cos(pitch_rad / 2), 0.0, math.sin(pitch_rad / 2), 0.0)
    return multiply(from_yaw(yaw_rad), multiply(pitch, roll))


def to_euler(q: Quat) -> Vec3:
    """Roll, pitch and yaw, as `from_euler` takes them."""
    w, x, y, z = q
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    return (roll, math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))), yaw_of(q))


def yaw_of(q: Quat) -> float:
    w, x, y, z = q
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def tilt_of(q: Quat) -> float:
    """The angle between the body's up axis and the world's."""
    w, x, y, z = q
    return 2 * math.atan2(math.hypot(x, y), math.hypot(w, z))


def to_matrix(q: Quat) -> Array:
    w, x, y, z = q
    return np.array(
        (
            (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
            (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
            (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
        )
    )


def from_matrix(matrix: Array) -> Quat:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix.tolist()
    # Row i is the quaternion times four times its i-th part: the largest part is the safest.
    rows = (
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    return normalised(rows[max(range(4), key=lambda i: rows[i][i])])
