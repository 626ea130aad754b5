"""The true vehicle: body, battery and flight controller, in moving air."""

import bisect
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array, Vec3
from cyberpilot.sim import dynamics
from cyberpilot.sim.chance import GaussMarkov, spread, stream
from cyberpilot.sim.flight_controller import FlightController
from cyberpilot.sim.plants import PLANTS
from cyberpilot.sim.settings import SimSettings

_AIR_PERIOD_S = 0.02
_FAILSAFE_SINK_M_S = 0.5
_REMEMBERED_POSES = 2000  # some seconds: more than a camera's exposure and readout


class Vehicle:
    def __init__(self, config: SimSettings, seed: int, start: Pose) -> None:
        """`start` is the spot on the floor, at z = 0, where it stands."""
        self.t_s = 0.0
        self.flight_controller = FlightController(config.flight_controller, stream(seed, "trim"))
        self._config = config
        self._bodies = np.zeros(1, dynamics.BODY)
        self._body = body = self._bodies[0]
        self._pose: Array = body["pose"]
        self._pose[:] = (*start.position_m[:2], dynamics.LEG_M, *start.rotation)
        self._plant = plant = PLANTS[config.body.plant](config, seed, self._bodies)
        self.mass_kg = plant.mass_kg
        body["battery"] = 1.0

        air, rng = config.air, stream(seed, "air")
        self._outdoors = air.place == "outdoor"
        bearing = spread(rng, math.pi)
        self.wind_m_s = air.wind_m_s * np.array((math.cos(bearing), math.sin(bearing), 0.0))
        self._gusts = GaussMarkov(rng, air.gust_m_s, air.gust_time_s)
        self._draught = GaussMarkov(rng, air.draught_m_s2, air.draught_time_s)
        self._air_steps = 0

        plant.integrate(0.0)  # compiles it, before any clock is running
        self._frames: deque[tuple[float, Sequence[int]]] = deque()
        self._times_s: deque[float] = deque([0.0], maxlen=_REMEMBERED_POSES)
        self._poses: deque[list[float]] = deque([self._pose.tolist()], maxlen=_REMEMBERED_POSES)

    def receive(self, t_s: float, channels_us: Sequence[int]) -> None:
        """A PPM frame that ends at `t_s`, which the vehicle has yet to reach."""
        self._frames.append((self.flight_controller.acts_at(t_s), channels_us))

    def advance(self, t_s: float) -> None:
        while self.t_s < t_s:
            frame_s = self._frames[0][0] if self._frames else math.inf
            air_s = self._air_steps * _AIR_PERIOD_S
            self._integrate(min(frame_s, air_s, t_s))
            if self.t_s >= frame_s:
                throttle, wanted = self.flight_controller.read(*self._frames.popleft())
                self._body["throttle"], self._body["wanted"] = throttle, wanted
            if self.t_s >= air_s:
                self._slow_step()

    @property
    def pose(self) -> Pose:
        return _as_pose(self._poses[-1])

    def pose_at(self, t_s: float) -> Pose:
        """In the recent past."""
        after = min(max(bisect.bisect_left(self._times_s, t_s), 1), len(self._times_s) - 1)
        if after == 0:
            return self.pose
        start_s, end_s = self._times_s[after - 1], self._times_s[after]
        share = min(max((t_s - start_s) / (end_s - start_s), 0.0), 1.0)
        pairs = zip(self._poses[after - 1], self._poses[after], strict=True)
        return _as_pose([a + share * (b - a) for a, b in pairs])

    @property
    def velocity_m_s(self) -> Vec3:
        return rotations.vec3(self._body["velocity_m_s"])

    @property
    def on_ground(self) -> bool:
        """Or on the deck."""
        return bool(self._body["feet_down"] > 0)

    @property
    def feet_on_deck(self) -> int:
        return int(self._body["feet_on_deck"])

    @property
    def height_m(self) -> float:
        """Above the deck while it is over that, and otherwise above the floor."""
        body, (x, y, z) = self._body, self._pose[:3].tolist()
        above = body["deck_half_m"] > 0 and z > body["deck_top_m"]
        return float(z - body["deck_top_m"] if above and dynamics.over_deck(body, x, y) else z)

    def move_deck(self, side_m: float, top_m: float, place: Vec3, motion: Vec3) -> None:
        """A square that bears its feet: x, y and heading now, and their rates from now on."""
        body = self._body
        body["deck_half_m"], body["deck_top_m"] = side_m / 2, top_m
        body["deck_place"], body["deck_motion"] = place, motion

    def hang(self, load_kg: float, lifts_m: float = 0.0) -> None:
        """A load that it bears whenever it is higher than `lifts_m`."""
        self._body["load_share"], self._body["load_lifts_m"] = load_kg / self.mass_kg, lifts_m

    @property
    def impact_m_s(self) -> float:
        """The hardest landing so far."""
        return float(self._body["impact_m_s"])

    @property
    def load(self) -> float:
        """Thrust over weight."""
        return float(self._body["thrust_m_s2"].sum()) / GRAVITY_M_S2

    @property
    def hover_throttle(self) -> float:
        """From 0 to 1."""
        return self._plant.hover_throttle * (1 + float(self._body["load_share"]))

    @property
    def rotor_angles_rad(self) -> Array:
        angles: Array = self._body["rotor_rad"]
        return angles

    @property
    def sensed(self) -> Array:
        """Angular rate, then specific force, in body axes and integrated since the start."""
        sensed: Array = self._body["sensed"].copy()
        return sensed

    def _integrate(self, t_s: float) -> None:
        if t_s > self.t_s:
            self._plant.integrate(t_s - self.t_s)
            self.t_s = t_s
            self._times_s.append(t_s)
            self._poses.append(self._pose.tolist())

    def _slow_step(self) -> None:
        body, controller = self._body, self.flight_controller
        self._air_steps += 1
        if self._outdoors:
            body["wind_m_s"] = self.wind_m_s + self._gusts.step(_AIR_PERIOD_S)
        else:
            body["draught_m_s2"] = self._draught.step(_AIR_PERIOD_S)
        if controller.in_failsafe(self.t_s):
            self._failsafe()
        body["armed"] = controller.armed
        if controller.armed:
            sag = self._config.body.sag_per_minute * _AIR_PERIOD_S / 60
            body["battery"] = max(body["battery"] - sag, 0.01)

    def _failsafe(self) -> None:
        landing = self._config.flight_controller.failsafe == "land" and not self.on_ground
        self.flight_controller.armed = landing
        too_fast_m_s = -_FAILSAFE_SINK_M_S - self.velocity_m_s[2]
        self._body["throttle"] = self.hover_throttle * (1 + 0.3 * too_fast_m_s)
        self._body["wanted"] = 0.0


def _as_pose(numbers: Sequence[float]) -> Pose:
    x, y, z, qw, qx, qy, qz = numbers
    return Pose((x, y, z), rotations.normalised((qw, qx, qy, qz)))
