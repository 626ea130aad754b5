"""Stereo depth against Middlebury's structured-light truth."""

import time
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from cyberpilot.files.reading import unreadable
from cyberpilot.formats.image import read_image
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.vision.stereo import StereoMatcher

LEAST_COVERED, LEAST_ACCURATE, TOLERANCE = 0.85, 0.90, 0.02

# The published calibration of the motorcycle pair, at a quarter of its size.
_FOCAL_PX, _CX, _CY, _CX_OFFSET_PX, _BASELINE_M = 994.978, 311.193, 254.877, 31.086, 0.193001
_NEAREST_M = 1.5  # the scene starts at 2.1 m
_STOCK_DISPARITIES = 64


def measure(data: Path, width_px: int) -> dict[str, object]:
    """Scored at the truth's full size. The baseline is OpenCV's block matcher as it comes."""
    folder = data / "stereo" / "motorcycle"
    left, right = read_image(folder / "left.png"), read_image(folder / "right.png")
    try:
        true_m = _depth_m(np.asarray(PIL.Image.open(folder / "disparity_x256.png")) / 256)
    except OSError as error:
        raise unreadable(folder / "disparity_x256.png", error) from None
    height, width = left.shape
    one, other = (
        Camera(width, height, _FOCAL_PX, _FOCAL_PX, cx, _CY) for cx in (_CX, _CX + _CX_OFFSET_PX)
    )
    matcher = StereoMatcher(one, other, Pose((-_BASELINE_M, 0.0, 0.0)), _NEAREST_M, width_px)
    start_s = time.process_time()
    depth_m = matcher.depth(0.0, left, right).depth_m
    cpu_ms = 1000 * (time.process_time() - start_s)
    full_m = cv2.resize(depth_m, (width, height), interpolation=cv2.INTER_NEAREST_EXACT)
    covered, accurate = _score(np.asarray(full_m, dtype=float), true_m)
    stock = cv2.StereoBM.create(_STOCK_DISPARITIES).compute(left, right)
    stock_covered, stock_accurate = _score(_depth_m(np.asarray(stock) / 16), true_m)
    return {
        "ours": covered * accurate,
        "baseline": stock_covered * stock_accurate,
        "unit": "share of known pixels with a depth within 2 %",
        "passed": covered >= LEAST_COVERED and accurate >= LEAST_ACCURATE,
        "covered_share": covered,
        "within_2_percent_share": accurate,
        "baseline_covered_share": stock_covered,
        "baseline_within_2_percent_share": stock_accurate,
        "match_width": matcher.lens.width,
        "cpu_ms": cpu_ms,
    }


def _depth_m(disparity_px: Array) -> Array:
    depth_m = _BASELINE_M * _FOCAL_PX / (disparity_px + _CX_OFFSET_PX)
    return np.where(disparity_px > 0, depth_m, np.nan)


def _score(depth_m: Array, true_m: Array) -> tuple[float, float]:
    known = np.isfinite(true_m)
    both = known & np.isfinite(depth_m)
    close = abs(depth_m[both] / true_m[both] - 1) <= TOLERANCE
    return float(both.sum() / known.sum()), float(close.sum() / max(both.sum(), 1))
