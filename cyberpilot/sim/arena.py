"""The place that a scenario is flown in, as its file describes it and as one seed lays it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from cyberpilot.config import navigation
from cyberpilot.config.navigation import Length
from cyberpilot.config.section import Number, Section
from cyberpilot.errors import suggest
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.chance import spread, spread3, stream
from cyberpilot.sim.render.scene import Box, Panel, Scene, Shape, tag_panel
from cyberpilot.sim.render.textures import TEXTURE_NAMES, Material, texture
from cyberpilot.vision.families import tag_pattern


def _known_texture(name: str) -> str:
    if name not in TEXTURE_NAMES:
        raise ValueError(f"there is no such texture. {suggest(name, TEXTURE_NAMES).rstrip('.')}")
    return name


Texture = Annotated[str, AfterValidator(_known_texture)]


class BoxSettings(navigation.BoxSettings):
    texture: Texture = "brick"


class ArenaSettings(Section):
    size_m: tuple[Length, Length, Length] = (10.0, 8.0, 3.0)
    """Centred on the map's origin, with the floor at z = 0."""
    kind: Literal["room", "field"] = "room"
    """A field has no walls or ceiling."""
    floor: Texture = "concrete"
    walls: Texture = "plaster"
    plain_wall: bool = False
    """One of the long walls has no texture."""
    boxes: Annotated[tuple[BoxSettings, ...], Field(max_length=1000)] = ()
    start_m: tuple[Number, Number] = (0.0, 0.0)
    start_heading_deg: Number = 0.0
    start_heading_spread_deg: Annotated[Number, Field(ge=0, le=180)] = 0.0
    random_heading: bool = False
    """Each seed turns everything about the origin, to expose errors that hide at zero yaw."""


@dataclass(frozen=True)
class Arena:
    world_from_file: Pose  # the seed's turn
    scene: Scene
    markers: MarkerMap  # as surveyed, with errors: what the pilot is given
    start: Pose
    true_markers: MarkerMap


def lay_out(
    config: ArenaSettings,
    markers: MarkerMap,
    marker_error_m: float,
    seed: int,
    props: Sequence[Shape] = (),
) -> Arena:
    """The `props` are the scene's first shapes, so that their indices are known."""
    rng = stream(seed, "arena")
    turn = Pose(rotation=rotations.from_yaw(spread(rng, math.pi * config.random_heading)))
    heading_deg = config.start_heading_deg + spread(rng, config.start_heading_spread_deg)
    start = Pose((*config.start_m, 0.0), rotations.from_yaw(math.radians(heading_deg)))
    shapes = [*props, *_surfaces(config, seed)]
    surveyed, true = {}, {}
    for tag in markers.tags.values():
        pattern = tag_pattern(markers.family, tag.id)
        shapes.append(tag_panel(pattern.cells, pattern.size_cells, tag.size_m, tag.world_from_tag))
        error = Pose(spread3(rng, marker_error_m))
        true[tag.id] = replace(tag, world_from_tag=turn @ tag.world_from_tag)
        surveyed[tag.id] = replace(tag, world_from_tag=error @ turn @ tag.world_from_tag)
    scene = Scene(replace(shape, pose=turn @ shape.pose) for shape in shapes)
    return Arena(
        turn,
        scene,
        MarkerMap(markers.family, surveyed),
        turn @ start,
        MarkerMap(markers.family, true),
    )


def _surfaces(config: ArenaSettings, seed: int) -> list[Shape]:
    @cache
    def material(name: str) -> Material:
        return texture(name, seed)

    length_m, width_m, height_m = config.size_m
    shapes: list[Shape] = [Panel(length_m, width_m, material(config.floor))]
    if config.kind == "room":
        overhead = Pose((0.0, 0.0, height_m), rotations.from_euler(math.pi, 0, 0))
        shapes.append(Panel(length_m, width_m, material(config.walls), overhead))
        for quarter in range(4):
            span_m, depth_m = (width_m, length_m) if quarter % 2 else (length_m, width_m)
            wall = Pose((0.0, depth_m / 2, height_m / 2), rotations.from_euler(math.pi / 2, 0, 0))
            pose = Pose(rotation=rotations.from_yaw(quarter * math.pi / 2)) @ wall
            face = "plain" if config.plain_wall and quarter == 0 else config.walls
            shapes.append(Panel(span_m, height_m, material(face), pose))
    for box in config.boxes:
        pose = Pose(box.position_m, rotations.from_yaw(math.radians(box.heading_deg)))
        shapes.append(Box(box.size_m, material(box.texture), pose))
    return shapes
