"""ArUco markers, through OpenCV."""

import cv2
import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image
from cyberpilot.vision.families import aruco_dictionary

# OpenCV's own limit is a share of the picture, which would differ between a tile and a frame.
_SMALLEST_CELL_PX = 1.5


class ArucoSearch:
    """One detector, for one thread at a time."""

    def __init__(self, family: str, decimation: int) -> None:
        dictionary = aruco_dictionary(family)
        self._decimation = decimation
        self._smallest_side_px = _SMALLEST_CELL_PX * (dictionary.markerSize + 2)
        self._settings = cv2.aruco.DetectorParameters()
        self._detector = cv2.aruco.ArucoDetector(dictionary, self._settings)

    def __call__(self, grey: Image) -> list[tuple[int, Array]]:
        """Ids and corners, in our order and pixel centres."""
        step = self._decimation
        height, width = grey.shape[0] // step, grey.shape[1] // step
        if min(height, width) < self._smallest_side_px:
            return []
        whole_blocks = grey[: height * step, : width * step]
        small = cv2.resize(whole_blocks, (width, height), interpolation=cv2.INTER_AREA)
        self._settings.minMarkerPerimeterRate = 4 * self._smallest_side_px / max(height, width)
        self._detector.setDetectorParameters(self._settings)
        quads, ids, _ = self._detector.detectMarkers(small)
        return [
            (int(tag_id), (np.reshape(quad, (4, 2)).astype(np.float64) + 0.5) * step - 0.5)
            for tag_id, quad in zip(np.ravel(ids) if len(quads) else (), quads, strict=True)
        ]
