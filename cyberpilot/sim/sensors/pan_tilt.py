"""A fixed pan-tilt camera, which sweeps its presets and points a little wrong at each."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Frame
from cyberpilot.missions.senses import View
from cyberpilot.runtime.pan_tilt import NAME, aimed
from cyberpilot.sim.chance import spread
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.settings import SimSettings

_LENS = Camera(640, 480, 1500.0, 1500.0, 319.5, 239.5, "pinhole", (-0.05, 0.0, 0.0, 0.0))
# Zoomed to 24 by 18 degrees: a far row and a near one, out from a wall and back.
_PRESETS_DEG = (
    *((pan, -30) for pan in range(-77, 78, 22)),
    *((pan, -47) for pan in range(75, -76, -30)),
)
_NETWORK_S = 0.3
_MOUNTING_DEG, _POINTING_DEG = 1.0, 0.2  # the bound of one error, and the σ of the other


class SweepingCamera:
    period_s = 1.8

    def __init__(
        self,
        config: SimSettings,
        position_m: Vec3,
        heading_deg: float,
        rng: np.random.Generator,
        scene: Scene,
        presets_deg: Sequence[tuple[float, float]] = _PRESETS_DEG,
    ) -> None:
        self._stand, self._rng, self._scene = (position_m, heading_deg), rng, scene
        self._presets = itertools.cycle(presets_deg)
        self._askew_deg = (spread(rng, _MOUNTING_DEG), spread(rng, _MOUNTING_DEG))
        focal_px = _LENS.fx * (1 + spread(rng, config.calibration.focal_spread))
        self._calibration = replace(_LENS, fx=focal_px, fy=focal_px)
        camera = config.camera
        brightness = 1 + spread(rng, camera.brightness_spread)
        effects = Effects(camera.blur_px, noise_grey=camera.noise_grey, brightness=brightness)
        self._renderer = Renderer(_LENS, effects, np.random.default_rng(rng.integers(2**63)))

    def read(self, t_s: float) -> tuple[float, View]:
        preset_deg = next(self._presets)
        true_deg = self._rng.normal(np.add(preset_deg, self._askew_deg), _POINTING_DEG).tolist()
        true = aimed(*self._stand, *true_deg)
        frame = Frame(t_s, self._renderer.render(self._scene, lambda _: true, t_s))
        believed = aimed(*self._stand, *preset_deg)
        return t_s + _NETWORK_S, View(NAME, frame, self._calibration, believed, on_board=False)
