"""Getting from here to there: round obstacles if there is a map, and inside the fence."""

from cyberpilot.geometry.fence import way_inside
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
    *,
    move_goal_m: float = 0.0,
    near_m: float = 0.0,
) -> Doing[Vec3]:
    """Returns the goal, which a map may have moved out of an obstacle by up to `move_goal_m`.

    With a map and `near_m`, it returns that far short, still flying, so that the next leg joins on.
    """
    if helm.chart is not None:
        from cyberpilot.missions.cruise import cruise  # loaded with the chart

        goal_m = yield from cruise(helm, helm.chart, goal_m, speed_m_s, move_goal_m, near_m)
        if yaw_rad is not None:
            yield from moves.turn_to(helm, yaw_rad)
        return goal_m
    yield from moves.until_placed(helm)
    fence = helm.settings.fence
    # With no way to it, the pilot is asked anyway, and says why not.
    way_m = way_inside(fence.polygon_m, helm.here_m, goal_m, fence.margin_m) or [goal_m]
    helm.outbox.append(PlannedPath(helm.t_s, (helm.here_m, *way_m)))
    for point_m in way_m:
        yield from helm.do(GoTo, point_m, speed_m_s, triangular, yaw_rad)
    return goal_m


def return_home(helm: Helm, speed_m_s: float) -> Doing[None]:
    """At the present height to where the pilot was engaged, and down."""
    if helm.flying:
        x, y, _ = helm.state.home_m or helm.here_m
        yield from travel(helm, (x, y, helm.here_m[2]), speed_m_s)
        yield from moves.land(helm)
