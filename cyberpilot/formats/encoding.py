"""Pixels as the bytes of a picture file. It needs no Pillow, so any process can afford it."""

import cv2
import numpy as np

from cyberpilot.messages import Image


def as_jpeg(image: Image, quality: int) -> bytes:
    return cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, quality))[1].tobytes()


def as_png(image: Image) -> bytes:
    return cv2.imencode(".png", np.ascontiguousarray(image))[1].tobytes()
