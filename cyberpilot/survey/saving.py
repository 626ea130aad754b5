"""Writes each group's map and picture, and replaces nothing unasked."""

import re
from collections.abc import Sequence
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.files.writing import refuse_overwrite, replacing, unwritable, write_bytes
from cyberpilot.formats.marker_map_file import write_marker_map
from cyberpilot.survey.picture import draw
from cyberpilot.survey.results import Survey
from cyberpilot.survey.wording import describe_group, describe_problems


def paths_for(out: Path, group: int) -> tuple[Path, Path]:
    """The map and the picture of a group, which counts from 1."""
    path = out if group == 1 else out.with_stem(f"{out.stem}-group{group}")
    return path, path.with_suffix(".png")


def check_outputs(out: Path, inputs: Sequence[Path], force: bool) -> list[Path]:
    """Refuses before the long work rather than after it. Returns the files of an earlier survey."""
    if out.is_dir() or out.suffix.lower() == ".png":
        raise InputError(f"{out}: --out names the map to write, such as markers.toml.")
    ours = re.compile(rf"{re.escape(out.stem)}(-group[0-9]+)?({re.escape(out.suffix)}|\.png)")
    try:
        beside = sorted(out.parent.iterdir()) if out.parent.exists() else []
    except OSError as error:
        raise unwritable(out, error) from None
    earlier = [path for path in beside if ours.fullmatch(path.name)]
    for path in [out, *earlier]:
        refuse_overwrite(path, *inputs)
        if path.exists() and not force:
            raise InputError(
                f"{path}: it exists. Add --force to replace it, or give another --out."
            )
    return earlier


def save(survey: Survey, out: Path, inputs: Sequence[Path], force: bool) -> list[tuple[Path, Path]]:
    """Files of groups that an earlier survey had are not deleted, but get a warning."""
    earlier = check_outputs(out, inputs, force)
    written = [paths_for(out, number) for number in range(1, len(survey.groups) + 1)]
    for group, (path, picture) in zip(survey.groups, written, strict=True):
        png = draw(group, path.name)
        lines = ["Surveyed by cyberpilot. ± is the RMS error to expect, against the whole map."]
        lines += [*describe_group(group), *describe_problems(survey)]
        notes = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)
        with replacing(path) as scratch:
            write_marker_map(scratch, group.markers)
            scratch.write_bytes(f"{notes}\n".encode() + scratch.read_bytes())
        write_bytes(picture, png)
    fresh = {path for pair in written for path in pair}
    survey.warnings.extend(
        f"{path} is from an earlier survey. Delete it." for path in earlier if path not in fresh
    )
    return written
