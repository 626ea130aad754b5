"""Follows features through a stream of frames, against keyframes, so that a hover cannot drift."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Frame, Image, Odometry
from cyberpilot.vision.finder import as_grey
from cyberpilot.vision.odometry import features

FEWEST_FEATURES = 8  # with fewer, the texture is too poor

_MOST_FEATURES = 49
_WORKING_PX = 320  # the picture shrinks by a whole factor to about this, on its mean side
_SMALLEST_PX = 64
_PERIOD_S = 0.055  # every second frame at 30 Hz is enough,
_HURRY_SHARE = 0.04  # unless the view moves by this share of its width in one
_LONGEST_GAP_S = 0.5
# A new keyframe is taken when this share of the features is left, or they have spread or shrunk.
_KEPT_SHARE, _ZOOM = 0.75, 1.2
_NEAREST_M = 0.05


@dataclass(frozen=True, slots=True)
class Motion:
    """The camera at the last frame that was tracked and at this one, as the IMU has it.

    `ground_m` is the height of level ground in their frame. Without it only the turn is used.
    """

    before: Pose
    now: Pose
    ground_m: float | None = None


class FeatureTracker:
    """It tells a feature from a false match. The `ekf` tells the ground from what moves on it."""

    def __init__(self, camera: Camera, most: int = _MOST_FEATURES) -> None:
        self.t_s = -math.inf  # of the last frame that was tracked
        self._camera, self._most = camera, most
        self._shrink = max(round(math.sqrt(camera.width * camera.height) / _WORKING_PX), 1)
        self._key: Image = np.zeros((0, 0), np.uint8)
        self._next_id = self._key_count = 0
        self._ids = np.zeros(0, np.int64)
        self._key_px: features.Points = np.zeros((0, 2), np.float32)  # in the shrunken keyframe
        self._px: Array = np.zeros((0, 2))
        # Each feature's speed beyond what `Motion` explains: another depth, or a rover's own.
        self._own_px_s: Array = np.zeros((0, 2))

    def track(self, frame: Frame, motion: Motion | None = None) -> Odometry | None:
        """None for a frame that is passed over, as it is too like the last."""
        step_s = frame.t_s - self.t_s
        if not 0 < step_s < _LONGEST_GAP_S:
            self._keep(np.zeros(len(self._ids), bool))
        expected_px = self._expected(motion)
        shift_px = np.abs(expected_px - self._px).max(initial=0.0)
        if 0 < step_s < _PERIOD_S and shift_px < _HURRY_SHARE * self._camera.width:
            return None
        self.t_s = frame.t_s
        grey = as_grey(frame.image)
        if min(grey.shape) < _SMALLEST_PX * self._shrink:
            return Odometry(frame.t_s, poor_texture=True)
        image = features.flattened(grey, self._shrink)
        if len(self._ids):
            start_px = self._shrunk(expected_px + self._own_px_s * step_s)
            found_px, found = features.find(self._key, self._key_px, image, start_px)
            self._px = self._enlarged(found_px)
            self._own_px_s = (self._px - expected_px) / step_s
            self._keep(found)
        poor = len(self._ids) < FEWEST_FEATURES
        if keyframe := poor or self._outgrown():
            self._take_keyframe(image)
        x_px, y_px = self._px.round(2).T.tolist()
        ids = tuple(self._ids.tolist())
        return Odometry(frame.t_s, ids, tuple(x_px), tuple(y_px), keyframe, poor)

    def _expected(self, motion: Motion | None) -> Array:
        if motion is None or not len(self._px):
            return self._px
        rays = np.column_stack((self._camera.normalise(self._px), np.ones(len(self._px))))
        rays = rays @ rotations.to_matrix(motion.before.rotation).T
        if motion.ground_m is not None:
            height_m = max(motion.before.position_m[2] - motion.ground_m, _NEAREST_M)
            moved_m = np.subtract(motion.now.position_m, motion.before.position_m)
            rays -= np.maximum(-rays[:, 2:], 0.0) / height_m * moved_m
        rays = rays @ rotations.to_matrix(motion.now.rotation)
        return self._camera.project(rays) if rays[:, 2].min() > 0.1 else self._px

    def _outgrown(self) -> bool:
        zoom = self._shrunk(self._px).std(axis=0).sum() / self._key_px.std(axis=0).sum()
        return len(self._ids) < _KEPT_SHARE * self._key_count or not 1 / _ZOOM < zoom < _ZOOM

    def _take_keyframe(self, image: Image) -> None:
        # Features crowd together in a climb, and would leave none for the new ground around them.
        cell_px = math.sqrt(self._camera.width * self._camera.height / self._most)
        _, oldest = np.unique(self._px // cell_px @ (1, 1e4), return_index=True)
        self._keep(np.isin(np.arange(len(self._ids)), oldest))
        kept_px = self._shrunk(self._px)
        new = features.choose(image, kept_px, self._most)
        new_px, own_px_s = self._enlarged(new), np.zeros((len(new), 2))
        if len(kept_px):
            nearest = np.linalg.norm(new_px[:, None] - self._px, axis=2).argmin(axis=1)
            own_px_s = self._own_px_s[nearest]
        self._key, self._key_px = image, np.concatenate((kept_px, new))
        self._px = np.concatenate((self._px, new_px))
        self._own_px_s = np.concatenate((self._own_px_s, own_px_s))
        self._ids = np.concatenate((self._ids, self._next_id + np.arange(len(new))))
        self._next_id += len(new)
        self._key_count = len(self._ids)

    def _keep(self, which: NDArray[np.bool_]) -> None:
        self._ids, self._key_px = self._ids[which], self._key_px[which]
        self._px, self._own_px_s = self._px[which], self._own_px_s[which]

    def _shrunk(self, pixels: Array) -> features.Points:
        return ((pixels + 0.5) / self._shrink - 0.5).astype(np.float32)

    def _enlarged(self, points: features.Points) -> Array:
        return (points.astype(np.float64) + 0.5) * self._shrink - 0.5
