"""Maps in files, told apart by what they hold."""

from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_text
from cyberpilot.mapping.files import movingai
from cyberpilot.mapping.occupancy import Occupancy

LIMIT_BYTES = 120 * MEGABYTE


def read_map(path: Path) -> Occupancy:
    text = read_text(path, LIMIT_BYTES)
    if movingai.STARTS_2D.match(text):
        return movingai.read_2d(text, path)
    if movingai.STARTS_3D.match(text):
        return movingai.read_3d(text, path)
    raise InputError(f"{path}: not a map. Use a Moving AI map.")
