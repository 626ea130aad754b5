"""Pictures with the tags that were found drawn on them."""

from collections.abc import Iterable

import cv2
import numpy as np

from cyberpilot.messages import Image, Marker

_OUTLINE_BGR = (60, 220, 60)
_FIRST_CORNER_BGR = (40, 40, 255)
_TEXT_BGR = (0, 255, 255)
_PIXELS_PER_STROKE = 600  # lines thicken with the picture, to stay visible when it is shrunk


def annotate(image: Image, markers: Iterable[Marker]) -> Image:
    """A BGR copy with each tag's outline, its id, and a dot on its top-left corner."""
    drawn = np.dstack([image] * 3) if image.ndim == 2 else image.copy()
    stroke = max(round(max(image.shape) / _PIXELS_PER_STROKE), 1)
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, 0.5 * stroke
    for marker in markers:
        corners = np.rint(marker.corners_px).astype(np.int32)
        cv2.polylines(drawn, [corners], True, _OUTLINE_BGR, stroke, cv2.LINE_AA)
        cv2.circle(drawn, corners[0].tolist(), 3 * stroke, _FIRST_CORNER_BGR, -1, cv2.LINE_AA)
        (width, height), _ = cv2.getTextSize(str(marker.id), font, scale, stroke)
        x = int(corners[:, 0].mean()) - width // 2
        y = max(int(corners[:, 1].min()) - 5 * stroke, height + stroke)
        cv2.rectangle(drawn, (x - stroke, y - height), (x + width, y + 2 * stroke), (0, 0, 0), -1)
        cv2.putText(drawn, str(marker.id), (x, y), font, scale, _TEXT_BGR, stroke, cv2.LINE_AA)
    return drawn
