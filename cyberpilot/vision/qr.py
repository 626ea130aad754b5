"""QR codes that face the camera, at a size that is roughly known.

OpenCV takes tens of milliseconds to search a textured picture. So squares of dense, stark print
are found first, which takes one or two, and only those are decoded.
"""

import math
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.finder import as_grey

_SOUGHT_PX = 64  # the picture is shrunk until a code is no wider than this
_WINDOW_SHARE = 0.12  # of a code's side: over two modules, so it nearly always holds ink and paper
_INK_SHARE = 0.5  # of the paper's brightness; blur greys a single module
_LEAST_CONTRAST = 50  # grey levels
_SIDE_SHARES = (0.7, 1.75)  # a pad's edge against the paper makes a code look larger
_LEAST_FILLED = 0.6  # of its rectangle; a white patch can bite into its edge
_INKED = (0.25, 0.7)  # the dark share of its middle; masking keeps a code's near a half
_READ_PX = (150, 210)  # sides that it is enlarged to, in turn, to be decoded
_MOST_CODES = 4


@dataclass(frozen=True, slots=True, eq=False)
class Code:
    """If it was not decoded it has no `text`, and its (4, 2) corners are rough."""

    corners_px: Array
    text: str | None = None


def find_codes(image: Image, side_px: float) -> list[Code]:
    """Whatever looks like a whole code of about that side, not yet decoded."""
    grey, scale = as_grey(image), min(_SOUGHT_PX / side_px, 1.0)
    if min(grey.shape) < side_px:
        return []
    if scale < 1:
        grey = np.asarray(cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
    side_px *= scale
    window = np.ones((2 * max(round(_WINDOW_SHARE * side_px / 2 - 0.5), 1) + 1,) * 2, np.uint8)
    paper, ink = cv2.dilate(grey, window), cv2.erode(grey, window)
    darkest = cv2.convertScaleAbs(paper, alpha=_INK_SHARE)
    stark = ((ink < darkest) & (cv2.subtract(paper, ink) > _LEAST_CONTRAST)).astype(np.uint8)
    # An edge is as wide as the window, so opening with a wider one leaves only dense print.
    wider = np.ones((2 * len(window) + 1,) * 2, np.uint8)
    dense = cv2.morphologyEx(
        cv2.morphologyEx(stark, cv2.MORPH_CLOSE, window), cv2.MORPH_OPEN, wider
    )
    codes = []
    for outline in cv2.findContours(dense, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        middle, sides_px, turn_deg = cv2.minAreaRect(outline)
        sized = all(_SIDE_SHARES[0] < each / side_px < _SIDE_SHARES[1] for each in sides_px)
        if not sized or cv2.contourArea(outline) < _LEAST_FILLED * math.prod(sides_px):
            continue
        corners = cv2.boxPoints((middle, (side_px, side_px), turn_deg)).astype(np.float64)
        whole = (corners > 0).all() and (corners < np.subtract(grey.shape[::-1], 1)).all()
        core = cv2.getRectSubPix(grey, (round(0.6 * side_px),) * 2, middle)
        inked = np.mean(core < (int(core.min()) + int(core.max())) / 2)
        if whole and _INKED[0] < inked < _INKED[1]:
            codes.append(Code((corners + 0.5) / scale - 0.5))
    return codes[:_MOST_CODES]


def decode(image: Image, code: Code) -> Code:
    """With its text and exact corners, or else as it was."""
    grey, middle = as_grey(image), code.corners_px.mean(axis=0)
    along = code.corners_px[1] - code.corners_px[0]
    # The first reader misses about one small code in ten that the second gets.
    for reader, read_px in product((cv2.QRCodeDetectorAruco, cv2.QRCodeDetector), _READ_PX):
        width = round(1.7 * read_px)
        cos, sin = along / read_px
        turn = np.array(((cos, -sin), (sin, cos)))
        image_from_patch = np.column_stack((turn, middle - turn @ (width / 2, width / 2)))
        patch = cv2.warpAffine(
            grey,
            image_from_patch,
            (width, width),
            flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        # Sharpening gives single modules back the contrast that the lens took.
        patch = cv2.addWeighted(patch, 2.0, cv2.GaussianBlur(patch, (0, 0), read_px / 50), -1.0, 0)
        try:
            text, corners, _ = reader().detectAndDecode(patch)
        except (cv2.error, UnicodeDecodeError):  # a degenerate outline, or bytes that are no text
            continue
        if text:
            return Code(corners.reshape(4, 2) @ turn.T + image_from_patch[:, 2], text)
    return code


def code_cells(text: str, quiet: int = 4) -> Image:
    """The modules to print, as 0 and 255, inside a white border that many modules wide."""
    cells = cv2.QRCodeEncoder.create().encode(text)
    rows, columns = np.nonzero(cells == 0)
    inked = cells[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return np.pad(inked, quiet, constant_values=255)
