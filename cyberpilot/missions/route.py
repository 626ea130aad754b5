"""A mission that is a list of steps, each begun when the one before is done."""

import math
from collections.abc import Sequence
from functools import partial

from cyberpilot.config.mission import Step
from cyberpilot.messages import Excite
from cyberpilot.missions import moves, operator
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.landing import land_on_tag
from cyberpilot.missions.travel import return_home, travel


def route(steps: Sequence[Step], name: str = "route") -> Mission:
    names = [f"step {number}, {step.do}" for number, step in enumerate(steps, 1)]
    states = {
        own: State(partial(_fly, step, own, following), step.timeout_s or math.inf)
        for step, own, following in zip(steps, names, [*names[1:], END], strict=True)
    }
    return Mission(name, states)


def _fly(step: Step, name: str, following: str, helm: Helm) -> Doing[str]:
    match step.do:
        case "take_off":
            yield from moves.take_off(helm, step.height_m)
        case "go_to":
            goal_m = step.goal_m(helm.state.home_m or helm.here_m)
            yaw_rad = None if step.heading_deg is None else math.radians(step.heading_deg)
            yield from travel(helm, goal_m, step.speed_m_s, yaw_rad, step.profile == "triangular")
        case "hold":
            yield from helm.wait(step.duration_s)
        case "excite":
            yield from helm.do(Excite, step.duration_s)
        case "photo":
            yield from operator.take_photo(helm, name)
        case "return_home":
            yield from return_home(helm, step.speed_m_s)
        case "land" if step.tag is not None:
            yield from land_on_tag(helm, step.tag, None, step.speed_m_s)
        case "land":
            yield from moves.land(helm)
    return following
