"""Finds the tags in each frame of a stream, mostly by looking only where they should be."""

import math
from typing import NamedTuple

import numpy as np

from cyberpilot.config.settings import VisionSettings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Frame, Image, Marker
from cyberpilot.vision.codes import code_of, layout_of
from cyberpilot.vision.finder import RunAll, TagFinder, as_grey, as_markers
from cyberpilot.vision.following import DUPLICATE, FOUND, MISSING, follow
from cyberpilot.vision.map_view import MapView
from cyberpilot.vision.schedule import SearchSchedule
from cyberpilot.vision.tiles import Region

_REMEMBERED_FRAMES = 10  # a tag that is lost is looked for this long, where it should have gone
_LONGEST_COAST_S = 0.2  # over a longer gap between frames, the last speed says nothing
_MOST_WINDOWS = 2  # in a frame
_WINDOW_SIDES, _WINDOW_MARGIN_PX = 0.4, 12  # around the tag; some codes lie outside the square
_LARGEST_WINDOW_SHARE = 0.35  # of the frame, which is what a tile costs
_SMALLEST_FRAME_PX = 8


class _Track(NamedTuple):
    id: int
    corners_px: Array
    velocity_px_s: complex  # x + iy
    missed_frames: int = 0


class TagTracker:
    """Every tag that it returns was found and read in that very frame.

    What it returns depends on the frames and poses so far, and on nothing else. Without a `camera`
    poses are ignored. `run_all` is the finder's. One thread at a time may call `track`.
    """

    def __init__(
        self,
        markers: MarkerMap,
        camera: Camera | None,
        settings: VisionSettings,
        run_all: RunAll | None = None,
    ) -> None:
        self._finder = TagFinder(
            markers.family, settings.decimation, run_all, settings.min_contrast
        )
        self._family = self._finder.family
        self._layout = layout_of(self._family)
        self._map = MapView(camera, markers) if camera and settings.tracking else None
        self._tracking = settings.tracking
        self._schedule = SearchSchedule()
        self._tracks: list[_Track] = []
        self._t_s = -math.inf
        if self._tracking:
            self._follow(np.zeros((2, 2), np.uint8), 0.0, None)  # compiles

    def track(self, frame: Frame, world_from_camera: Pose | None = None) -> tuple[Marker, ...]:
        """The tags in the frame, by id and then by place. The pose may be rough, or wrong."""
        grey = as_grey(frame.image)
        if not self._tracking or min(grey.shape) < _SMALLEST_FRAME_PX:
            return self._finder.find(grey)
        step_s, self._t_s = frame.t_s - self._t_s, frame.t_s
        step_s = step_s if 0 < step_s < _LONGEST_COAST_S else 0.0
        just_lost = self._follow(grey, step_s, world_from_camera)

        for track in just_lost[:_MOST_WINDOWS]:
            if window := _window_around(track.corners_px, grey):
                self._adopt(self._finder.find_in_window(grey, window, self._seen()))
        if just_lost and {track.id for track in just_lost} - {id for id, _ in self._seen()}:
            self._schedule.unsettle()

        seen = self._seen()
        if not seen:
            self._schedule.watch(grey)
        guided = world_from_camera is not None and self._map is not None
        shift_px = 0.0 if guided else abs(self._common_velocity_px_s()) * step_s
        parts = self._schedule.parts(bool(seen), shift_px / max(grey.shape))
        if parts and (strangers := self._finder.find_in_parts(grey, parts, seen)):
            self._adopt(strangers)
            self._schedule.unsettle()  # where there is one, there may be more
            seen = self._seen()
        return as_markers((tag_id, corners.tolist()) for tag_id, corners in seen)

    def close(self) -> None:
        self._finder.close()

    def _follow(self, grey: Image, step_s: float, pose: Pose | None) -> list[_Track]:
        """Moves the tracks on to this frame, and returns those that have just gone missing."""
        before, count = self._tracks, len(self._tracks)
        ids = [track.id for track in before]
        last_px = np.array([track.corners_px for track in before]).reshape(-1, 4, 2)
        velocities = np.array([track.velocity_px_s for track in before], np.complex128)
        expected = last_px + step_s * velocities.view(np.float64).reshape(-1, 1, 2)
        codes = np.array([code_of(self._family, tag_id) for tag_id in ids], np.int64)
        if self._map is not None and pose is not None:
            mapped_ids, mapped_codes, mapped_px = self._map.expected(pose)
            ids += mapped_ids.tolist()
            codes = np.concatenate((codes, mapped_codes))
            expected = np.concatenate((expected, mapped_px))
        results, corners = follow(grey, self._layout, codes, expected, count)
        outcomes = results.tolist()

        moved_px = (corners[:count] - last_px).view(np.complex128).sum(axis=(1, 2)) / 4
        speeds = (moved_px / step_s if step_s else 0 * moved_px).tolist()
        self._tracks = [
            _Track(ids[i], corners[i], speeds[i]) for i in range(count) if outcomes[i] == FOUND
        ]
        if entering := [i for i in range(count, len(ids)) if outcomes[i] == FOUND]:
            common = self._common_velocity_px_s()
            self._tracks += [_Track(ids[i], corners[i], common) for i in entering]
        found, just_lost = {track.id for track in self._tracks}, []
        for i, track in enumerate(before):
            if outcomes[i] in (FOUND, DUPLICATE) or track.missed_frames >= _REMEMBERED_FRAMES:
                continue
            lost = _Track(track.id, corners[i], speeds[i], track.missed_frames + 1)
            if outcomes[i] == MISSING and not track.missed_frames:
                just_lost.append(lost)
            if track.id not in found:
                self._tracks.append(lost)
        return just_lost

    def _seen(self) -> list[tuple[int, Array]]:
        return [(track.id, track.corners_px) for track in self._tracks if not track.missed_frames]

    def _common_velocity_px_s(self) -> complex:
        speeds = [track.velocity_px_s for track in self._tracks if not track.missed_frames]
        return sum(speeds) / max(len(speeds), 1)

    def _adopt(self, markers: tuple[Marker, ...]) -> None:
        if not markers:
            return
        ids, common = {marker.id for marker in markers}, self._common_velocity_px_s()
        kept = [track for track in self._tracks if not (track.missed_frames and track.id in ids)]
        new = [_Track(marker.id, np.array(marker.corners_px), common) for marker in markers]
        self._tracks = kept + new


def _window_around(corners_px: Array, grey: Image) -> Region | None:
    low, high = corners_px.min(axis=0), corners_px.max(axis=0)
    margin_px = _WINDOW_SIDES * (high - low).max() + _WINDOW_MARGIN_PX
    left, top = np.maximum(low - margin_px, 0).astype(int).tolist()
    right, bottom = np.minimum(high + margin_px, grey.shape[::-1]).astype(int).tolist()
    small = (right - left) * (bottom - top) <= _LARGEST_WINDOW_SHARE * grey.size
    return Region(left, top, right, bottom) if small else None
