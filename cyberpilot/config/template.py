"""A first settings file, made from the sections' own defaults and docstrings.

Defaults are commented out, so that a later release's better ones apply. Prose has two hashes,
so that taking a hash off any line leaves a valid file.
"""

import textwrap
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

import tomlkit
from pydantic.fields import FieldInfo

from cyberpilot.config.aircraft import KIND, VERSION, Aircraft
from cyberpilot.config.mission import Step
from cyberpilot.config.section import Section

_WIDTH = 100
_INTRODUCTION = """\
The settings of one aircraft. Each line with one # shows a default: to change it, take the # off
and edit the value. `cyberpilot calibrate` writes its results here, and keeps your comments."""
# For settings that have no default to show.
_EXAMPLES = {
    "mission": '[{do = "take_off", height_m = 1}, {do = "hold", duration_s = 10}, {do = "land"}]',
    "sticks.full_tilt_deg": "35",
    "sticks.full_yaw_rate_deg_s": "180",
    "localisation.origin": "[43.7985, 11.2536, 55]",
    "devices.imu.address": "0x6B",
    "devices.camera.sensor_mode": '"1640x1232"',
}


def settings_template(defaults: Section = Aircraft()) -> str:  # noqa: B008 (frozen)
    head = [*_prose(_INTRODUCTION), f'kind = "{KIND}"', f"version = {VERSION}"]
    return "\n".join((*head, *_table(defaults, ""))) + "\n"


def _table(section: Section, prefix: str) -> Iterator[str]:
    fields = type(section).model_fields
    tables = {name: value for name, value in section if isinstance(value, Section)}
    if prefix and len(tables) < len(fields):
        yield from ("", f"[{prefix.removesuffix('.')}]", *_prose(type(section).__doc__))
    for name, default in section.model_dump(mode="json", exclude=set(tables)).items():
        if not prefix:
            yield ""
        yield from _setting(prefix + name, fields[name], default)
    for name, inner in tables.items():
        yield from _table(inner, f"{prefix}{name}.")


def _setting(key: str, field: FieldInfo, default: object) -> Iterator[str]:
    name = key.rpartition(".")[2]
    yield from _prose(_meaning(field))
    if key == "mission":
        yield from _prose("A long one is easier as [[mission]] tables at the end. A step's keys:")
        for step_key, step_field in Step.model_fields.items():
            yield from _prose(f"{step_key}: {_meaning(step_field)}", indent="  ")
    if key in _EXAMPLES:
        yield from _prose("An example, not a default:")
        yield f"# {name} = {_EXAMPLES[key]}"
    elif default is None:
        yield from _prose(f"Unset. To set it, add a line: {name} = VALUE")
    else:
        yield f"# {tomlkit.dumps({name: default}).strip()}"


def _meaning(field: FieldInfo) -> str:
    listed = get_origin(field.annotation) is Literal
    choices = ", ".join(map(str, get_args(field.annotation))) if listed else ""
    return f"{field.description or ''} {f'Choices: {choices}.' if choices else ''}"


def _prose(text: str | None, indent: str = "") -> list[str]:
    margin = f"## {indent}"
    words = " ".join((text or "").split())
    return textwrap.wrap(words, _WIDTH, initial_indent=margin, subsequent_indent=margin + indent)
