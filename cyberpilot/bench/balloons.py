"""The balloon detector on real photos, beside OpenCV's Hough circles on the same masks."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np

from cyberpilot.config.colour import ColourRange
from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_bytes, read_text
from cyberpilot.messages import Image
from cyberpilot.vision.blobs import find_blobs
from cyberpilot.vision.colour import colour_at, mask_of

Box = Sequence[float]

_LIMIT_BYTES = 50_000_000
_MATCH = 0.5  # of two boxes' union
_LEAST_SHARE = 0.02  # of a photo's longer side: 13 pixels in the flight camera's picture
_BGR = {
    "red": (30, 20, 200),
    "orange": (20, 130, 240),
    "yellow": (40, 225, 240),
    "green": (60, 170, 40),
    "blue": (190, 90, 20),
    "purple": (110, 30, 60),
    "pink": (180, 120, 220),
    "white": (235, 235, 235),
}


def measure(data: Path, report: Callable[[float], None]) -> dict[str, object]:
    """Each balloon in turn is clicked in its middle, and that range is tried on every photo.

    The clicked photo stands for a calibration on the day. The others have other balloons in other
    light, and so show what becomes of a calibration that is not made again.
    """
    photos = _photos(data / "balloons")
    clicks = [(name, box, hue) for name, (_, boxes) in photos.items() for box, hue in boxes]
    counts: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    misses = []
    for done, (clicked, (left, top, right, bottom), hue) in enumerate(clicks):
        report(done / len(clicks))
        try:
            colour = colour_at(photos[clicked][0], int(left + right) // 2, int(top + bottom) // 2)
        except InputError as error:
            colour = None
            misses.append(f"{hue} in {clicked}: refused, as {str(error).partition(';')[0]}")
        for name, (picture, boxes) in photos.items():
            wanted = [box for box, other in boxes if other == hue]
            where = "same_photo" if name == clicked else "other_photos"
            score = _score(_found(picture, colour) if colour else [], wanted)
            counts[where, hue] += score
            counts[where, "all"] += score
            if name == clicked:
                counts["hough", "all"] += _score(
                    _circles(picture, colour) if colour else [], wanted
                )
                if colour and score["right"] < max(score["wanted"], score["found"]):
                    misses.append(
                        f"{hue} in {name}: {score['right']} of {score['found']} are right"
                    )
    rates = {key: _rates(count) for key, count in counts.items()}
    ours, baseline = (_f1(counts[key, "all"]) for key in ("same_photo", "hough"))
    return {
        "ours": ours,
        "baseline": baseline,
        "unit": "F1 in the clicked photo; the baseline is Hough circles on the same mask",
        "passed": ours >= baseline,
        "labels": "the boxes are the data set's; their colours are model-labelled",
        **{
            where: {hue: rate for (place, hue), rate in sorted(rates.items()) if place == where}
            for where in ("same_photo", "other_photos")
        },
        "misses": misses,
    }


def _photos(folder: Path) -> dict[str, tuple[Image, list[tuple[Box, str]]]]:
    path, photos = folder / "expected.json", {}
    try:
        for name, entry in json.loads(read_text(path, _LIMIT_BYTES)).items():
            encoded = np.frombuffer(read_bytes(folder / name, _LIMIT_BYTES), np.uint8)
            if not len(encoded) or (decoded := cv2.imdecode(encoded, cv2.IMREAD_COLOR)) is None:
                raise InputError(f"{folder / name}: not a picture. Copy it again.")
            picture, boxes = np.asarray(decoded, np.uint8), entry["boxes_xyxy"]
            hues = _hues(picture, boxes, entry["description"])
            photos[name] = (picture, list(zip(boxes, hues, strict=True)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        photos = {}
    if not any(boxes for _, boxes in photos.values()):
        raise InputError(f"{path}: give each photo's boxes_xyxy, and a description with colours.")
    return photos


def _hues(picture: Image, boxes: list[Box], description: str) -> list[str]:
    """A description names its boxes' colours first, but in no order. Each box takes the nearest."""
    words = [word for word in description.lower().replace(",", " ").split() if word in _BGR]
    named = words[: len(boxes)]
    corners = np.array(boxes, int).reshape(-1, 4)
    middles = [np.median(picture[y0:y1, x0:x1], axis=(0, 1)) for x0, y0, x1, y1 in corners]
    return [min(named, key=lambda hue: np.linalg.norm(_BGR[hue] - middle)) for middle in middles]


def _found(picture: Image, colour: ColourRange) -> list[Box]:
    blobs = find_blobs(mask_of(picture, colour), _LEAST_SHARE * max(picture.shape))
    return [blob.box_px for blob in blobs]


def _circles(picture: Image, colour: ColourRange) -> list[Box]:
    mask, least_px = (
        cv2.GaussianBlur(mask_of(picture, colour), (7, 7), 1.5),
        _LEAST_SHARE * max(picture.shape),
    )
    found = cv2.HoughCircles(
        mask,
        cv2.HOUGH_GRADIENT_ALT,
        1.5,
        least_px,
        param1=300,
        param2=0.7,
        minRadius=int(least_px / 2),
    )
    return [] if found is None else [(x - r, y - r, x + r, y + r) for x, y, r in found[0].tolist()]


def _score(found: list[Box], wanted: list[Box]) -> Counter[str]:
    right = sum(any(_overlap(box, other) >= _MATCH for other in found) for box in wanted)
    return Counter(right=right, found=len(found), wanted=len(wanted))


def _overlap(a: Box, b: Box) -> float:
    both = np.prod(np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0))
    return float(both / (sum(np.prod(np.subtract(box[2:], box[:2])) for box in (a, b)) - both))


def _rates(count: Counter[str]) -> dict[str, float | None]:
    right, found, wanted = count["right"], count["found"], count["wanted"]
    return {
        "precision": right / found if found else None,
        "recall": right / wanted if wanted else None,
        "found": found,
        "balloons": wanted,
    }


def _f1(count: Counter[str]) -> float:
    return 2 * count["right"] / (count["found"] + count["wanted"])
