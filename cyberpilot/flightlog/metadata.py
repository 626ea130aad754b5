"""A log's header as an MCAP metadata record, with the format's version."""

import dataclasses
import zlib
from pathlib import Path
from typing import Any

import pydantic_core
from pydantic import ValidationError

from cyberpilot import __version__
from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError
from cyberpilot.flightlog.codec import codec_for
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap

RECORD_NAME = "cyberpilot"
FORMAT_VERSION = 1  # goes up only for a change that an older reader would misread
MOST_IGNORED_SETTINGS = 200  # past this, the defaults are used for all

_PARTS = {
    "title": str,
    "simulated": bool,
    "continued": bool,
    "camera": Camera,
    "markers": MarkerMap,
}


@dataclasses.dataclass(frozen=True, slots=True)
class Provenance:
    format_version: int
    release: str  # of the cyberpilot that wrote the log
    ignored_settings: tuple[str, ...]  # logged, but unknown or not allowed in this release


def to_metadata(header: Header) -> dict[str, str]:
    entries = {"version": str(FORMAT_VERSION), "release": __version__}
    for name, kind in _PARTS.items():
        entries[name] = codec_for(kind).dumps(getattr(header, name)).decode()
    # Defaults are written too, since a later release may have other ones.
    entries["settings"] = header.settings.model_dump_json()
    return entries | {"crc32": _checksum(entries)}


def from_metadata(entries: dict[str, str], path: Path) -> tuple[Header, Provenance]:
    try:
        version = int(entries["version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: log format {version} is newer than this release reads "
                f"({FORMAT_VERSION}). Upgrade cyberpilot."
            )
        if entries["crc32"] != _checksum(entries):
            raise ValueError("its checksum is wrong")
        entries = {"continued": "false"} | entries
        parts = {name: codec_for(kind).loads(entries[name]) for name, kind in _PARTS.items()}
        settings, ignored = _known_settings(pydantic_core.from_json(entries["settings"]))
        return Header(settings, **parts), Provenance(version, entries["release"], ignored)
    except (KeyError, ValueError) as error:
        reason = f"{error!s:.40} is missing" if isinstance(error, KeyError) else f"{error!s:.200}"
        raise InputError(
            f"{path}: the log's header is damaged or cut off ({reason}). "
            "Copy the log again from where it was recorded."
        ) from None


def _checksum(entries: dict[str, str]) -> str:
    """MCAP has a checksum for messages but none for metadata."""
    text = "".join(f"{key}={entries[key]}\n" for key in sorted(entries) if key != "crc32")
    return f"{zlib.crc32(text.encode()):08x}"


def _known_settings(table: Any) -> tuple[Settings, tuple[str, ...]]:
    """Drops what this release does not accept, so that no setting can keep a log from opening."""
    ignored: list[str] = []
    while len(ignored) < MOST_IGNORED_SETTINGS:
        try:
            return Settings.model_validate(table), tuple(ignored)
        except ValidationError as error:
            if not (dropped := _drop(table, error.errors()[0]["loc"])):
                break
            ignored.append(dropped)
    return Settings(), ("all",)


def _drop(table: Any, place: tuple[int | str, ...]) -> str:
    """Removes the innermost key along `place` and returns its dotted name, or '' if none."""
    if not (place and isinstance(table, dict) and place[0] in table):
        return ""
    if inner := _drop(table[place[0]], place[1:]):
        return f"{place[0]}.{inner}"
    del table[place[0]]
    return str(place[0])
