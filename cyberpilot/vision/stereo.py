"""Depth from a calibrated pair of cameras, by OpenCV's semi-global matching."""

import math
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.depth_camera import ideal_lens, remap_tables
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import DepthFrame, Image

_BLOCK_PX = 3
_STEP_COST, _JUMP_COST = 8 * _BLOCK_PX**2, 32 * _BLOCK_PX**2  # OpenCV's advice
_UNIQUE_PERCENT = 20  # these two keep chance matches in sensor noise to about 1 % of pixels
_SPECKLE_PX = 100
_SUBPIXELS = 16  # of OpenCV's disparities, whose count is a multiple of this too
_MOST_DISPARITY_PX = 256
# More than a match's own error, as neighbouring pixels err together and averaging gains little.
_DISPARITY_SIGMA_PX = 0.4
# The matcher carries a disparity across anything plain. Where a window has next to no contrast from
# side to side, that is a guess, and becomes a hole.
_TEXTURE_WINDOW_PX = 9
_LEAST_TEXTURE_LEVELS = 1.0
_BASELINES_M = (0.005, 2.0)
_MOST_SKEW_RAD = math.radians(30)


class StereoMatcher:
    """Depth is for `lens`, which stands where the left camera does, turned by `left_from_lens`."""

    def __init__(
        self,
        left: Camera,
        right: Camera,
        right_from_left: Pose,
        nearest_m: float,
        width_px: int,
    ) -> None:
        left_from_right = right_from_left.inverse()
        lens_from_left = _rectifying(left_from_right)
        self.left_from_lens = Pose(rotation=rotations.from_matrix(lens_from_left.T))
        self.lens = lens = ideal_lens(left, width_px)
        self._px_m = lens.fx * math.hypot(*left_from_right.position_m)  # disparity times depth
        self.noise_per_m = _DISPARITY_SIGMA_PX / self._px_m
        wanted_px = _SUBPIXELS * math.ceil((self._px_m / nearest_m + 1) / _SUBPIXELS)
        self._margin_px = margin = min(wanted_px, _MOST_DISPARITY_PX)
        self.nearest_m = max(nearest_m, self._px_m / (margin - 1))
        # OpenCV gives nothing for as many columns on the left as it searches, so those are added.
        canvas = replace(lens, width=lens.width + margin, cx=lens.cx + margin)
        lens_from_right = lens_from_left @ rotations.to_matrix(left_from_right.rotation)
        self._eyes = (_Eye(left, canvas, lens_from_left), _Eye(right, canvas, lens_from_right))
        self._matcher = cv2.StereoSGBM.create(
            minDisparity=0,
            numDisparities=margin,
            blockSize=_BLOCK_PX,
            P1=_STEP_COST,
            P2=_JUMP_COST,
            disp12MaxDiff=1,
            uniquenessRatio=_UNIQUE_PERCENT,
            speckleWindowSize=_SPECKLE_PX,
            speckleRange=1,
            mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
        )

    def depth(self, t_s: float, left: Image, right: Image) -> DepthFrame:
        """From two grey pictures. What is matched but too far off to measure is infinite."""
        left_eye, right_eye = self._eyes
        straight, margin = left_eye.rectify(left), self._margin_px
        counts = self._matcher.compute(straight, right_eye.rectify(right))[:, margin:]
        disparity_px = counts.astype(np.float32) / _SUBPIXELS
        rows, columns = np.ogrid[: self.lens.height, margin : margin + self.lens.width]
        sound = (counts >= 0) & left_eye.sees[:, margin:] & _textured(straight)[:, margin:]
        sound &= right_eye.sees[rows, np.minimum(columns - counts // _SUBPIXELS, columns)]
        with np.errstate(divide="ignore"):
            depth_m = np.where(sound, self._px_m / disparity_px, np.nan)
        return DepthFrame(t_s, depth_m.astype(np.float32))


class _Eye:
    def __init__(self, camera: Camera, canvas: Camera, canvas_from_camera: Array) -> None:
        self._shape = (camera.height, camera.width)
        # Shrinking first averages the pixels that remapping would skip.
        self._small = small = replace(
            ideal_lens(camera, math.ceil(camera.width * canvas.fx / camera.fx - 1e-6)),
            model=camera.model,
            distortion=camera.distortion,
        )
        across, down = self._tables = remap_tables(small, canvas, canvas_from_camera)
        self.sees = (abs(across - (small.width - 1) / 2) <= small.width / 2) & (
            abs(down - (small.height - 1) / 2) <= small.height / 2
        )

    def rectify(self, image: Image) -> Image:
        if image.shape != self._shape:
            raise ValueError("the picture is not grey, or not the size of its calibration")
        size = (self._small.width, self._small.height)
        small = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        straight = cv2.remap(
            small, *self._tables, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        return np.asarray(straight, np.uint8)


def _textured(image: Image) -> NDArray[np.bool_]:
    change = cv2.convertScaleAbs(cv2.Sobel(image, cv2.CV_16S, 1, 0))  # 4 for a step of one level
    mean = cv2.blur(change, (_TEXTURE_WINDOW_PX, _TEXTURE_WINDOW_PX))
    return np.asarray(mean >= 4 * _LEAST_TEXTURE_LEVELS)


def _rectifying(left_from_right: Pose) -> Array:
    """The turn that lays x along the baseline, looking between the two cameras' axes."""
    baseline_m = math.hypot(*left_from_right.position_m)
    if not _BASELINES_M[0] <= baseline_m <= _BASELINES_M[1]:
        raise InputError(
            f"the cameras are {baseline_m:g} m apart. Give the calibration's translation in metres."
        )
    across = np.array(left_from_right.position_m) / baseline_m
    ahead = np.array(rotations.rotate(left_from_right.rotation, (0.0, 0.0, 1.0)))
    if min(across[0], ahead[2]) < math.cos(_MOST_SKEW_RAD):
        raise InputError(
            "the second camera is not to the right of the first and looking the same way. "
            "Calibrate with the left camera first."
        )
    down = np.cross(np.add(ahead, (0.0, 0.0, 1.0)), across)
    down /= np.linalg.norm(down)
    return np.array((across, down, np.cross(across, down)))
