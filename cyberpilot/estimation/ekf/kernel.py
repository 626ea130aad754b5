"""The filter's arithmetic, compiled: prediction, correction, and the projection of corners.

The kernels share one file because numba's cache misses an edit to a function in another.
An attitude error is a small turn about the world's axes; a mounting error, about the body's.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Quat, Vec3

# Places in the state, and in its errors' covariance. A true reading is (raw - bias) (1 + scale).
POSITION, VELOCITY, TURN, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE, ACCEL_SCALE, MOVING = range(0, 24, 3)
MOUNT = MOVING  # nothing from here on takes part in prediction
DELAY = MOUNT + 3  # of every frame's exposure after its stamp
STAMP = DELAY + 1  # the same, for one frame alone
SHAKE = STAMP + 1  # the mounting, for one frame alone
FIRST_SLOT, SLOTS = SHAKE + 3, 10  # three numbers each, lent to whatever is being measured
# A filter that flies on tags alone stops here, and has a smaller covariance.
TAG_ERRORS = FIRST_SLOT + 3 * SLOTS
ANCHOR, ANCHOR_TURN = TAG_ERRORS, TAG_ERRORS + 3  # corrections to the keyframe's camera pose
FLOOR, ROOF = ANCHOR_TURN + 3, ANCHOR_TURN + 4  # heights: the ground, and the last thing on it
RELIEF = ROOF + 1  # the keyframe's features above their level, and its slope along x and y
WANDER = RELIEF + 3  # a GNSS fix's lasting error
ERRORS = WANDER + 3
ATTITUDE = ERRORS  # world_from_body; TURN is folded into it, and stays zero
TIME = ATTITUDE + 4
SIZE = TIME + 1

# Columns of the IMU's tape. A row holds the means from the row before up to its own time.
# With them go the noise densities of that sample.
T_S, GYRO, ACCEL, GYRO_NOISE, ACCEL_NOISE, COLUMNS = 0, 1, 4, 7, 8, 9

Walks = tuple[float, float]  # of the gyro's and the accelerometer's biases, per root second

STRIDE_S = 0.025  # the covariance changes slowly, so it takes several samples in one step
TURN_NOISE_SQRT_S = 0.001  # attitude error per rad/s, from axes that are not square
NEAREST_M = 0.01


@njit(cache=True)
def _get(s: Array, place: int) -> Vec3:
    return (s[place], s[place + 1], s[place + 2])


@njit(cache=True)
def _plus(a: Vec3, b: Vec3, times: float) -> Vec3:
    return (a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2])


@njit(cache=True)
def _cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@njit(cache=True)
def _rotate(q: Quat, v: Vec3) -> Vec3:
    axis = (q[1], q[2], q[3])
    across = _cross(axis, v)
    return _plus(_plus(v, across, 2 * q[0]), _cross(axis, across), 2.0)


@njit(cache=True)
def _turned(q: Quat, by: Vec3, times: float) -> Quat:
    """`q`, followed by a multiple of a rotation vector."""
    length = math.sqrt(by[0] ** 2 + by[1] ** 2 + by[2] ** 2) + 1e-30
    c, s = math.cos(length * times / 2), math.sin(length * times / 2) / length
    v = (q[1], q[2], q[3])
    w = c * q[0] - s * (by[0] * v[0] + by[1] * v[1] + by[2] * v[2])
    x, y, z = _plus(_plus((c * v[0], c * v[1], c * v[2]), by, s * q[0]), _cross(by, v), s)
    norm = math.sqrt(w * w + x * x + y * y + z * z)
    return (w / norm, x / norm, y / norm, z / norm)


@njit(cache=True)
def _quat(s: Array, place: int) -> Quat:
    return (s[place], s[place + 1], s[place + 2], s[place + 3])


@njit(cache=True)
def _reading(s: Array, raw: Vec3, bias: int, scale: int) -> Vec3:
    x, y, z = _plus(raw, _get(s, bias), -1.0)
    return (x * (1 + s[scale]), y * (1 + s[scale + 1]), z * (1 + s[scale + 2]))


@njit(cache=True)
def _mix(p: Array, f: Array, first: int, last: int) -> None:
    """P = F P Fᵀ, where F is the identity plus `f`, which is zero outside columns first to last.

    Row i of `f` may draw only on errors after i, so that the rows can be changed in place.
    """
    size, rows = len(p), len(f)
    for i in range(rows):
        for k in range(first, last):
            weight = f[i, k]
            if weight != 0.0:
                for j in range(size):
                    p[i, j] += weight * p[k, j]
    for i in range(rows):
        for j in range(i + 1):
            total = p[i, j]
            for k in range(first, last):
                total += p[i, k] * f[j, k]
            p[i, j] = total
    for i in range(rows):
        for j in range(i):
            p[j, i] = p[i, j]
        for j in range(rows, size):
            p[j, i] = p[i, j]


@njit(cache=True)
def _spread(
    p: Array, q: Quat, rate: Vec3, force: Vec3, speed: float, angle: float, walks: Walks, dt: float
) -> None:
    """Carries the covariance over `dt`, given the mean attitude and the body's mean readings.

    `speed` and `angle` are the variances that the sensors' noise adds.
    """
    f = np.zeros((GYRO_BIAS, MOVING))
    push = _rotate(q, force)
    for k in range(3):
        unit = (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        axis, lean = _rotate(q, unit), _cross(unit, push)
        swing = _cross(axis, push)
        f[POSITION + k, VELOCITY + k] = dt
        for i in range(3):
            f[TURN + i, GYRO_BIAS + k] = -axis[i] * dt
            f[TURN + i, GYRO_SCALE + k] = axis[i] * rate[k] * dt
            f[VELOCITY + i, GYRO_BIAS + k] = -swing[i] * dt * dt / 2
            f[VELOCITY + i, GYRO_SCALE + k] = swing[i] * rate[k] * dt * dt / 2
            for row, span in ((VELOCITY + i, dt), (POSITION + i, dt * dt / 2)):
                f[row, TURN + k] = lean[i] * span
                f[row, ACCEL_BIAS + k] = -axis[i] * span
                f[row, ACCEL_SCALE + k] = axis[i] * force[k] * span
    _mix(p, f, VELOCITY, MOVING)
    turning = TURN_NOISE_SQRT_S**2 * (rate[0] ** 2 + rate[1] ** 2 + rate[2] ** 2)
    for i in range(3):
        p[POSITION + i, POSITION + i] += speed * dt * dt / 3
        p[POSITION + i, VELOCITY + i] += speed * dt / 2
        p[VELOCITY + i, POSITION + i] += speed * dt / 2
        p[VELOCITY + i, VELOCITY + i] += speed
        p[TURN + i, TURN + i] += angle + turning * dt
        p[GYRO_BIAS + i, GYRO_BIAS + i] += walks[0] ** 2 * dt
        p[ACCEL_BIAS + i, ACCEL_BIAS + i] += walks[1] ** 2 * dt


@njit(cache=True, nogil=True)
def predict(s: Array, p: Array, walks: Walks, tape: Array, rows: int, until_s: float) -> None:
    """Integrates the first `rows` of the tape up to a time. `p` may stop after MOVING errors."""
    row = rows - 1
    while row > 0 and tape[row - 1, T_S] > s[TIME]:
        row -= 1
    zero = (0.0, 0.0, 0.0)
    q = first = _quat(s, ATTITUDE)
    turn, kick, speed, angle, span_s = zero, zero, 0.0, 0.0, 0.0
    while row < rows and s[TIME] < until_s:
        sample = tape[row]
        end_s = min(sample[T_S], until_s)
        dt = end_s - s[TIME]
        rate = _reading(s, _get(sample, GYRO), GYRO_BIAS, GYRO_SCALE)
        force = _reading(s, _get(sample, ACCEL), ACCEL_BIAS, ACCEL_SCALE)
        spin = _rotate(q, rate)
        accel = _plus(_rotate(_turned(q, spin, dt / 2), force), (0.0, 0.0, GRAVITY_M_S2), -1.0)
        q = _turned(q, spin, dt)
        for i in range(3):
            s[POSITION + i] += (s[VELOCITY + i] + accel[i] * dt / 2) * dt
            s[VELOCITY + i] += accel[i] * dt
        s[TIME] = end_s
        row += 1
        turn, kick = _plus(turn, rate, dt), _plus(kick, force, dt)
        speed += sample[ACCEL_NOISE] ** 2 * dt
        angle += sample[GYRO_NOISE] ** 2 * dt
        span_s += dt
        if span_s >= STRIDE_S or (span_s > 0 and (row == rows or end_s >= until_s)):
            middle = _turned(first, _rotate(first, turn), 0.5)
            rate, force = _plus(zero, turn, 1 / span_s), _plus(zero, kick, 1 / span_s)
            _spread(p, middle, rate, force, speed, angle, walks, span_s)
            first, turn, kick, speed, angle, span_s = q, zero, zero, 0.0, 0.0, 0.0
    for i in range(4):
        s[ATTITUDE + i] = q[i]


@njit(cache=True, nogil=True)
def advance(
    s: Array, p: Array, walks: Walks, tape: Array, rows: int, mount: Array
) -> tuple[Vec3, Vec3, Vec3, Quat, Vec3, Quat, Vec3, Vec3]:
    """Predicts to the tape's end, for a camera at `mount`: its position, then its rotation.

    Returns position, velocity, acceleration and attitude, the camera's position and attitude,
    and the position's variances (xx, yy, zz) and covariances (xy, xz, yz).
    """
    predict(s, p, walks, tape, rows, tape[rows - 1, T_S])
    q, position = _quat(s, ATTITUDE), _get(s, POSITION)
    force = _reading(s, _get(tape[rows - 1], ACCEL), ACCEL_BIAS, ACCEL_SCALE)
    accel = _plus(_rotate(q, force), (0.0, 0.0, GRAVITY_M_S2), -1.0)
    w, x, y, z = _turned(_quat(mount, 3), _get(s, MOUNT), 1.0)
    a, b, c = _plus(_plus((x * q[0], y * q[0], z * q[0]), q[1:], w), _cross(q[1:], (x, y, z)), 1.0)
    return (
        position,
        _get(s, VELOCITY),
        accel,
        q,
        _plus(position, _rotate(q, _get(mount, 0)), 1.0),
        (q[0] * w - q[1] * x - q[2] * y - q[3] * z, a, b, c),
        (p[0, 0], p[1, 1], p[2, 2]),
        (p[0, 1], p[0, 2], p[1, 2]),
    )


@njit(cache=True)
def variances(p: Array, jacobian: Array) -> Array:
    """Of each row's prediction."""
    result = np.zeros(len(jacobian))
    used = np.empty(ERRORS, np.int64)
    for row in range(len(jacobian)):
        h, count = jacobian[row], 0
        for i in range(len(p)):
            if h[i] != 0.0:
                used[count] = i
                count += 1
        for i in range(count):
            for j in range(count):
                result[row] += h[used[i]] * p[used[i], used[j]] * h[used[j]]
    return result


@njit(cache=True, nogil=True)
def correct(s: Array, p: Array, jacobian: Array, residual: Array, sigma: Array) -> Array:
    """Fuses independent rows one by one, and returns the change. An infinite sigma skips a row."""
    change, gain, size = np.zeros(ERRORS), np.empty(ERRORS), len(p)
    for row in range(len(residual)):
        if sigma[row] == math.inf:
            continue
        h, surprise, variance = jacobian[row], residual[row], sigma[row] ** 2
        for j in range(size):
            gain[j] = 0.0
        for i in range(size):
            weight = h[i]
            if weight != 0.0:
                surprise -= weight * change[i]
                for j in range(size):
                    gain[j] += weight * p[i, j]
        for i in range(size):
            variance += h[i] * gain[i]
        root = 1 / math.sqrt(max(variance, sigma[row] ** 2))
        for i in range(size):
            gain[i] *= root
            change[i] += gain[i] * surprise * root
        for i in range(size):
            weight = gain[i]
            if weight != 0.0:
                for j in range(size):
                    p[i, j] -= weight * gain[j]

    q = _turned(_quat(s, ATTITUDE), _get(change, TURN), 1.0)
    for i in range(size):
        s[i] += 0.0 if TURN <= i < TURN + 3 else change[i]
    for i in range(4):
        s[ATTITUDE + i] = q[i]
    # A turn of the whole flight about a tag is barely seen. Unless that direction of doubt moves
    # with the estimate, each correction looks like a new viewpoint and invents a heading.
    f = np.zeros((TURN, TURN + 3))
    for place in (POSITION, VELOCITY):
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            f[place + i, TURN + j], f[place + i, TURN + k] = change[place + k], -change[place + j]
    _mix(p, f, TURN, TURN + 3)
    if size > ANCHOR:
        f = np.zeros((ANCHOR_TURN, ANCHOR_TURN + 3))
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            f[ANCHOR + i, ANCHOR_TURN + j] = change[ANCHOR + k]
            f[ANCHOR + i, ANCHOR_TURN + k] = -change[ANCHOR + j]
        _mix(p, f, ANCHOR_TURN, ANCHOR_TURN + 3)
    return change


@njit(cache=True)
def forget(s: Array, p: Array, first: int, count: int, sigma: float) -> None:
    """Zeroes some states, and makes their errors independent of all that went before."""
    for i in range(first, first + count):
        s[i] = 0.0
        for j in range(len(p)):
            p[i, j] = p[j, i] = 0.0
        p[i, i] = sigma * sigma


@njit(cache=True, nogil=True)
def project(
    s: Array,
    mount: Array,
    gyro: Vec3,
    points_m: Array,
    slots: NDArray[np.int64],
    rays: Array,
    times_s: Array,
) -> tuple[Array, Array, Array]:
    """The Jacobian and residual in pixels, two rows to a corner, and each tag's depth.

    Each tag has four mapped points, and a slot that holds its offset from the map. `rays` has
    the x/z and y/z seen at each corner, one pixel to its right and one pixel below: the lens.
    """
    jacobian, residual = np.zeros((2 * len(points_m), ERRORS)), np.zeros(2 * len(points_m))
    depths_m = np.zeros(len(slots))
    attitude, velocity = _quat(s, ATTITUDE), _get(s, VELOCITY)
    spin = _rotate(attitude, _reading(s, gyro, GYRO_BIAS, GYRO_SCALE))
    lens = _turned(_turned(_quat(mount, 3), _get(s, MOUNT), 1.0), _get(s, SHAKE), 1.0)
    for n in range(len(points_m)):
        slot, dt = slots[n // 4], times_s[n] - s[TIME] + s[DELAY] + s[STAMP]
        q = _turned(attitude, spin, dt)
        point = _plus(_get(points_m[n], 0), _get(s, slot), 1.0)
        from_body = _plus(_plus(point, _get(s, POSITION), -1.0), velocity, -dt)
        back = (q[0], -q[1], -q[2], -q[3])
        from_lens = _plus(_rotate(back, from_body), _get(mount, 0), -1.0)
        x, y, z = _rotate((lens[0], -lens[1], -lens[2], -lens[3]), from_lens)
        depths_m[n // 4] += z / 4
        u, v = rays[n, 0], rays[n, 1]
        a, b, c, d = rays[n, 2] - u, rays[n, 4] - u, rays[n, 3] - v, rays[n, 5] - v
        area = a * d - b * c
        if not (z > NEAREST_M and area > 0):
            residual[2 * n] = residual[2 * n + 1] = 1e9  # fails any gate
            continue
        for row, by_u, by_v in ((2 * n, d / area, -b / area), (2 * n + 1, -c / area, a / area)):
            residual[row] = by_u * (u - x / z) + by_v * (v - y / z)
            in_body = _rotate(lens, (by_u / z, by_v / z, -(by_u * x + by_v * y) / (z * z)))
            by_point = _rotate(q, in_body)
            by_turn, by_mount = _cross(by_point, from_body), _cross(in_body, from_lens)
            h = jacobian[row]
            for i in range(3):
                h[POSITION + i], h[VELOCITY + i] = -by_point[i], -by_point[i] * dt
                h[TURN + i], h[slot + i] = by_turn[i], by_point[i]
                h[MOUNT + i] = h[SHAKE + i] = by_mount[i]
                h[DELAY] += by_turn[i] * spin[i] - by_point[i] * velocity[i]
            h[STAMP] = h[DELAY]
    return jacobian, residual, depths_m
