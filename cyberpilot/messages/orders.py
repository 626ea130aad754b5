"""What the control step is told. A request's `id` comes back in `PilotState.done_request`."""

from dataclasses import dataclass

from cyberpilot.messages.parts import Vec3


@dataclass(frozen=True, slots=True)
class TakeOff:
    t_s: float
    id: int
    height_m: float


@dataclass(frozen=True, slots=True)
class GoTo:
    """Fly a straight line to a point in the map, then hold there."""

    t_s: float
    id: int
    position_m: Vec3
    speed_m_s: float
    triangular: bool = False  # speed peaks half way instead of cruising
    yaw_rad: float | None = None


@dataclass(frozen=True, slots=True)
class Land:
    """Stop, and sink until something takes the weight.

    With `towards_m` it does not stop, but sinks onto that point of a deck, which moves as given
    from `t_s` on; only x and y count. That must be renewed at each step. Until contact, a lapse,
    any other request or the supervisor makes it climb away before anything else.
    """

    t_s: float
    id: int
    towards_m: Vec3 | None = None
    velocity_m_s: Vec3 = (0.0, 0.0, 0.0)
    acceleration_m_s2: Vec3 = (0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Excite:
    """Hold, and wiggle all four sticks gently, so that the log shows how the vehicle answers."""

    t_s: float
    id: int
    duration_s: float


@dataclass(frozen=True, slots=True)
class Hold:
    """Brake, and hold there. Done when at rest. On the ground, it calls off a take-off."""

    t_s: float
    id: int


@dataclass(frozen=True, slots=True)
class Knot:
    """A moment of a trajectory, `after_s` from its start."""

    after_s: float
    position_m: Vec3
    velocity_m_s: Vec3
    yaw_rad: float | None = None  # None keeps the heading


@dataclass(frozen=True, slots=True)
class Follow:
    """Fly a timed trajectory in the map, which ends at rest, and then hold.

    It is cubic between knots, and starts at or near the setpoint, with about its velocity.
    """

    t_s: float
    id: int
    knots: tuple[Knot, ...]


@dataclass(frozen=True, slots=True)
class Steer:
    """Move at a velocity in the map for `duration_s`, then brake. A new one takes over smoothly.

    With `towards_m`, it also closes on that point, which is taken to move at that velocity from
    `t_s` on, at up to `closing_m_s`. With `yaw_rad`, it turns to that instead of at the rate.
    """

    t_s: float
    id: int
    velocity_m_s: Vec3
    duration_s: float
    yaw_rate_rad_s: float = 0.0
    yaw_rad: float | None = None
    towards_m: Vec3 | None = None
    closing_m_s: float = 0.5
    acceleration_m_s2: Vec3 = (0.0, 0.0, 0.0)  # of that velocity, so that a curve is not cut


Request = TakeOff | GoTo | Land | Excite | Hold | Follow | Steer


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """Sent while a mission is `in_charge`, and once when it no longer is.

    If these stop with a mission in charge, the supervisor holds and then lands.
    """

    t_s: float
    in_charge: bool


@dataclass(frozen=True, slots=True)
class Battery:
    t_s: float
    voltage_v: float


@dataclass(frozen=True, slots=True)
class Neighbour:
    """Another vehicle in the map, and how far to stay from its centre."""

    position_m: Vec3
    velocity_m_s: Vec3
    radius_m: float


@dataclass(frozen=True, slots=True)
class KeepOut:
    """Where the other vehicles were at `t_s`. It replaces the last one, and goes stale.

    Only `control.law = "nmpc"` heeds it.
    """

    t_s: float
    neighbours: tuple[Neighbour, ...]


@dataclass(frozen=True, slots=True)
class Tick:
    """Time for a control step."""

    t_s: float


@dataclass(frozen=True, slots=True)
class Readiness:
    """The first pre-flight check that fails, with its fix. Engaging is refused while one does."""

    t_s: float
    problem: str | None


Order = Request | Readiness | Heartbeat | Battery | KeepOut
