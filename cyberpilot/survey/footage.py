"""What a survey starts from: pictures, reduced to the tags in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.messages import Marker

MOST_PICTURES = 100_000  # 55 minutes of video
MOST_SIGHTINGS = 2_000_000  # 130 MB of corners
MOST_TAGS = 1000

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Report = Callable[[float], None]


@dataclass(frozen=True, slots=True, eq=False)
class Shot:
    """One picture. A photo has no time, and only a flight log knows which way is up."""

    name: str
    ids: tuple[int, ...]
    corners_px: Array  # (tags, 4, 2)
    t_s: float | None = None
    up_in_camera: Vec3 | None = None

    @classmethod
    def of(cls, name: str, markers: Sequence[Marker], t_s: float | None = None) -> "Shot":
        corners_px = np.array([marker.corners_px for marker in markers], float).reshape(-1, 4, 2)
        return cls(name, tuple(marker.id for marker in markers), corners_px, t_s)

    def joined(self, markers: Sequence[Marker]) -> "Shot":
        """With what a second search of the same picture found, which is preferred."""
        new = Shot.of(self.name, markers)
        rows = [row for row, tag_id in enumerate(self.ids) if tag_id not in new.ids]
        corners_px = np.concatenate((new.corners_px, self.corners_px[rows]))
        return replace(
            self, ids=(*new.ids, *(self.ids[row] for row in rows)), corners_px=corners_px
        )


@dataclass(slots=True)
class Footage:
    """Shots in the order in which they were taken, all by one camera."""

    camera: Camera
    family: str
    shots: list[Shot] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _sightings: int = 0

    def add(self, shot: Shot) -> None:
        self._sightings += len(shot.ids)
        if len(self.shots) == MOST_PICTURES or self._sightings > MOST_SIGHTINGS:
            raise too_long(shot.name)
        self.shots.append(shot)


def too_long(place: object) -> InputError:
    return InputError(
        f"{place}: past the limit of {MOST_PICTURES:,} pictures, or {MOST_SIGHTINGS:,} sightings "
        "of tags, in one survey. Use a shorter recording."
    )


def listed(names: Sequence[object], most: int = 12) -> str:
    """For a message: the first few, and how many more there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def tags_named(ids: Sequence[int]) -> str:
    return f"tag{'s' * (len(ids) != 1)} {listed(ids, 30)}"
