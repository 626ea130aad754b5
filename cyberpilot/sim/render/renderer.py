"""A camera that photographs a scene."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render import binning, raster, sensor
from cyberpilot.sim.render.atlas import Atlas, build_atlas, in_channels
from cyberpilot.sim.render.compiled import Floats, Records
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.render.sweep import sweep
from cyberpilot.sim.render.tiles import MARGIN_PX, SIDE, cropped, tiles_of

_PIXEL_VARIANCE = 1 / 12
_CACHE_LINE = 64


@dataclass(frozen=True, slots=True)
class Effects:
    """What a real camera adds. The defaults are the reference airframe's.

    `blur_px` is the σ of the lens, on top of the pixel's own area. Anti-aliasing supplies
    0.41 px of it, so a smaller value gives that.
    """

    blur_px: float = 0.7
    exposure_s: float = 0.004
    readout_s: float = 0.015
    noise_grey: float = 3.0
    brightness: float = 1.0
    colour: bool = False

    def __post_init__(self) -> None:
        for name in ("blur_px", "exposure_s", "readout_s", "noise_grey", "brightness"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be finite and not negative.")


def _aligned(size: int) -> NDArray[np.uint8]:
    """Bytes that start on a cache line, so that no SIMD access straddles two."""
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    return spare[-spare.ctypes.data % _CACHE_LINE :][:size]


class Renderer:
    """Holds working space, so each thread needs its own. Pixels that have no ray are black."""

    def __init__(self, camera: Camera, effects: Effects, rng: np.random.Generator) -> None:
        self.camera, self.effects, self._rng = camera, effects, rng
        self._lens = tiles_of(camera)
        bands, columns = grid = self._lens.tiles.shape
        self._row_s = effects.readout_s / max(camera.height - 1, 1)
        middle_rows = SIDE * np.arange(bands) + (SIDE - 1) / 2 - MARGIN_PX
        self._offsets_s = self._row_s * (middle_rows - (camera.height - 1) / 2)
        left_px2 = effects.blur_px**2 + _PIXEL_VARIANCE - raster.FILTER_VARIANCE
        self._taps = sensor.gaussian_taps(max(left_px2, 0.0))
        pool = rng.standard_normal(sensor.NOISE_POOL + camera.width)
        pool = (pool - pool.mean()) / pool.std() * effects.noise_grey / math.sqrt(2)
        self._pool = pool.astype(np.float32)
        self._channels = 3 if effects.colour else 1
        shape = (self._channels, bands * SIDE, columns * SIDE)
        self._planes = _aligned(4 * math.prod(shape)).view(np.float32).reshape(shape)
        self._bordered = np.pad(self._planes, ((0, 0), *[(sensor.BORDER_PX,) * 2] * 2))
        self._smear_space = sensor.smear_space(columns * SIDE)
        self._work = _aligned(raster.WORK.itemsize).view(raster.WORK)
        self._bins = np.zeros(grid, binning.BIN)
        self._found = np.zeros(4 * bands * columns, binning.SIGHTING)
        self._nearness = np.zeros(grid, np.float32)
        self._streaks_px = np.zeros((*grid, 2))

    def render(
        self, scene: Scene, pose_at: Callable[[float], Pose], t_s: float
    ) -> NDArray[np.uint8]:
        """A grey or BGR frame whose middle row is half exposed at `t_s`.

        `pose_at` gives world_from_camera. It is asked for `t_s`, and for the start of the first
        row's exposure and the end of the last's. Shapes stand still during a frame.
        """
        effects, lens, planes = self.effects, self._lens, self._planes
        bands = sweep(pose_at, t_s, (effects.readout_s + effects.exposure_s) / 2, self._offsets_s)
        sky = in_channels(np.array(scene.sky, np.float32), self._channels)
        self._draw(scene, bands, scene.atlas(self._channels), sky)
        self._blur(bands)
        if lens.blind is not None:
            for plane in planes:
                cropped(plane, self.camera)[lens.blind] = 0
        image = np.empty((self._channels, self.camera.height, self.camera.width), np.uint8)
        starts = self._rng.integers(sensor.NOISE_POOL, size=(*image.shape[:2], 2))
        sensor.digitise(planes, float(effects.brightness), self._pool, starts, image)
        return np.asarray(cv2.merge(list(image)) if effects.colour else image[0], dtype=np.uint8)

    def depth(self, scene: Scene, world_from_camera: Pose) -> Floats:
        """The exact z of what each pixel's centre sees, in metres; infinite for sky."""
        bands = sweep(lambda _: world_from_camera, 0.0, 0.0, self._offsets_s)
        self._draw(scene, bands, build_atlas((), (), 1), np.zeros(0, np.float32))
        nearness = cropped(self._planes[0], self.camera)
        depth_m = np.full(nearness.shape, np.inf, np.float32)
        np.divide(self._lens.ray_z, nearness, out=depth_m, where=nearness > 0)
        if self._lens.blind is not None:
            depth_m[self._lens.blind] = np.inf
        return depth_m

    def _blur(self, bands: Records) -> None:
        lens, streaks_px, exposure_s = self._lens, self._streaks_px, float(self.effects.exposure_s)
        longest_px = sensor.find_streaks(
            bands, lens.tiles, lens.offsets_from_ray, self._nearness, exposure_s, streaks_px
        )
        inner = slice(sensor.BORDER_PX, -sensor.BORDER_PX)
        for sharp, blurred in zip(self._planes, self._bordered[:, inner, inner], strict=True):
            cv2.sepFilter2D(sharp, -1, self._taps, self._taps, dst=blurred)
        if longest_px / 2 + 2 > MARGIN_PX:
            sensor.fill_border(self._bordered)
        if longest_px > sensor.MIN_STREAK_PX:
            sensor.smear(self._bordered, streaks_px, self._smear_space, self._planes)
        else:
            self._planes[:] = self._bordered[:, inner, inner]

    def _draw(self, scene: Scene, bands: Records, atlas: Atlas, sky: Floats) -> None:
        lens, faces, bins = self._lens, scene.faces, self._bins
        chosen = np.empty(len(faces), np.int64)
        chosen = chosen[: binning.in_frame(faces, bands, lens.frame_walls, chosen)]
        views = np.empty(len(chosen), binning.VIEW)
        while not binning.fill_bins(
            faces, chosen, bands, self._row_s, lens.tiles, lens.walls, views, self._found, bins
        ):
            self._found = np.zeros(2 * len(self._found), binning.SIGHTING)
        planes, found = self._planes, self._found
        raster.draw(
            faces, tuple(atlas), sky, lens.rays, bins, found, self._work, planes, self._nearness
        )
