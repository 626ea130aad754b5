"""Pictures of flat patterns whose true corners are known, drawn without the simulator."""

import cv2
import numpy as np

from cyberpilot.vision.families import tag_pattern

BLACK, WHITE, WALL = 30.0, 210.0, 140.0
_FINE = 4  # samples across a pixel
_TEXELS = 16  # across a cell


def square(x, y, side, turn_deg=0.0, squash=1.0):
    """Top-left, top-right, bottom-right and bottom-left of a square centred on (x, y)."""
    c, s = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    corners = np.array(((-1, -1), (1, -1), (1, 1), (-1, 1))) * (side / 2, squash * side / 2)
    return corners @ np.array(((c, s), (-s, c))) + (x, y)


def scene(family, tags, size=(660, 660), blur_px=0.7, noise=3.0, seed=0):
    """`tags` is a list of (id, corners), in OpenCV's pixel centres."""
    picture = np.full(size[::-1], WALL, np.float32)
    for tag_id, corners in tags:
        _paint(picture, tag_pattern(family, tag_id), np.asarray(corners, float))
    picture = cv2.GaussianBlur(picture, (0, 0), blur_px)
    picture += noise * np.random.default_rng(seed).standard_normal(picture.shape, np.float32)
    return np.clip(np.rint(picture), 0, 255).astype(np.uint8)


def _paint(picture, pattern, corners):
    grey = np.where(pattern.cells > 0, WHITE, BLACK).astype(np.float32)
    texture = np.kron(grey, np.ones((_TEXELS, _TEXELS), np.float32))
    middle = (len(texture) - 1) / 2
    inner = square(middle, middle, pattern.size_cells * _TEXELS)
    outer = (corners - corners.mean(0)) * 1.2 * len(grey) / pattern.size_cells + corners.mean(0)
    left, top = np.maximum(outer.min(0).astype(int) - 2, 0)
    right, bottom = np.minimum(outer.max(0).astype(int) + 3, picture.shape[::-1])
    fine = np.kron(picture[top:bottom, left:right], np.ones((_FINE, _FINE), np.float32))
    target = (corners - (left, top) + 0.5) * _FINE - 0.5
    warp = cv2.getPerspectiveTransform(np.float32(inner), np.float32(target))
    cv2.warpPerspective(texture, warp, fine.shape[::-1], fine, borderMode=cv2.BORDER_TRANSPARENT)
    picture[top:bottom, left:right] = cv2.resize(
        fine, (right - left, bottom - top), interpolation=cv2.INTER_AREA
    )
