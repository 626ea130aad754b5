"""What a log holds besides the pilot's own messages."""

from dataclasses import dataclass

from cyberpilot.config.settings import Settings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.messages import Quat, Vec3


@dataclass(frozen=True, slots=True)
class Header:
    """All that is needed to build the same pilot again."""

    settings: Settings
    camera: Camera
    markers: MarkerMap
    title: str = ""
    simulated: bool = False
    continued: bool = False  # the pilot was already running when this file began


@dataclass(frozen=True, slots=True)
class TaskTiming:
    """Each run of one task since the last report: how late it woke, and how long it took."""

    t_s: float
    task: str
    late_us: tuple[int, ...]
    run_us: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Truth:
    """Where the simulated vehicle really was. The reference is None when not engaged."""

    t_s: float
    position_m: Vec3
    world_from_body: Quat
    reference_m: Vec3 | None


@dataclass(frozen=True, slots=True)
class Verdict:
    """The referee's score of a simulated flight. A metric's name ends in its unit."""

    t_s: float
    success: bool
    reason: str
    metrics: dict[str, float | None]
