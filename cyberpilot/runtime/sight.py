"""The vision task's step: a frame in, measurements out."""

import math
from collections.abc import Sequence

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.messages import Detections, Frame, Measurement, Odometry
from cyberpilot.runtime.hindsight import camera_pose_anywhere, camera_pose_at
from cyberpilot.vision.finder import RunAll
from cyberpilot.vision.odometry.tracker import FeatureTracker, Motion
from cyberpilot.vision.tracker import TagTracker

_LOW_M = 0.5  # nearer the ground than this, nothing can ever be followed
_UNAIDED_S = 0.3
_WARN_EVERY_S = 10.0


class Sight:
    def __init__(self, header: Header, run_all: RunAll | None = None) -> None:
        self.frame_size: tuple[int, int] | None = None
        self.detections = Detections(-math.inf, ())
        self._camera = header.camera
        self._tracker = TagTracker(header.markers, header.camera, header.settings.vision, run_all)
        self._sample = b""
        self._warned_s = -math.inf
        following = header.settings.localisation.odometry
        self._features = FeatureTracker(header.camera) if following else None

    def see(self, frame: Frame, estimates: Sequence[Estimate]) -> list[Measurement]:
        """Nothing, for a frame that cannot be used. `estimates` are the recent ones, in order."""
        height, width = frame.image.shape[:2]
        self.frame_size = (width, height)
        # A live sensor's noise never repeats. A frozen picture would say that nothing moves.
        last, self._sample = self._sample, frame.image[::16, ::4].tobytes()
        if last == self._sample or self.frame_size != (self._camera.width, self._camera.height):
            return []
        markers = self._tracker.track(frame, camera_pose_at(frame.t_s, estimates))
        self.detections = Detections(frame.t_s, markers)
        odometry = self._follow(frame, estimates)
        return [odometry, self.detections] if odometry else [self.detections]

    def texture_warning(self, seen: Sequence[Measurement], now: Estimate) -> str | None:
        """Now and then, while a poor texture leaves the estimate unaided."""
        poor = any(isinstance(each, Odometry) and each.poor_texture for each in seen)
        aloft = now.ground_m is not None and now.position_m[2] - now.ground_m > _LOW_M
        due = now.t_s - now.fix_t_s > _UNAIDED_S and now.t_s - self._warned_s > _WARN_EVERY_S
        if not (poor and aloft and due):
            return None
        self._warned_s = now.t_s
        return "The ground's texture is too poor for odometry"

    def _follow(self, frame: Frame, estimates: Sequence[Estimate]) -> Odometry | None:
        if self._features is None or not estimates or estimates[-1].standing:
            return None
        before = camera_pose_anywhere(self._features.t_s, estimates)
        now = camera_pose_anywhere(frame.t_s, estimates)
        motion = Motion(before, now, estimates[-1].ground_m) if before and now else None
        return self._features.track(frame, motion)

    def close(self) -> None:
        self._tracker.close()
