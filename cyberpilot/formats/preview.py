"""A look at a file's text, to choose its reader."""

from contextlib import suppress
from pathlib import Path

from cyberpilot.config.tables import SIZE_LIMIT_BYTES
from cyberpilot.files.reading import read_text


def preview(path: Path) -> str:
    """Empty for a pipe, which can be read only once and so is left to our own format's reader."""
    with suppress(OSError):  # that reader names the fault
        if path.is_file():
            return read_text(path, SIZE_LIMIT_BYTES)
    return ""
