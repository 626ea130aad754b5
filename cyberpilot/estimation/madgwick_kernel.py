"""Madgwick's filter, compiled. `step` reads top to bottom; docs/attitude.md gives the reasons.

The kernels share one file because numba's cache misses an edit to a function in another.
"""

import math

import numpy as np
from numba import njit

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Quat, Vec3

# The accelerometer's pull.
TRAVEL_M_SQRT_S = 0.7  # noise density of "the speed averages zero": about 0.35 m/s for 2 s
REST_TRAVEL_M_SQRT_S = 0.002  # the same at rest, where it is true
BRISK_M_S = 1.0  # a larger change of speed pulls no harder: Madgwick's normalised gradient
TURN_NOISE_SQRT_S = 0.015  # tilt error per rad/s of turning, from scale and axis errors near 1 %
WOBBLE_RAD_S = 1.0  # slower turns are mostly to and fro, so that those errors cancel
TURN_WALK_PER_SQRT_S = 5e-4  # in a lasting turn the same errors act as a change of bias

# A lean of the mean force that no push could explain is a wrong tilt, as after a saturated gyro.
LOST_AVERAGE_S = 2.0
LOST_COSINE = math.cos(math.radians(60))  # this much at once
LEAN_M_S2 = 0.5  # or 3°
LEAN_S = 15.0  # one way for this long; the push of a circle keeps changing its way

# Doubt at the start and after a gap, as standard deviations.
START_TILT_RAD = 0.3  # the first sample may be taken in motion
START_BIAS_SHARE = 0.2  # of the largest bias
GAP_TURN_RAD_S2 = 1.0  # how quickly the rate may change unseen, in calm motion
GAP_SWING_PER_S = 10.0  # and how much quicker per rad/s, in brisk motion
LONGEST_PERIOD_S = 0.02  # time beyond this between samples is a gap
LONGEST_STEP_S = 0.5  # after a longer gap, or a jump of the clock, the tilt starts afresh

# Rest. Readings are compared in blocks, whose means are nearly free of noise.
BLOCK_S = 0.25
REST_S = 1.0  # a hand or a hovering vehicle is never steady for this long
STUBBORN_REST_S = 10.0  # steadiness that outlasts any push or turn overrules the estimate
SHAKE_AVERAGE_S = 0.05  # motors that start end the rest at once
SHAKE_RAD_S = 0.025  # RMS, several times a gyro's noise
CREEP_RAD_S = 0.003  # between block means, several times their noise
CREEP_M_S2 = 0.05
REST_GRAVITY_M_S2 = 1.0  # an uncalibrated accelerometer reads gravity to 10 %
REST_TILT_RAD = 0.02  # a steady lean that the gyro did not see is a push, from 0.2 m/s² up
SIGMAS = 5.0  # a difference this unlikely is real

LARGEST_READING = 1e4  # rad/s or m/s², beyond any IMU
SHORTEST_STEP_S = 1e-9  # any less is the same sample again

# Places in the state: one flat array is the quickest thing to hand to numba from Python.
GYRO_NOISE, BIAS_WALK, MAX_BIAS, REST_ACCEL = range(4)  # the settings
TIME, AT_REST, SHAKE_GYRO, SHAKE_ACCEL = range(4, 8)
ATTITUDE = 8  # world_from_body
BIAS = ATTITUDE + 4
MOMENTUM = BIAS + 3  # the leaky integral of the descent direction, about world x and y, in rad s
MEAN_FORCE = MOMENTUM + 2  # low-passed accelerometer, world axes
LEAN = MEAN_FORCE + 3  # how long it has leaned, and which way: x and y of a unit vector
# Three tallies, each a duration and the six readings' integrals over it:
TALLY = 7
BLOCK = LEAN + 3  # the block being filled
STEADY = BLOCK + TALLY  # the run of blocks that agree
UNUSED = STEADY + TALLY  # those of them that the bias has not yet learned from
# The errors whose covariance sets the gains: momentum (2), tilt (2) and bias (3).
E_MOMENTUM, E_TILT, E_BIAS, ERRORS = 0, 2, 4, 7
COLUMN = UNUSED + TALLY  # scratch
COVARIANCE = COLUMN + ERRORS
SIZE = COVARIANCE + ERRORS * ERRORS


def new_state(settings: AttitudeSettings) -> Array:
    state = np.zeros(SIZE)
    state[GYRO_NOISE] = settings.gyro_noise_rad_sqrt_s
    state[BIAS_WALK] = settings.bias_walk_rad_s_sqrt_s
    state[MAX_BIAS] = settings.max_bias_rad_s
    state[REST_ACCEL] = settings.rest_accel_m_s2
    state[TIME] = -math.inf
    state[ATTITUDE] = 1.0
    return state


# Small geometry


@njit(cache=True)
def _get(s: Array, place: int) -> Vec3:
    return (s[place], s[place + 1], s[place + 2])


@njit(cache=True)
def _scaled(v: Vec3, factor: float) -> Vec3:
    return (v[0] * factor, v[1] * factor, v[2] * factor)


@njit(cache=True)
def _minus(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@njit(cache=True)
def _dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit(cache=True)
def _norm(v: Vec3) -> float:
    return math.sqrt(_dot(v, v))


@njit(cache=True)
def _attitude(s: Array) -> Quat:
    return (s[ATTITUDE], s[ATTITUDE + 1], s[ATTITUDE + 2], s[ATTITUDE + 3])


@njit(cache=True)
def _world_axes(s: Array) -> tuple[Vec3, Vec3, Vec3]:
    """The world's x, y and z, seen from the body."""
    w, x, y, z = _attitude(s)
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )


@njit(cache=True)
def _to_world(s: Array, v: Vec3) -> Vec3:
    x, y, z = _world_axes(s)
    return (_dot(x, v), _dot(y, v), _dot(z, v))


@njit(cache=True)
def _turn(s: Array, world_rad: Vec3) -> None:
    """Turns the attitude by a rotation vector in world axes."""
    angle = _norm(world_rad)
    if angle == 0.0:
        return
    c = math.cos(angle / 2)
    u = _scaled(world_rad, math.sin(angle / 2) / angle)
    w, v = s[ATTITUDE], _get(s, ATTITUDE + 1)
    scale = 1 / math.sqrt(w * w + _dot(v, v))
    s[ATTITUDE] = scale * (c * w - _dot(u, v))
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        s[ATTITUDE + 1 + i] = scale * (c * v[i] + w * u[i] + u[j] * v[k] - u[k] * v[j])


# The gains


@njit(cache=True)
def _at(row: int, column: int) -> int:
    return COVARIANCE + row * ERRORS + column


@njit(cache=True)
def _forget(s: Array, first: int, count: int, sigma: float) -> None:
    """Makes some errors independent of all that went before."""
    for i in range(first, first + count):
        for j in range(ERRORS):
            s[_at(i, j)] = s[_at(j, i)] = 0.0
        s[_at(i, i)] = sigma * sigma


@njit(cache=True)
def _grow_doubt(s: Array, rate_rad_s: float, dt_s: float) -> None:
    """Bias error turns into tilt error, and tilt error into momentum: P = F P Fᵀ + Q."""
    axes = _world_axes(s)
    for along, across in ((ERRORS, 1), (1, ERRORS)):  # rows, then columns
        for j in range(ERRORS):
            line = COVARIANCE + j * across
            bias = line + E_BIAS * along
            of_bias = (s[bias], s[bias + along], s[bias + 2 * along])
            for i in range(2):
                tilt = line + (E_TILT + i) * along
                s[line + (E_MOMENTUM + i) * along] += dt_s * s[tilt]
                s[tilt] -= dt_s * _dot(axes[i], of_bias)
    turning_rad_s = rate_rad_s**2 / (rate_rad_s + WOBBLE_RAD_S)
    noise = s[GYRO_NOISE] ** 2 + (TURN_NOISE_SQRT_S * turning_rad_s) ** 2
    walk = s[BIAS_WALK] ** 2 + (TURN_WALK_PER_SQRT_S * turning_rad_s) ** 2
    gap_s = max(dt_s - LONGEST_PERIOD_S, 0.0)
    unseen_rad = (GAP_TURN_RAD_S2 + GAP_SWING_PER_S * rate_rad_s) * gap_s**2 / 2
    for i in range(E_TILT, E_TILT + 2):
        s[_at(i, i)] += noise * dt_s + unseen_rad**2
    for i in range(E_BIAS, ERRORS):
        s[_at(i, i)] += walk * dt_s


@njit(cache=True)
def _correct(s: Array, error: int, seen: float, variance: float) -> tuple[float, float]:
    """Shares one observed error out to momentum and bias, and returns the tilt's share."""
    weight = 1 / (s[_at(error, error)] + variance)
    for i in range(ERRORS):
        s[COLUMN + i] = s[_at(i, error)]
    for i in range(ERRORS):
        for j in range(ERRORS):
            s[_at(i, j)] -= s[COLUMN + i] * s[COLUMN + j] * weight
    pull = seen * weight
    for i in range(2):
        s[MOMENTUM + i] -= pull * s[COLUMN + E_MOMENTUM + i]
    for i in range(3):
        bias = s[BIAS + i] + pull * s[COLUMN + E_BIAS + i]
        s[BIAS + i] = min(max(bias, -s[MAX_BIAS]), s[MAX_BIAS])
    return (pull * s[COLUMN + E_TILT], pull * s[COLUMN + E_TILT + 1])


# Tilt


@njit(cache=True)
def _level(s: Array, force: Vec3) -> None:
    """Starts the tilt afresh, by the shortest turn that makes a world vector point up."""
    sideways = math.hypot(force[0], force[1])
    axis = (force[1] / sideways, -force[0] / sideways, 0.0) if sideways > 0 else (1.0, 0.0, 0.0)
    _turn(s, _scaled(axis, math.atan2(sideways, force[2])))
    s[MOMENTUM : MOMENTUM + 2] = 0.0
    s[MEAN_FORCE : MEAN_FORCE + 3] = 0.0
    s[LEAN] = 0.0
    _forget(s, E_MOMENTUM, 2, BRISK_M_S / GRAVITY_M_S2)
    _forget(s, E_TILT, 2, START_TILT_RAD)


@njit(cache=True)
def _descend(s: Array, force: Vec3, dt_s: float) -> None:
    """Madgwick's step down the gradient of ½ |force / g − up|², with momentum.

    Among rotations that gradient is up × force / g. It is horizontal, so heading is left alone.
    """
    s[MOMENTUM] += dt_s * force[1] / GRAVITY_M_S2
    s[MOMENTUM + 1] -= dt_s * force[0] / GRAVITY_M_S2
    travel = REST_TRAVEL_M_SQRT_S if s[AT_REST] else TRAVEL_M_SQRT_S
    speed_m_s = GRAVITY_M_S2 * math.hypot(s[MOMENTUM], s[MOMENTUM + 1])
    variance = (travel / GRAVITY_M_S2) ** 2 / dt_s * max(1.0, speed_m_s / BRISK_M_S)
    first = _correct(s, E_MOMENTUM, s[MOMENTUM], variance)
    second = _correct(s, E_MOMENTUM + 1, s[MOMENTUM + 1], variance)
    _turn(s, (first[0] + second[0], first[1] + second[1], 0.0))


@njit(cache=True)
def _recover_if_lost(s: Array, force: Vec3, dt_s: float) -> None:
    for i in range(3):
        s[MEAN_FORCE + i] += dt_s / LOST_AVERAGE_S * (force[i] - s[MEAN_FORCE + i])
    mean = _get(s, MEAN_FORCE)
    if mean[0] * s[LEAN + 1] + mean[1] * s[LEAN + 2] > LEAN_M_S2:
        s[LEAN] += dt_s
    else:
        sideways = max(math.hypot(mean[0], mean[1]), LEAN_M_S2)
        s[LEAN], s[LEAN + 1], s[LEAN + 2] = 0.0, mean[0] / sideways, mean[1] / sideways
    falling = _norm(mean) < GRAVITY_M_S2 / 2
    if falling or (mean[2] > LOST_COSINE * _norm(mean) and s[LEAN] < LEAN_S):
        return
    _level(s, mean)
    # The bias may be the cause, but not its part about the vertical, which is hard to learn again.
    x, y, _ = _world_axes(s)
    doubt = (START_BIAS_SHARE * s[MAX_BIAS]) ** 2
    for i in range(3):
        for j in range(3):
            s[_at(E_BIAS + i, E_BIAS + j)] += doubt * (x[i] * x[j] + y[i] * y[j])


# Rest


@njit(cache=True)
def _means(s: Array, tally: int) -> tuple[Vec3, Vec3]:
    return (_scaled(_get(s, tally + 1), 1 / s[tally]), _scaled(_get(s, tally + 4), 1 / s[tally]))


@njit(cache=True)
def _clear(s: Array, tally: int) -> None:
    s[tally : tally + TALLY] = 0.0


@njit(cache=True)
def _end_rest(s: Array) -> None:
    s[AT_REST] = 0.0
    _clear(s, STEADY)
    _clear(s, UNUSED)


@njit(cache=True)
def _watch_for_rest(s: Array, gyro: Vec3, accel: Vec3, dt_s: float) -> None:
    s[BLOCK] += dt_s
    for i in range(3):
        s[BLOCK + 1 + i] += gyro[i] * dt_s
        s[BLOCK + 4 + i] += accel[i] * dt_s
    usual_gyro, usual_accel = _means(s, STEADY if s[STEADY] else BLOCK)
    share = dt_s / (dt_s + SHAKE_AVERAGE_S)
    s[SHAKE_GYRO] += share * (_norm(_minus(gyro, usual_gyro)) ** 2 - s[SHAKE_GYRO])
    s[SHAKE_ACCEL] += share * (_norm(_minus(accel, usual_accel)) ** 2 - s[SHAKE_ACCEL])
    if s[SHAKE_GYRO] > SHAKE_RAD_S**2 or s[SHAKE_ACCEL] >= s[REST_ACCEL] ** 2:
        _end_rest(s)
        _clear(s, BLOCK)
    elif s[BLOCK] >= BLOCK_S:
        rate, force = _means(s, BLOCK)
        # A noisy sensor's means differ more, though never by most of what its samples do.
        of_shake = min(SIGMAS * math.sqrt(dt_s / BLOCK_S), 0.5)
        creep_rad_s = max(CREEP_RAD_S, of_shake * math.sqrt(s[SHAKE_GYRO]))
        creep_m_s2 = max(CREEP_M_S2, of_shake * math.sqrt(s[SHAKE_ACCEL]))
        if (
            _norm(_minus(rate, usual_gyro)) > creep_rad_s
            or _norm(_minus(force, usual_accel)) > creep_m_s2
        ):
            _end_rest(s)
        elif s[STEADY] + s[BLOCK] >= REST_S and s[UNUSED] > 0:
            _learn_at_rest(s)
        # The newest block waits for the next one to show that no motion began in it.
        for i in range(TALLY):
            s[STEADY + i] += s[BLOCK + i]
            s[UNUSED + i] += s[BLOCK + i]
        _clear(s, BLOCK)


@njit(cache=True)
def _learn_at_rest(s: Array) -> None:
    """Steady readings are rest, unless they look like a steady push or a steady turn."""
    rate, force = _means(s, UNUSED)
    fastest = max(abs(rate[0]), abs(rate[1]), abs(rate[2]))
    if fastest > s[MAX_BIAS] or abs(_norm(force) - GRAVITY_M_S2) > REST_GRAVITY_M_S2:
        _end_rest(s)
        return
    if not s[AT_REST]:
        up = _to_world(s, force)
        lean_rad = math.atan2(math.hypot(up[0], up[1]), up[2])
        tilt_doubt = math.sqrt(s[_at(E_TILT, E_TILT)] + s[_at(E_TILT + 1, E_TILT + 1)])
        surprise = lean_rad > REST_TILT_RAD + SIGMAS * tilt_doubt
        for i in range(3):
            bias_doubt = math.sqrt(s[_at(E_BIAS + i, E_BIAS + i)])
            surprise |= abs(rate[i] - s[BIAS + i]) > CREEP_RAD_S + SIGMAS * bias_doubt
        if surprise and s[STEADY] < STUBBORN_REST_S:
            return
        # What is measured at rest is so much better that the past has nothing to add.
        _level(s, up)
        _forget(s, E_MOMENTUM, 2, 0.0)
        _forget(s, E_TILT, 2, REST_TILT_RAD)
        _forget(s, E_BIAS, 3, s[MAX_BIAS])
        s[AT_REST] = 1.0
    for i in range(3):
        x, y = _correct(s, E_BIAS + i, rate[i] - s[BIAS + i], s[GYRO_NOISE] ** 2 / s[UNUSED])
        _turn(s, (x, y, 0.0))
    _clear(s, UNUSED)


# The filter


@njit(cache=True)
def _start(s: Array, accel: Vec3) -> None:
    if s[TIME] == -math.inf:
        # Roll first and leave pitch to the levelling, so that the body's x axis has no heading.
        _turn(s, (math.atan2(accel[1], accel[2]), 0.0, 0.0))
        _forget(s, E_BIAS, 3, START_BIAS_SHARE * s[MAX_BIAS])
    _level(s, _to_world(s, accel))
    _end_rest(s)


@njit(cache=True)
def step(
    s: Array, t_s: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
) -> Quat:
    gyro, accel = (float(gx), float(gy), float(gz)), (float(ax), float(ay), float(az))
    dt_s = t_s - s[TIME]
    readable = _norm(gyro) < LARGEST_READING and _norm(accel) < LARGEST_READING
    if not (readable and math.isfinite(t_s)) or -LONGEST_STEP_S <= dt_s < SHORTEST_STEP_S:
        return _attitude(s)
    if abs(dt_s) > LONGEST_STEP_S:
        if _norm(accel) > 0:  # a sensor that is still waking reads zero
            _start(s, accel)
            s[TIME] = t_s
        return _attitude(s)
    s[TIME] = t_s

    rate = _minus(gyro, _get(s, BIAS))
    _turn(s, _to_world(s, _scaled(rate, dt_s)))
    _grow_doubt(s, _norm(rate), dt_s)
    _watch_for_rest(s, gyro, accel, dt_s)
    force = _to_world(s, accel)
    _descend(s, force, dt_s)
    _recover_if_lost(s, force, dt_s)
    return _attitude(s)


@njit(cache=True, nogil=True)
def run(s: Array, samples: Array, world_from_body: Array) -> None:
    for i in range(len(samples)):
        row = samples[i]
        q = step(s, row[0], row[1], row[2], row[3], row[4], row[5], row[6])
        for j in range(4):
            world_from_body[i, j] = q[j]
