"""Scores a flight from the truth."""

import math
from collections.abc import Collection, Mapping, Sequence

from cyberpilot.config.mission import Step
from cyberpilot.flightlog.records import Truth, Verdict
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Event, PilotState, Severity
from cyberpilot.sim.arena import Arena
from cyberpilot.sim.metrics import Moment, holding_metrics, path_metrics
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.vehicle import Vehicle

_TIME_UP = "Time ran out"
_HARD_LANDING_M_S = 1.0
_TIPPED_RAD = math.radians(30)


class Referee:
    """With no `mission`, as when a script flies, it judges only how the vehicle is flown."""

    def __init__(
        self,
        scenario: Scenario,
        mission: Sequence[Step],
        vehicle: Vehicle,
        arena: Arena,
        harmless: Collection[int],
    ) -> None:
        self.stopped = False  # by a crash or the clock
        self._rules, self._radius_m = scenario.rules, scenario.sim.body.radius_m
        self._mission, self._vehicle, self._scene = mission, vehicle, arena.scene
        self._harmless = harmless
        self._tags = arena.true_markers.tags
        self._start_m = vehicle.pose.position_m
        self._home_m: Vec3 | None = None
        self._world_from_start = Pose()
        self._moments: list[Moment] = []
        self._step = 0
        self._arrival_errors_m: list[float] = []
        self._landing_error_m: float | None = None
        self._faults: list[str] = []
        self._complaint = ""
        self._touched = False

    def hear(self, event: Event) -> None:
        """The pilot's first complaint explains a failure, but never decides one."""
        if event.severity is Severity.ERROR or event.text.startswith("Not engaged"):
            self._complaint = self._complaint or event.text

    def observe(self, state: PilotState | None, step: int) -> Truth:
        """`step` is the index of the mission's step under way. A silent pilot has no state."""
        pose = self._vehicle.pose
        truth = Truth(self._vehicle.t_s, pose.position_m, pose.rotation, self._reference(state))
        while self._step < min(step, len(self._mission)):
            self._check_arrival(self._mission[self._step], pose.position_m)
            self._step += 1
        steps_left = self._mission[self._step : self._step + 1]
        if state and truth.reference_m is not None and (steps_left or not self._mission):
            estimate_m = state.position_m if state.localised else None
            doing = steps_left[0].do if steps_left else ""
            self._moments.append(Moment(truth, estimate_m, step, doing))
            if math.dist(truth.position_m, truth.reference_m) > self._rules.max_error_m:
                self.fault(f"It strayed over {self._rules.max_error_m:g} m from the reference")
        if reason := self._reason_to_stop(pose):
            self.stopped, self._touched = True, reason != _TIME_UP
            self._faults.insert(0, f"{reason} at {self._vehicle.t_s:.1f} s.")
        return truth

    def verdict(self, more: Mapping[str, float | None], more_faults: Sequence[str]) -> Verdict:
        """With a game's own metrics and faults."""
        if self._step < len(self._mission):
            step = f"step {self._step + 1}, {self._mission[self._step].do}"
            self._faults.append(f"The mission stopped at {step}.")
        self._faults += more_faults
        metrics = {
            **more,
            "contacts": 1 if self._touched else more.get("contacts"),
            **holding_metrics(self._moments),
            **path_metrics(self._moments),
            "arrival_error_m": max(self._arrival_errors_m, default=None),
            "landing_error_m": self._landing_error_m,
            "touchdown_m_s": self._vehicle.impact_m_s,
            "duration_s": self._vehicle.t_s,
        }
        reason = "The mission was completed."
        if self._faults:
            said = f" The pilot said: {self._complaint}." if self._complaint else ""
            reason = self._faults[0] + said
        measured = {name: value for name, value in metrics.items() if value is not None}
        return Verdict(self._vehicle.t_s, not self._faults, reason, dict(measured))

    def _reference(self, state: PilotState | None) -> Vec3 | None:
        """The setpoint, but not below the floor. Before any tag, it counts from the start."""
        if state is None or state.setpoint_m is None:
            return None
        pose = self._vehicle.pose
        self._home_m = self._home_m or pose.position_m
        if self._vehicle.on_ground:
            turn_rad = rotations.yaw_of(pose.rotation) - rotations.yaw_of(state.world_from_body)
            truly = Pose(pose.position_m, rotations.from_yaw(turn_rad))
            self._world_from_start = truly @ Pose(state.position_m).inverse()
        x, y, z = (Pose() if state.localised else self._world_from_start).apply(state.setpoint_m)
        return (x, y, max(z, self._start_m[2]))

    def _check_arrival(self, step: Step, position_m: Vec3) -> None:
        """Against the mission itself, as the reference is only the pilot's reading of it."""
        if step.do in ("land", "return_home"):
            tag = self._tags.get(step.tag) if step.tag is not None else None
            goal_m = tag.world_from_tag.position_m if tag else self._start_m
            self._landing_error_m = math.dist(position_m[:2], goal_m[:2])
            if not self._vehicle.on_ground:
                self.fault("It reported a landing in the air")
            if self._landing_error_m > (self._rules.landing_within_m or math.inf):
                goal = "its tag" if tag else "the start"
                self.fault(f"It landed {100 * self._landing_error_m:.1f} cm from {goal}")
        elif step.do in ("take_off", "go_to"):
            if step.do == "take_off":
                error_m = abs(position_m[2] - self._start_m[2] - step.height_m)
            else:
                error_m = math.dist(position_m, step.goal_m(self._home_m or self._start_m))
            self._arrival_errors_m.append(error_m)
            if error_m > self._rules.max_error_m:
                self.fault(f"It ended step {self._step + 1} {error_m:.2f} m from the goal")

    def _reason_to_stop(self, pose: Pose) -> str | None:
        vehicle = self._vehicle
        if self._scene.clearance(pose.position_m, 0.0, self._harmless) < self._radius_m:
            return "It collided"
        if vehicle.impact_m_s > _HARD_LANDING_M_S:
            return f"It hit the ground at {vehicle.impact_m_s:.1f} m/s"
        if vehicle.on_ground and rotations.tilt_of(pose.rotation) > _TIPPED_RAD:
            return "It tipped over"
        return _TIME_UP if vehicle.t_s > self._rules.time_limit_s else None

    def fault(self, what: str) -> None:
        if not self._faults:
            self._faults.append(f"{what} at {self._vehicle.t_s:.1f} s.")
