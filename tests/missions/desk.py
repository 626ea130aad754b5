"""A pilot that does at once, or never, what it is asked: for missions without a flight."""

from dataclasses import replace

from cyberpilot.config.mission import Programme, Step
from cyberpilot.config.settings import Settings
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import (
    Action,
    GoTo,
    Hold,
    Land,
    MissionStatus,
    Operate,
    Phase,
    PilotState,
    Request,
    TakeOff,
)
from cyberpilot.missions.director import Director

HEADER = Header(Settings(), Camera(660, 660, 727, 727, 329.5, 329.5), MarkerMap("tag36h11", {}))
STEP_S = 0.05
_ZERO = (0.0, 0.0, 0.0)
OFF = PilotState(
    0.0, Phase.MANUAL, Action.CARRY_ON, True, _ZERO, _ZERO, (1, 0, 0, 0), None, None, None, 0.0, 0
)


class Desk:
    def __init__(self, *steps, start="switch"):
        self.director = Director(HEADER, Programme(tuple(Step(**step) for step in steps), start))
        self.state, self.said, self.obeys = OFF, [], True
        self.run(STEP_S)

    def engage(self, phase=Phase.HOLDING):
        self.set(phase=phase, setpoint_m=_ZERO, setpoint_yaw_rad=0.0, home_m=_ZERO)

    def set(self, **changes):
        self.state = replace(self.state, **changes)

    def operate(self, do, position_m=None):
        self.director.take(Operate(0.0, do, position_m))
        self.run(STEP_S)

    def run(self, duration_s, each=lambda: None):
        for _ in range(round(duration_s / STEP_S)):
            each()
            self.set(t_s=self.state.t_s + STEP_S)
            self.director.take(self.state)
            for message in self.director.step():
                self.said.append(message)
                if isinstance(message, Request) and (self.obeys or isinstance(message, Hold)):
                    self._obey(message)

    def miss(self, **changes):
        """A state that comes and goes while the mission process is busy."""
        self.set(t_s=self.state.t_s + STEP_S)
        self.director.take(replace(self.state, **changes))

    def all(self, kind):
        return [message for message in self.said if isinstance(message, kind)]

    @property
    def status(self):
        return self.all(MissionStatus)[-1]

    def _obey(self, request):
        self.set(done_request=request.id)
        if isinstance(request, GoTo):
            self.set(setpoint_m=request.position_m, position_m=request.position_m)
            if request.yaw_rad is not None:
                self.set(setpoint_yaw_rad=request.yaw_rad)
        elif isinstance(request, TakeOff | Land):
            self.set(phase=Phase.LANDED if isinstance(request, Land) else Phase.HOLDING)
