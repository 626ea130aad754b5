"""From the files that settings name to what the pilot and the mission process are given."""

import math
from pathlib import Path

from cyberpilot.config.arena import ArenaTable
from cyberpilot.config.fence import FenceSettings
from cyberpilot.config.mission import Programme, Step
from cyberpilot.config.section import check
from cyberpilot.config.settings import Settings
from cyberpilot.control.sticks import Sticks
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose

NO_MARKERS = MarkerMap("tag36h11", {})


def with_mission_file(
    settings: Settings, path: Path
) -> tuple[Settings, tuple[Step, ...], tuple[str, ...]]:
    """The settings with a ground station's fence, its steps, and what is flown otherwise."""
    from cyberpilot.formats.mission_file import read_mission_file  # with shapely

    found = read_mission_file(path, settings.localisation.origin)
    if found.fence_m:
        if settings.localisation.origin is None:
            raise InputError(
                f"{path}: its fence has no place in the map. "
                f"Set localisation.origin = {list(found.origin)}, which is its home."
            )
        if settings.fence.polygon_m:
            raise InputError(f"{path}: it has a fence, and so has fence.polygon_m. Remove one.")
        table = settings.fence.model_dump() | {"polygon_m": found.fence_m}
        settings = settings.model_copy(update={"fence": check(FenceSettings, table, str(path))})
    return settings, found.steps, found.warnings


def with_arena(
    settings: Settings, arena: ArenaTable, senses: tuple[str, ...], path: Path
) -> Settings:
    """Refuses an aircraft that cannot fly that contest."""
    settings = check(Settings, arena.applied_to(settings).model_dump(), str(path))
    mixer_deg = math.degrees(Sticks(settings.sticks).most_tilt_rad)
    problem = arena.problem(settings, senses, path.parent) or arena.tilt_problem(
        settings, mixer_deg
    )
    if problem:
        raise InputError(f"{path}: {problem}.")
    return settings


def with_chart(settings: Settings, programme: Programme) -> Settings:
    """Refuses a map that cannot be used. Its size tells the pilot that there are obstacles."""
    if not programme.needs_chart(settings):
        return settings
    from cyberpilot.mapping.site import space_of, starting_map  # with numba

    voxels = starting_map(settings.navigation, programme.map_file, "depth" in programme.senses)
    return settings if settings.navigation.size_m else settings.changed(navigation=space_of(voxels))


def arena_markers(arena: ArenaTable) -> MarkerMap | None:
    """None if it is flown by the usual marker map."""
    if (floor_tags := arena.floor_tags()) is None:
        return None
    tags = {
        tag.id: MappedTag(
            tag.id,
            tag.size_m,
            Pose((*tag.position_m, 0.0), rotations.from_yaw(math.radians(tag.top_deg - 90))),
        )
        for tag in floor_tags
    }
    return MarkerMap(arena.family, tags)
