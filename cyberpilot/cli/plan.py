"""`cyberpilot plan`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, remark
from cyberpilot.errors import InputError, choose
from cyberpilot.files.writing import refuse_overwrite

_POINT = "X,Y[,Z]"
_LIMITS = (1e-3, 1e3)  # of a speed or an acceleration


def plan(
    path: Annotated[
        Path, typer.Argument(metavar="MAP", help="A cyberpilot, ROS, OctoMap or Moving AI map.")
    ],
    start: Annotated[str, typer.Option("--from", metavar=_POINT, help="The start, in metres.")],
    goal: Annotated[str, typer.Option("--to", metavar=_POINT, help="The goal, in metres.")],
    planner: Annotated[str, typer.Option(help="astar, dijkstra or roadmap.")] = "astar",
    radius: Annotated[float, typer.Option(metavar="M", help="Keep this far from obstacles.")] = 0.0,
    leeway: Annotated[
        float, typer.Option(metavar="M", help="Keep this much farther where it costs little.")
    ] = 0.0,
    unknown_free: Annotated[
        bool, typer.Option("--unknown-free", help="Fly through cells that nobody has seen.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="M/S", help="Time the path at this top speed.")
    ] = None,
    acceleration: Annotated[
        float | None, typer.Option(metavar="M/S2", help="Time the path at this acceleration.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw it: PNG, SVG, PDF or JPEG.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a path across a map. Exits with 1 if there is no route."""
    from cyberpilot.config.settings import ControlSettings
    from cyberpilot.mapping.files import recognise
    from cyberpilot.planning.plan import KINDS, NoRoute
    from cyberpilot.planning.request import Request, files_of
    from cyberpilot.planning.timing import Limits

    kind = KINDS[KINDS.index(choose("--planner", planner, KINDS))]
    for option, metres in (("--radius", radius), ("--leeway", leeway)):
        if not 0 <= metres < math.inf:
            raise InputError(f"{option} cannot be {metres:g}. Give metres, 0 or more.")
    for option, limit in (("--speed", speed), ("--acceleration", acceleration)):
        if limit is not None and not _LIMITS[0] <= limit <= _LIMITS[1]:
            raise InputError(
                f"{option} cannot be {limit:g}. Choose from {_LIMITS[0]:g} to {_LIMITS[1]:g}."
            )
    if out:
        from cyberpilot.planning.picture import Picture, check_name

        check_name(out)

    request = Request.read(path, start, goal, kind, leeway, unknown_free)
    if out:
        refuse_overwrite(out, *files_of(path))
    found = curve_m = None
    try:
        found = request.plan(radius)
    except NoRoute as error:
        result: dict[str, object] = {"length_m": None, "waypoints": [], "reason": error.why}
        summary = f"{error}{f', for a radius of {radius:g} m' if radius else ''}"
    else:
        waypoints = (found.waypoints_m[:, : request.axes].round(9) + 0.0).tolist()
        result = {"length_m": found.length_m, "waypoints": waypoints, "planner": found.kind}
        summary = f"{found.length_m:.2f} m through {len(waypoints)} waypoints, by {found.kind}"
        if found.kind == "astar":
            result["grid_length_m"] = found.grid_length_m
        if speed or acceleration:
            usual = ControlSettings()
            limits = Limits(speed or usual.max_speed_m_s, acceleration or usual.acceleration_m_s2)
            duration_s, curve_m = request.timed(found, limits)
            result["duration_s"] = duration_s
            summary += f", in {duration_s:.1f} s"
            if curve_m is None:
                remark("No curve fits, so it is timed with a stop at each waypoint. Add --leeway.")
        if found.kind != kind:
            remark(f"{kind} had no way between these points, so astar found this one.")
        if request.planner.clearance_m(request.start_m, radius)[0] < radius:
            remark("The start is within the radius of an obstacle, so the path first leaves it.")
    if out:
        y_down = recognise(path) == "movingai-2d"
        Picture(request, f"{path.name}: {summary}", radius, found, curve_m, y_down).save(out)
    if as_json:
        print_json(result)
    elif found:
        print(
            summary, *(",".join(f"{part:.3f}" for part in point) for point in waypoints), sep="\n"
        )
    if not found:
        unseen = not unknown_free and not request.occupancy.known.all()
        hint = " Unknown cells count as obstacles without --unknown-free." if unseen else ""
        remark(f"{path}: {summary}.{hint}")
        raise typer.Exit(1)
