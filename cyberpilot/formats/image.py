"""Photos as 8-bit grey pixels, whole or refused.

Pixels stay as the sensor stored them. An EXIF orientation is not applied, because a calibration
belongs to the sensor's rows and columns however the camera was held.
"""

import io
import os
import re
import tempfile
import threading
import warnings
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_bytes
from cyberpilot.files.writing import write_bytes
from cyberpilot.formats.encoding import as_png
from cyberpilot.messages import Image

SIZE_LIMIT_BYTES = 200 * MEGABYTE
PIXEL_LIMIT = 70_000_000  # above a 64-megapixel camera
SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")

_JPEG_DAMAGE = re.compile(r"premature end|bad \w+ code|instead of RST", re.IGNORECASE)
_JPEG_LEFTOVER = re.compile(r"(\d+) extraneous bytes before marker 0xd([0-79])")
_WEBCAM_PADDING_BYTES = 16  # sound frames from webcams have a few bytes left over

_listening = threading.Lock()


def read_image(path: Path) -> Image:
    """Transparent parts become white, like paper. Deeper pixels keep the top 8 bits in use."""
    data = read_bytes(path, SIZE_LIMIT_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # about metadata, or size, checked here
            picture = PIL.Image.open(io.BytesIO(data), formats=_FORMATS)
            if picture.width * picture.height > PIXEL_LIMIT:
                raise PIL.Image.DecompressionBombError
            picture.verify()  # checks a PNG's checksums, and leaves the picture unusable
            grey = _to_grey(PIL.Image.open(io.BytesIO(data), formats=_FORMATS))
    except PIL.Image.DecompressionBombError:
        raise InputError(
            f"{path}: more than the limit of {PIXEL_LIMIT // 10**6} megapixels. Scale it down."
        ) from None
    except PIL.UnidentifiedImageError:
        raise InputError(
            f"{path}: not an image, or a damaged one. Use JPEG, PNG, BMP, TIFF, WebP or PGM."
        ) from None
    except Exception:  # the decoders raise many kinds of error for a bad file
        raise _damaged(path) from None
    if picture.format in ("JPEG", "MPO") and _jpeg_is_damaged(data):
        raise _damaged(path)
    return grey


def write_png(path: Path, image: Image) -> None:
    write_bytes(path, as_png(image))


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: the image is cut short or corrupt. Copy or take it again.")


def _to_grey(picture: PIL.Image.Image) -> Image:
    if picture.mode == "F":
        values = np.nan_to_num(np.asarray(picture), posinf=0).clip(0)
        return np.asarray(np.rint(values / (values.max() or 1) * 255), dtype=np.uint8)
    if picture.mode.startswith("I"):
        # Sensors of 10 or 12 bits are often saved unscaled in 16.
        values = np.asarray(picture).clip(0)
        return np.asarray(values >> max(int(values.max()).bit_length() - 8, 0), dtype=np.uint8)
    if picture.mode in ("RGBA", "LA", "PA") or "transparency" in picture.info:
        paper = PIL.Image.new("RGBA", picture.size, "white")
        picture = PIL.Image.alpha_composite(paper, picture.convert("RGBA"))
    picture.draft("L", None)  # a JPEG's own brightness channel, with no trip through colour
    return np.array(picture.convert("L"), dtype=np.uint8)


def _jpeg_is_damaged(data: bytes) -> bool:
    """libjpeg paints over damage inside a file, and only says so on the C standard error."""
    with _listening, tempfile.TemporaryFile() as heard:
        standard_error = os.dup(2)
        try:
            os.dup2(heard.fileno(), 2)
            cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_REDUCED_GRAYSCALE_8)
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        heard.seek(0)
        complaint = heard.read().decode(errors="replace")
    if leftover := _JPEG_LEFTOVER.search(complaint):
        zero_padded = bytes(_WEBCAM_PADDING_BYTES) + b"\xff\xd9" in data
        return int(leftover[1]) > _WEBCAM_PADDING_BYTES and not zero_padded
    return bool(_JPEG_DAMAGE.search(complaint))
