"""Calibrating a contest's colour from a click on the station's picture, with a live mask."""

from pathlib import Path

import cv2
import numpy as np

from cyberpilot.config.colour import ColourRange, read_colour, write_colour
from cyberpilot.errors import InputError
from cyberpilot.messages import Image, PickColour
from cyberpilot.vision.blobs import find_blobs
from cyberpilot.vision.colour import colour_at, colour_problem, mask_of

CAMERA = "forward"
MASK = "colour mask"  # the picture's name, by which the page knows to offer the button

_FRESH_S = 1.5
_OUTLINE = (102, 255, 0)


class ColourPicking:
    """The colour lives in its file, which a mission reads as it starts."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._colour: ColourRange | None = read_colour(path) if path.exists() else None
        self._picture: Image | None = None
        self._picture_s = 0.0

    @property
    def problem(self) -> str | None:
        """For the checklist."""
        if self._picture is None:
            return f"the {CAMERA} camera has given no picture"
        return colour_problem(self._picture, self._colour)

    def mask(self, t_s: float, picture: Image) -> Image:
        """Takes each picture that is shown. What does not match is dimmed, and what is round too
        is boxed."""
        self._picture, self._picture_s = picture, t_s
        shown = picture // 5
        if self._colour and picture.ndim == 3:
            mask = mask_of(picture, self._colour)
            cv2.copyTo(np.full_like(picture, 255), mask, shown)
            for blob in find_blobs(mask):
                left, top, right, bottom = blob.box_px
                cv2.rectangle(shown, (left - 4, top - 4), (right + 3, bottom + 3), _OUTLINE, 2)
        return shown

    def pick(self, t_s: float, click: PickColour) -> str:
        """Returns what to tell the operator. After an InputError, the old colour stands."""
        if click.camera not in (CAMERA, MASK):
            raise InputError(f"click on the {CAMERA} camera's picture")
        if self._picture is None or t_s - self._picture_s > _FRESH_S:
            raise InputError(f"the {CAMERA} camera gives no pictures; check its cable")
        if not (0 <= click.right_share <= 1 and 0 <= click.down_share <= 1):
            raise InputError("the click is outside the picture")
        height, width = self._picture.shape[:2]
        x_px = min(int(click.right_share * width), width - 1)
        colour = colour_at(self._picture, x_px, min(int(click.down_share * height), height - 1))
        try:
            write_colour(self._path, colour)
        except InputError as error:
            raise InputError(f"{error} The arena's colour_file can name another place") from None
        self._colour = colour
        return f"Colour kept: hue {colour.hue_deg:.0f}° ± {colour.hue_within_deg:.0f}°"
