"""Checks on what a script passes, made before anything is sent."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

from cyberpilot.errors import suggest
from cyberpilot.messages import Vec3

MOST_POINTS = 10_000
LONGEST_TEXT = 2000

_LARGEST = 1e6


def number(name: str, value: object, least: float = -_LARGEST, most: float = _LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r:.60}")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return float(value)


def speed(value: object) -> float:
    return number("speed_m_s", value, 0.01, 100)


def timeout(value: object) -> float:
    return math.inf if value == math.inf else number("timeout_s", value, 0.01)


def heading(value_deg: object) -> float | None:
    return None if value_deg is None else math.radians(number("heading_deg", value_deg))


def point(x: object, y: object, z: object) -> Vec3:
    return (number("x", x), number("y", y), number("z", z))


def points(path: Iterable[Sequence[float]]) -> tuple[Vec3, ...]:
    checked = []
    for count, each in enumerate(path, 1):
        if count > MOST_POINTS:
            raise ValueError(f"a path may have at most {MOST_POINTS} points")
        if not hasattr(each, "__len__") or len(each) != 3:
            raise ValueError(f"point {count} of the path must be (x, y, z), not {each!r:.60}")
        checked.append(point(*each))
    if not checked:
        raise ValueError("the path has no points")
    return tuple(checked)


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > LONGEST_TEXT:
        raise ValueError(f"{name} must be text of at most {LONGEST_TEXT} characters")
    return value


def tag(tag_id: object, size_m: object) -> dict[str, Any]:
    if isinstance(tag_id, bool) or not isinstance(tag_id, numbers.Integral):
        raise TypeError(f"a tag is named by its id, a whole number, not {tag_id!r:.60}")
    return {"tag": int(number("a tag's id", tag_id, 0)), "tag_size_m": tag_size(size_m)}


def tag_size(size_m: object) -> float | None:
    return None if size_m is None else number("tag_size_m", size_m, 0.005, 10)


def frame(name: object, tag_size_m: object = None) -> dict[str, Any]:
    if not isinstance(name, str):
        return {"frame": "tag", **tag(name, tag_size_m)}
    if name.lower() not in ("map", "body"):
        raise ValueError(f"there is no frame called {name!r}. {suggest(name, ('map', 'body'))}")
    return {"frame": name.lower()}
