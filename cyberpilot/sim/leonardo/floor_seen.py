"""How much of the floor the downward camera has truly had in its picture."""

import math

import numpy as np

from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.scenario import Scenario

_CELL_M = 0.2
_EVERY_S = 0.2  # no more often than a mission is given pictures
_ABOVE_M = 0.01  # the floor, so that it does not hide itself


class FloorSeen:
    """All floor that nothing stands on counts as reachable, as every gap can be flown."""

    def __init__(self, scenario: Scenario, scene: Scene) -> None:
        self._scene, self._looked_s = scene, -math.inf
        x, y = (
            np.arange(_CELL_M - side_m, side_m, 2 * _CELL_M) / 2
            for side_m in scenario.arena.size_m[:2]
        )
        points_m = [(float(i), float(j), _ABOVE_M) for i in x for j in y]
        self._unseen_m = np.array([at for at in points_m if scene.clearance(at, 0.0) > 0])
        self._count = len(self._unseen_m)
        camera, fitted = scenario.sim.camera, scenario.settings.camera
        size, middle = (camera.width, camera.height), (camera.width / 2, camera.height / 2)
        focal_px, distortion = camera.focal_px, (camera.k1, 0.0, 0.0, 0.0)
        self._lens = Camera(*size, focal_px, focal_px, *middle, camera.model, distortion)
        self._widest = float(np.linalg.norm(self._lens.normalise(np.zeros((1, 2)))))
        turn = mount.body_from_camera(fitted.facing, fitted.trim_deg)
        self._mount = Pose(fitted.position_m, turn)

    @property
    def share(self) -> float:
        return 1 - len(self._unseen_m) / self._count

    def look(self, t_s: float, world_from_body: Pose) -> None:
        if t_s - self._looked_s < _EVERY_S:
            return
        self._looked_s, camera = t_s, world_from_body @ self._mount
        local_m = camera.inverse().apply_all(self._unseen_m)
        near = np.flatnonzero(np.hypot(*local_m.T[:2]) < self._widest * local_m[:, 2])
        if not len(near):
            return
        pixels = self._lens.project(local_m[near])
        near = near[((pixels >= 0) & (pixels < (self._lens.width, self._lens.height))).all(axis=1)]
        rays_m = self._unseen_m[near] - camera.position_m
        clear = [
            self._scene.cast(camera.position_m, ray_m) >= math.hypot(*ray_m)
            for ray_m in rays_m.tolist()
        ]
        self._unseen_m = np.delete(self._unseen_m, near[np.array(clear, bool)], axis=0)
