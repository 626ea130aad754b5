"""Getting from here to there."""

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import GoTo, PlannedPath
from cyberpilot.missions import moves
from cyberpilot.missions.helm import Doing, Helm


def travel(
    helm: Helm,
    goal_m: Vec3,
    speed_m_s: float,
    yaw_rad: float | None = None,
    triangular: bool = False,
) -> Doing[None]:
    helm.outbox.append(PlannedPath(helm.t_s, (helm.here_m, goal_m)))
    yield from helm.do(GoTo, goal_m, speed_m_s, triangular, yaw_rad)


def return_home(helm: Helm, speed_m_s: float) -> Doing[None]:
    """At the present height to where the pilot was engaged, and down."""
    if helm.flying:
        x, y, _ = helm.state.home_m or helm.here_m
        yield from travel(helm, (x, y, helm.here_m[2]), speed_m_s)
        yield from moves.land(helm)
