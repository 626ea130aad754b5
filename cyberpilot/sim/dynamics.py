"""A rigid quadrotor on four sprung feet, with its flight controller's attitude loop."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array

GRAVITY_M_S2 = 9.80665
STEP_S = 0.001
LEG_M = 0.10  # from the centre down to the feet
HOVER_ROTOR_HZ = 95.0
ROTOR_MISMATCH = (0.97, 0.99, 1.01, 1.03)  # no two rotors match, so their vibrations beat

_ARM_M = 0.124  # along each body axis, for rotors 350 mm apart
_GYRATION_M2 = (0.009, 0.009, 0.017)  # inertia over mass
_YAW_ARM_M = 0.016  # a rotor's torque over its thrust
_ROTORS = ((1.0, 1.0, -1.0), (1.0, -1.0, 1.0), (-1.0, -1.0, -1.0), (-1.0, 1.0, 1.0))  # x, y, spin
FEET_M = tuple((x * _ARM_M, y * _ARM_M, -LEG_M) for x, y, _ in _ROTORS)
# For each foot, over the mass. Together they sink 2.5 mm under the weight and hardly bounce.
_SPRING_PER_S2 = 1000.0
_DAMPER_PER_S = 25.0
_GRIP_PER_S = 60.0
_FRICTION = 0.8
_DECK_THICKNESS_M = 0.05  # a foot that is lower than this has passed under its edge
# The flight controller's derivative term makes the motors' torque lag by this, not their own lag.
_TORQUE_LAG_S = 0.006
_YAW_BANDWIDTH_RAD_S = 10.0
_TAUT_M = 0.01  # of climb, in which a load goes from its support to the vehicle
_IDLE_SHARE = 0.02  # of full thrust: armed motors never stop

BODY = np.dtype(
    [
        # What it is
        ("rotor_limit_m_s2", "f8"),
        ("hover_m_s2", "f8"),
        ("motor_lag_s", "f8"),
        ("drag_per_s", "f8"),
        ("bandwidth_rad_s", "f8"),
        ("damping", "f8"),
        # What acts on it
        ("armed", "?"),
        ("battery", "f8"),  # the share of a full battery's thrust
        ("throttle", "f8"),
        ("wanted", "f8", 3),  # roll and pitch in rad, yaw rate in rad/s
        ("wind_m_s", "f8", 3),
        ("draught_m_s2", "f8", 3),
        # A level square that bears weight as the floor does. With no size, there is none.
        ("deck_half_m", "f8"),
        ("deck_top_m", "f8"),
        ("deck_place", "f8", 3),  # x, y and heading
        ("deck_motion", "f8", 3),  # their rates
        # A load that hangs from its centre, once that is high enough to have lifted it.
        ("load_share", "f8"),  # of its own mass
        ("load_lifts_m", "f8"),
        # Its state
        ("pose", "f8", 7),  # position, then world_from_body
        ("velocity_m_s", "f8", 3),
        ("rate_rad_s", "f8", 3),
        ("thrust_m_s2", "f8", 4),
        ("rotor_rad", "f8", 4),
        ("feet_down", "i8"),
        ("feet_on_deck", "i8"),  # of those
        ("impact_m_s", "f8"),  # the fastest that a foot has met the floor or the deck
        ("sensed", "f8", 6),  # rate and specific force in body axes, integrated since the start
    ],
    align=True,
)

Vec = tuple[float, float, float]


@njit(cache=True, inline="always")
def _cross(a: Any, b: Any) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@njit(cache=True, inline="always")
def _turned(pose: Any, v: Any, sense: float) -> Vec:
    """From body to world axes, or back with a `sense` of -1."""
    axis = (sense * pose[4], sense * pose[5], sense * pose[6])
    once = _cross(axis, v)
    twice = _cross(axis, once)
    return (
        v[0] + 2 * (pose[3] * once[0] + twice[0]),
        v[1] + 2 * (pose[3] * once[1] + twice[1]),
        v[2] + 2 * (pose[3] * once[2] + twice[2]),
    )


@njit(cache=True)
def _rotor_spin_up(body: Any) -> Vec:
    """The angular acceleration that the rotors give."""
    x = y = z = 0.0
    for i in range(4):
        x += _ROTORS[i][1] * body.thrust_m_s2[i] * _ARM_M
        y -= _ROTORS[i][0] * body.thrust_m_s2[i] * _ARM_M
        z += _ROTORS[i][2] * body.thrust_m_s2[i] * _YAW_ARM_M
    return (x / _GYRATION_M2[0], y / _GYRATION_M2[1], z / _GYRATION_M2[2])


@njit(cache=True)
def _drive_motors(body: Any, dt_s: float) -> None:
    up = _turned(body.pose, (0.0, 0.0, 1.0), -1.0)
    roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
    stiffness, damper = body.bandwidth_rad_s**2, 2 * body.damping * body.bandwidth_rad_s
    # It turns about the vertical, so that yawing while tilted leaves the tilt alone.
    turn, rate = body.wanted[2], body.rate_rad_s
    wanted = (
        stiffness * (body.wanted[0] - roll) + damper * (turn * up[0] - rate[0]),
        stiffness * (body.wanted[1] - pitch) + damper * (turn * up[1] - rate[1]),
        _YAW_BANDWIDTH_RAD_S * (turn * up[2] - rate[2]),
    )
    now, lead = _rotor_spin_up(body), max(body.motor_lag_s / _TORQUE_LAG_S, 1.0)
    limit = body.rotor_limit_m_s2 * body.battery
    collective = body.throttle * limit
    x = (now[0] + lead * (wanted[0] - now[0])) * _GYRATION_M2[0] / (4 * _ARM_M)
    y = (now[1] + lead * (wanted[1] - now[1])) * _GYRATION_M2[1] / (4 * _ARM_M)
    z = wanted[2] * _GYRATION_M2[2] / (4 * _YAW_ARM_M)
    z = max(-collective / 2, min(collective / 2, z))
    # Without air mode, torque is given up to keep the throttle.
    room = min(collective, limit - collective)
    share = min(1.0, room / max(abs(x) + abs(y) + abs(z), 1e-9))
    for i in range(4):
        demand = collective + share * (_ROTORS[i][1] * x - _ROTORS[i][0] * y + _ROTORS[i][2] * z)
        demand = max(demand, _IDLE_SHARE * limit) if body.armed else 0.0
        body.thrust_m_s2[i] += (demand - body.thrust_m_s2[i]) * dt_s / body.motor_lag_s
        speed_hz = HOVER_ROTOR_HZ * math.sqrt(4 * body.thrust_m_s2[i] / body.hover_m_s2)
        body.rotor_rad[i] += math.tau * speed_hz * ROTOR_MISMATCH[i] * dt_s


@njit(cache=True)
def over_deck(body: Any, x_m: float, y_m: float) -> bool:
    x, y = x_m - body["deck_place"][0], y_m - body["deck_place"][1]
    cos, sin = math.cos(body["deck_place"][2]), math.sin(body["deck_place"][2])
    return bool(max(abs(cos * x + sin * y), abs(cos * y - sin * x)) < body["deck_half_m"])


@njit(cache=True)
def _feet(body: Any) -> tuple[Vec, Vec]:
    """The ground's force in world axes and its torque in body axes, both over the mass."""
    force = torque = (0.0, 0.0, 0.0)
    body.feet_down = body.feet_on_deck = 0
    for i in range(4):
        foot = FEET_M[i]
        leg = _turned(body.pose, foot, 1.0)
        x, y, depth_m = body.pose[0] + leg[0], body.pose[1] + leg[1], -(body.pose[2] + leg[2])
        level = body.deck_half_m > 0 and 0 < depth_m + body.deck_top_m < _DECK_THICKNESS_M
        on_deck = level and over_deck(body, x, y)
        if on_deck:
            depth_m += body.deck_top_m
        if depth_m <= 0:
            continue
        swing, v = _turned(body.pose, _cross(body.rate_rad_s, foot), 1.0), body.velocity_m_s
        vx, vy, vz = v[0] + swing[0], v[1] + swing[1], v[2] + swing[2]
        if on_deck:
            place, motion = body.deck_place, body.deck_motion
            vx -= motion[0] - motion[2] * (y - place[1])
            vy -= motion[1] + motion[2] * (x - place[0])
            body.feet_on_deck += 1
        body.feet_down += 1
        body.impact_m_s = max(body.impact_m_s, -v[2])
        normal = max(_SPRING_PER_S2 * depth_m - _DAMPER_PER_S * vz, 0.0)
        grip = min(_GRIP_PER_S, _FRICTION * normal / max(math.hypot(vx, vy), 1e-9))
        push = (-grip * vx, -grip * vy, normal)
        twist = _cross(foot, _turned(body.pose, push, -1.0))
        force = (force[0] + push[0], force[1] + push[1], force[2] + push[2])
        torque = (torque[0] + twist[0], torque[1] + twist[1], torque[2] + twist[2])
    return force, torque


@njit(cache=True)
def _step(body: Any, dt_s: float) -> None:
    _drive_motors(body, dt_s)
    velocity, rate = body.velocity_m_s, body.rate_rad_s
    lift = _turned(body.pose, (0.0, 0.0, body.thrust_m_s2.sum()), 1.0)
    wind, drag, spin_up = body.wind_m_s, body.drag_per_s, _rotor_spin_up(body)
    momentum = (_GYRATION_M2[0] * rate[0], _GYRATION_M2[1] * rate[1], _GYRATION_M2[2] * rate[2])
    precession = _cross(rate, momentum)
    push = (
        lift[0] + drag * (wind[0] - velocity[0]),
        lift[1] + drag * (wind[1] - velocity[1]),
        lift[2] + drag * (wind[2] - velocity[2]),
    )
    twist = (
        spin_up[0] - precession[0] / _GYRATION_M2[0],
        spin_up[1] - precession[1] / _GYRATION_M2[1],
        spin_up[2] - precession[2] / _GYRATION_M2[2],
    )
    _move(body, push, twist, dt_s)


@njit(cache=True)
def _move(body: Any, push: Any, spin_up: Any, dt_s: float) -> None:
    """Adds gravity, the draught and the floor to what the rotors and the airflow do."""
    pose, velocity, rate = body.pose, body.velocity_m_s, body.rate_rad_s
    floor, floor_torque = _feet(body)
    draught = body.draught_m_s2
    mass = 1 + body.load_share * min(max((pose[2] - body.load_lifts_m) / _TAUT_M, 0.0), 1.0)
    force = (
        (push[0] + floor[0] + draught[0]) / mass,
        (push[1] + floor[1] + draught[1]) / mass,
        (push[2] + floor[2] + draught[2]) / mass,
    )
    felt = _turned(pose, force, -1.0)
    for i in range(3):
        velocity[i] += (force[i] - (GRAVITY_M_S2 if i == 2 else 0.0)) * dt_s
        pose[i] += velocity[i] * dt_s
        rate[i] += (spin_up[i] + floor_torque[i] / _GYRATION_M2[i]) * dt_s
        body.sensed[i] += rate[i] * dt_s
        body.sensed[3 + i] += felt[i] * dt_s
        body.deck_place[i] += body.deck_motion[i] * dt_s
    w, axis = pose[3], (pose[4], pose[5], pose[6])
    swirl = _cross(axis, rate)
    pose[3] -= (axis[0] * rate[0] + axis[1] * rate[1] + axis[2] * rate[2]) * dt_s / 2
    for i in range(3):
        pose[4 + i] += (w * rate[i] + swirl[i]) * dt_s / 2
    norm = math.sqrt(pose[3] ** 2 + pose[4] ** 2 + pose[5] ** 2 + pose[6] ** 2)
    for i in range(3, 7):
        pose[i] /= norm


@njit(cache=True)
def integrate(bodies: NDArray[np.void], duration_s: float) -> None:
    """Moves an array of `BODY` on, in equal steps no longer than `STEP_S`."""
    steps = math.ceil(duration_s / STEP_S)
    for body in bodies:
        for _ in range(steps):
            _step(body, duration_s / steps)


@njit(cache=True)
def carry(
    bodies: NDArray[np.void], push_m_s2: Array, spin_up_rad_s2: Array, duration_s: float
) -> None:
    """As `integrate`, under another model's specific force, in world axes, and spin-up."""
    steps = math.ceil(duration_s / STEP_S)
    for body in bodies:
        for _ in range(steps):
            _move(body, push_m_s2, spin_up_rad_s2, duration_s / steps)
