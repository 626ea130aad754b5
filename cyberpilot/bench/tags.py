"""The share of known tags found in real photos, beside one plain search of each whole photo."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import dt_apriltags
import numpy as np

from cyberpilot.bench.expectations import read_expected
from cyberpilot.config.tag_families import APRILTAG_IDS, canonical_family
from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image, Pixel
from cyberpilot.vision.families import aruco_dictionary
from cyberpilot.vision.finder import TagFinder

MATCH_PX = 3.0  # from each expected corner to the nearest one found

Sightings = list[tuple[int, Array]]


@dataclass(frozen=True, slots=True)
class Expected:
    family: str
    ids: list[int]
    corners: list[tuple[Pixel, Pixel, Pixel, Pixel]] | None = None

    def __post_init__(self) -> None:
        if self.corners is not None and len(self.corners) != len(self.ids):
            raise ValueError("each id needs one set of corners")


def measure(data: Path, report: Callable[[float], None] = lambda share: None) -> dict[str, object]:
    """Scores the photos that `data`/tags/expected.json lists, with the defaults of `detect`."""
    folder = data / "tags"
    photos = read_expected(folder, dict[str, Expected])
    total = sum(len(photo.ids) for photo in photos.values())
    if not total:
        raise InputError(f"{folder / 'expected.json'}: it lists no tags. Add each photo's ids.")
    peers: dict[str, Callable[[Image], Sightings]] = {}
    scores = np.zeros((2, 2), int)
    for done, (name, photo) in enumerate(photos.items()):
        report(done / len(photos))
        image, family = read_image(folder / name), canonical_family(photo.family)
        with TagFinder(family) as finder:
            ours = [(marker.id, np.array(marker.corners_px)) for marker in finder.find(image)]
        if family not in peers:
            peers[family] = _plain_search(family)
        scores += (_score(ours, photo), _score(peers[family](image), photo))
    (found, unexpected), (peer_found, peer_unexpected) = scores.tolist()
    return {
        "ours": 100 * found / total,
        "baseline": 100 * peer_found / total,
        "unit": "% of expected tags found",
        "baseline_name": "dt-apriltags or OpenCV on the whole photo, without decimation",
        "photos": len(photos),
        "expected": total,
        "found": found,
        "unexpected": unexpected,
        "baseline_unexpected": peer_unexpected,
    }


def _score(sightings: Sightings, photo: Expected) -> tuple[int, int]:
    """How many tags were found, and how many sightings match none. Ids may repeat."""
    left = list(sightings)
    for index, tag_id in enumerate(photo.ids):
        for place, (seen_id, seen_px) in enumerate(left):
            corners = photo.corners[index] if photo.corners else ()
            near = all(min(math.dist(a, b) for b in seen_px) <= MATCH_PX for a in corners)
            if seen_id == tag_id and near:
                del left[place]
                break
    return len(sightings) - len(left), len(left)


def _plain_search(family: str) -> Callable[[Image], Sightings]:
    if family not in APRILTAG_IDS:
        aruco = cv2.aruco.ArucoDetector(aruco_dictionary(family))

        def search(image: Image) -> Sightings:
            quads, ids, _ = aruco.detectMarkers(image)
            return [
                (int(ids.flat[i]), np.reshape(quad, (4, 2)).astype(float))
                for i, quad in enumerate(quads)
            ]

        return search
    if APRILTAG_IDS[family] > APRILTAG_IDS["tagStandard41h12"]:
        raise InputError(f"dt-apriltags needs gigabytes for {family}. Leave those photos out.")
    detector = StockDetector(families=family, quad_decimate=1.0)
    return lambda image: [(tag.tag_id, tag.corners) for tag in detector.detect(image)]


class StockDetector(dt_apriltags.Detector):  # type: ignore[misc]
    def __del__(self) -> None:
        """Frees the detector alone; the original frees its family first, and can crash."""
        self.libc.apriltag_detector_destroy(self.tag_detector_ptr)
