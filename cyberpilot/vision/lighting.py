"""Takes the lighting out of a picture, so that one contrast threshold suits sun and shade."""

import cv2
import numpy as np

from cyberpilot.messages import Image

LEVELLED_WHITE = 220  # leaves room for what is brighter than its neighbourhood's samples

_DIMMEST_WHITE = 40  # darker than this, a neighbourhood is mostly noise and is not brightened more
_STRIDE_PX = 4
_NEIGHBOURHOOD = np.ones((7, 7), np.uint8)


def levelled(grey: Image) -> Image:
    """Each pixel over the brightest within about 20 px, so that print spans most of the range."""
    brightest = cv2.dilate(grey[::_STRIDE_PX, ::_STRIDE_PX], _NEIGHBOURHOOD)
    smooth = cv2.blur(brightest[::_STRIDE_PX, ::_STRIDE_PX], (3, 3))
    white = cv2.resize(np.maximum(smooth, _DIMMEST_WHITE), grey.shape[::-1])
    return np.asarray(cv2.divide(grey, white, scale=LEVELLED_WHITE), dtype=np.uint8)
