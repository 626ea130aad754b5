"""The voxel map's accuracy and cost, on simulated depth from known poses."""

import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import cast

import numpy as np
from scipy import ndimage

from cyberpilot.geometry import rotations
from cyberpilot.geometry.depth_camera import LOOKING_FORWARD, DepthCamera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.files.saved import load_map, save_map
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import DepthFrame
from cyberpilot.sim import settings
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.render.shapes import Box, Cylinder, Panel, Shape
from cyberpilot.sim.render.textures import Material
from cyberpilot.sim.sensors import ranging
from cyberpilot.sim.vehicle import Vehicle

ARENA = Grid.covering((0.0, 0.0, 0.0), (20.0, 10.0, 3.0), 0.1)
TENFOLD = Grid.covering((0.0, 0.0, 0.0), (50.0, 40.0, 3.0), 0.1)
MOST_GROWTH = 10.0
LEAST_GAP_M = 0.7  # of a 1 m gap: the airframe is 0.56 m wide

_TIMING_SLACK = 1.5  # a larger map falls out of the processor's caches
_FRAMES, _FRAMES_PER_FIELD = 160, 3
_HEIGHT_M = 1.2
_Views = list[tuple[DepthFrame, Pose]]


def measure(seed: int, report: Callable[[float], None]) -> dict[str, object]:
    """A flight at 1 m/s past five 20 cm columns and through a 1 m gap, with no floor plan."""
    rng = np.random.default_rng(seed)
    lane_m, wall_m = rng.uniform(4.5, 5.5), rng.uniform(13.0, 14.0)
    columns = [
        (4 + 1.6 * n + rng.random(), lane_m + (-1) ** n * rng.uniform(0.6, 1.5)) for n in range(5)
    ]
    grey = Material()
    shapes: list[Shape] = [Panel(200.0, 200.0, grey)]
    shapes += [Cylinder(0.1, 3.0, grey, Pose((x, y, 1.5))) for x, y in columns]
    shapes += [Box((0.4, 4, 3), grey, Pose((wall_m, lane_m + y, 1.5))) for y in (-2.5, 2.5)]
    scene = Scene(shapes)
    camera = reference_camera()
    views = list(_fly(CarriedCamera(scene, rng), lane_m))
    _costs(ARENA, camera, views[:4])  # compiles
    report(0.2)
    voxels, small = _costs(ARENA, camera, views)
    report(0.5)
    large = _costs(TENFOLD, camera, views)[1]
    growth = {name: large[name] / small[name] for name in small}

    occupancy, field = voxels.occupancy(), voxels.distance_field()
    scipy_ms = min(
        _ms(lambda: ndimage.distance_transform_edt(~occupancy.blocked)) for _ in range(3)
    )
    found = int((field.clearance_m([(x, y, _HEIGHT_M) for x, y in columns]) < 0.1).sum())
    across = [(wall_m, lane_m + y, _HEIGHT_M) for y in np.linspace(-0.3, 0.3, 61)]
    gap_m = 2 * float(field.clearance_m(across).max())
    blocked = np.argwhere(occupancy.blocked).tolist()
    strays_m = [scene.clearance(ARENA.centre_m((i, j, k))) for i, j, k in blocked]
    scales = all(
        times <= MOST_GROWTH * (_TIMING_SLACK if name.endswith("_ms") else 1.05)
        for name, times in growth.items()
    )
    return {
        "ours": small["refresh_ms"],
        "baseline": scipy_ms,
        "unit": "ms of CPU to bring the distance field up to date",
        "passed": scales and found == len(columns) and gap_m >= LEAST_GAP_M,
        "columns_found": found,
        "gap_left_m": gap_m,
        "farthest_stray_cell_m": max(strays_m, default=0.0),
        "arena": small,
        "ten_arenas": large,
        "growth": growth,
    }


def reference_camera() -> DepthCamera:
    return ranging.depth_calibration(settings.Depth())


class CarriedCamera:
    """The simulated aircraft's depth camera, held wherever it is wanted."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._carrier = SimpleNamespace(pose=Pose())
        self._sensor = ranging.DepthCamera(
            settings.Depth(), rng, cast(Vehicle, self._carrier), scene
        )

    def view(self, world_from_body: Pose) -> tuple[DepthFrame, Pose]:
        self._carrier.pose = world_from_body
        return self._sensor.read(0.0)[1].frame, world_from_body @ LOOKING_FORWARD


def _fly(carried: CarriedCamera, lane_m: float) -> Iterator[tuple[DepthFrame, Pose]]:
    for n in range(_FRAMES):
        sway = rotations.from_euler(
            0.05 * math.sin(n / 3), 0.1 * math.sin(n / 5), 0.4 * math.sin(n / 9)
        )
        yield carried.view(Pose((1 + n / 10, lane_m, _HEIGHT_M), sway))


def _costs(grid: Grid, camera: DepthCamera, views: _Views) -> tuple[VoxelMap, dict[str, float]]:
    voxels = VoxelMap(grid)
    voxels.distance_field()
    insert_ms = refresh_ms = 0.0
    for n, (frame, pose) in enumerate(views, 1):
        insert_ms += _ms(partial(voxels.insert, frame, camera, pose))
        if n % _FRAMES_PER_FIELD == 0:
            refresh_ms += _ms(voxels.distance_field)
    occupancy = voxels.occupancy()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arena.cpmap"
        costs = {
            "insert_ms": insert_ms / len(views),
            "refresh_ms": refresh_ms / (len(views) // _FRAMES_PER_FIELD),
            "whole_field_ms": min(_ms(lambda: DistanceField.of(occupancy)) for _ in range(3)),
            "save_ms": min(_ms(lambda: save_map(path, voxels)) for _ in range(3)),
            "load_ms": min(_ms(lambda: load_map(path)) for _ in range(3)),
        }
    tracemalloc.start()
    try:
        again = VoxelMap(grid, occupancy)
        again.distance_field()
        again.unmapped()
        costs["peak_mb"] = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    return voxels, costs


def _ms(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return 1000 * (time.process_time() - start_s)
