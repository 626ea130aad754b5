"""The tag survey: of a simulated room, which is then flown in, and of a real one."""

import math
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from cyberpilot.bench.campaign import Report
from cyberpilot.bench.expectations import read_expected
from cyberpilot.bench.tags import Expected
from cyberpilot.config.settings import CameraSettings
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import write_camera
from cyberpilot.formats.marker_map_file import MarkerMapTable
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.sim.arena import Arena, lay_out
from cyberpilot.sim.chance import stream
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import Scenario, load_scenario
from cyberpilot.sim.sensors.camera import RenderedCamera
from cyberpilot.sim.vehicle import Vehicle
from cyberpilot.survey import keyframes
from cyberpilot.survey.first_guess import guess_tags
from cyberpilot.survey.footage import Footage, Shot
from cyberpilot.survey.request import Request, run_survey
from cyberpilot.survey.results import Survey
from cyberpilot.survey.sightings import gather
from cyberpilot.survey.solve import solve
from cyberpilot.survey.sources import add_sources, find_sources

_TARGET_M = 0.01
_WALK_S = 48.0
_ROOM_M = (6.0, 5.0, 2.6)
_START_M = (-1.0, -1.0)

_REAL = Path("sequences", "picam_tag_room")
_REAL_CAMERA = Camera(832, 608, 646.79, 648.01, 402.37, 301.75)  # its author's, with no distortion
_REAL_FAMILY = "tagStandard41h12"
_REAL_SIZE_M = 0.1  # not known. It scales the map, and changes no error in pixels.
_REAL_GROUPS = 3


def measure(data: Path, seeds: Sequence[int], report: Report) -> dict[str, object]:
    real = real_room(data)
    rooms: list[dict[str, Any]] = []
    for seed in seeds:
        report((len(rooms) + 0.2) / (len(seeds) + 0.2))
        rooms.append(simulated_room(seed))
    good = all(room["tags"] == 20 and room["square_flown"] for room in rooms)
    worst_mm = max(room["rms_mm"] for room in rooms)
    parted = len(real["reference"]["groups"]) == _REAL_GROUPS
    return {
        "ours": worst_mm,
        "baseline": max(room["baseline_rms_mm"] for room in rooms),
        "unit": "mm RMS of tag centres after a rigid alignment, in the worst room",
        "baseline_name": "single tags' poses averaged over the same frames, not bundle-adjusted",
        "simulated": rooms,
        "real": real,
        "passed": good and parted and worst_mm <= 1000 * _TARGET_M,
    }


def room_scenario() -> Scenario:
    """`square` with 20 tags: 12 under its path, 2 small ones to land by, and 6 on the walls."""
    steps = [(i, j) for i in range(4) for j in range(4) if {i, j} & {0, 3}]
    floor = [(_START_M[0] + 2 * i / 3, _START_M[1] + 2 * j / 3, 0.16) for i, j in steps]
    floor += [(_START_M[0] + dx, _START_M[1] + dy, 0.06) for dx, dy in ((0.15, 0), (-0.11, 0.11))]
    x, y = _ROOM_M[0] / 2, _ROOM_M[1] / 2
    walls = [(x, 0.3, 0.9, 180), (1.0, y, 0.6, 270), (-1.1, y, 1.0, 270)]
    walls += [(-x, -0.2, 0.7, 0), (-0.9, -y, 0.8, 90), (1.2, -y, 0.5, 90)]
    tags: list[dict[str, Any]] = [
        {"on": "floor", "position_m": (x, y, 0), "size_m": size_m, "top_deg": 47 * n % 360}
        for n, (x, y, size_m) in enumerate(floor)
    ]
    tags += [{"on": "wall", "position_m": at, "facing_deg": deg} for *at, deg in walls]
    table = {"size_m": 0.16, "tags": [{"id": n, **tag} for n, tag in enumerate(tags)]}
    square = load_scenario("square")
    arena = square.arena.model_copy(update={"size_m": _ROOM_M, "start_m": _START_M})
    return replace(square, arena=arena, markers=MarkerMapTable.model_validate(table).build())


class Walker:
    """Carries the camera twice round the room: looking across it, then down at the floor tags."""

    def __init__(self, seed: int, world_from_room: Pose) -> None:
        rng = stream(seed, "walker")
        self._world_from_room = world_from_room
        self._first_rad = rng.uniform(0, math.tau)
        self._phases = rng.uniform(0, math.tau, (4, 6))
        # Glances, sway, footsteps and the hand's tremor: in hertz, metres and radians.
        self._hz = np.array((0.17, 0.6, 1.8, 8.0))[:, None] * rng.uniform(0.8, 1.2, (4, 6))
        sizes = ((0.08, 0.08), (0.03, 0.03), (0.01, 0.008), (0.0003, 0.001))
        self._sizes = np.repeat(sizes, 3, axis=1)
        self.pose = self.pose_at(0.0)

    def pose_at(self, t_s: float) -> Pose:
        wobble = (self._sizes * np.sin(math.tau * self._hz * t_s + self._phases)).sum(axis=0)
        round_rad = self._first_rad + 2 * math.tau * t_s / _WALK_S
        down = (1 + math.tanh(t_s / 1.5 - _WALK_S / 3)) / 2
        place_m = np.add((1.9 * math.cos(round_rad), 1.7 * math.sin(round_rad), 1.4), wobble[:3])
        aim_rad = np.add((0.0, math.radians(24 + 24 * down), round_rad + math.pi - 0.6), wobble[3:])
        return self._world_from_room @ Pose(rotations.vec3(place_m), rotations.from_euler(*aim_rad))


def film(scenario: Scenario, arena: Arena, seed: int, video: Path) -> Camera:
    """Writes a Motion JPEG video, and returns the imperfect calibration of its camera."""
    walker = cast(Vehicle, Walker(seed, arena.world_from_file))  # a camera only asks for poses
    rng = stream(seed, "camera")
    camera = RenderedCamera(scenario.sim, CameraSettings(), 0, rng, walker, arena.scene)
    size_px = (camera.calibration.width, camera.calibration.height)
    codec = cv2.VideoWriter.fourcc(*"MJPG")
    writer = cv2.VideoWriter(str(video), cv2.CAP_OPENCV_MJPEG, codec, 1 / camera.period_s, size_px)
    for t_s in np.arange(0, _WALK_S, camera.period_s):
        if delivered := camera.read(t_s):
            writer.write(cv2.cvtColor(delivered[1].image, cv2.COLOR_GRAY2BGR))
    writer.release()
    return camera.calibration


def simulated_room(seed: int) -> dict[str, Any]:
    scenario = room_scenario()
    arena = lay_out(scenario.arena, scenario.markers, 0.0, seed)
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder, "walk.avi")
        footage = Footage(film(scenario, arena, seed, video), scenario.markers.family)
        start_s = time.process_time()
        add_sources(footage, find_sources([video]), lambda _: None)
    sizes_m = {tag.id: tag.size_m for tag in scenario.markers.tags.values()}
    found_s = time.process_time()
    survey = solve(footage, sizes_m)
    solved_s = time.process_time()
    group = survey.groups[0]
    ours_m, true_m = (_centres_m(each, group.ids) for each in (group.markers, arena.true_markers))
    turn, errors_m = aligned(ours_m, true_m)
    sigmas_m = np.array([each.sigma_m for each in group.tags])
    with Lockstep(scenario, seed, markers=_slid_onto(group.markers, ours_m, true_m)) as flight:
        verdict = flight.fly()
    return {
        "seed": seed,
        "tags": len(group.tags),
        "rms_mm": 1000 * _rms(errors_m),
        "worst_mm": 1000 * float(errors_m.max()),
        "predicted_rms_mm": 1000 * _rms(sigmas_m),
        "error_over_sigma_rms": _rms(errors_m / sigmas_m),
        "baseline_rms_mm": 1000
        * _rms(_unadjusted_errors_m(footage, group.ids, arena.true_markers)),
        "level_by": group.level.by,
        "tilt_deg": math.degrees(math.acos(min(turn[2, 2], 1.0))),
        "height_rms_mm": 1000 * _rms(ours_m[:, 2] - true_m[:, 2]),
        "held_out_rms_px": survey.held_out_rms_px,
        "readout_ms": 1000 * group.lens["readout_s"],
        "frames": survey.pictures,
        "frames_fitted": len(group.cameras_m),
        "finding_cpu_s": found_s - start_s,
        "solving_cpu_s": solved_s - found_s,
        "square_flown": verdict.success,
        "square_verdict": verdict.reason,
        "landing_error_m": verdict.metrics.get("landing_error_m"),
    }


def aligned(ours_m: Array, true_m: Array) -> tuple[Array, Array]:
    """The turn of the best rigid motion, with no change of scale, and the distances left."""
    ours_m, true_m = ours_m - ours_m.mean(axis=0), true_m - true_m.mean(axis=0)
    turn = Rotation.align_vectors(true_m, ours_m)[0].as_matrix()
    return turn, np.linalg.norm(ours_m @ turn.T - true_m, axis=1)


def _centres_m(markers: MarkerMap, ids: Sequence[int]) -> Array:
    return np.array([markers.tags[tag_id].world_from_tag.position_m for tag_id in ids])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _slid_onto(markers: MarkerMap, ours_m: Array, true_m: Array) -> MarkerMap:
    """In the referee's heading and origin, which are a choice. Tilt, floor and scale stay ours."""
    ours, true = (points[:, 0] + 1j * points[:, 1] for points in (ours_m, true_m))
    yaw_rad = float(np.angle(np.vdot(ours - ours.mean(), true - true.mean())))
    shift = complex(true.mean() - ours.mean() * np.exp(1j * yaw_rad))
    slide = Pose((shift.real, shift.imag, 0.0), rotations.from_yaw(yaw_rad))
    tags = {i: replace(t, world_from_tag=slide @ t.world_from_tag) for i, t in markers.tags.items()}
    return replace(markers, tags=tags)


def _unadjusted_errors_m(footage: Footage, ids: list[int], truth: MarkerMap) -> Array:
    camera, shots = footage.camera, footage.shots
    t_s = keyframes.times_s(shots, camera.width)
    sizes_m = {tag.id: tag.size_m for tag in truth.tags.values()}  # ids count from 0, as rows do
    chosen = keyframes.choose(shots, t_s, camera.width)
    seen = gather(camera, shots, t_s, chosen, sizes_m, lambda _: None)
    assert seen is not None
    poses = guess_tags(seen[np.isin(seen.tag, ids)].linking(), len(sizes_m))
    return aligned(poses[ids, :3, 3], _centres_m(truth, ids))[1]


def reference_footage(data: Path) -> Footage:
    footage = Footage(_REAL_CAMERA, _REAL_FAMILY)
    entries = read_expected(data / _REAL, dict[str, Expected], "detections.json")
    for name, entry in sorted(entries.items()):
        if entry.corners is None:
            raise InputError(f"{data / _REAL}: {name} has no corners. Mend detections.json.")
        # The reference starts at the bottom left, and counts from the first pixel's corner.
        corners_px = np.array(entry.corners).reshape(-1, 4, 2)[:, ::-1] - 0.5
        footage.add(Shot(Path(name).name, tuple(entry.ids), corners_px))
    return footage


def real_room(data: Path) -> dict[str, Any]:
    footage = reference_footage(data)
    sizes_m = {tag_id: _REAL_SIZE_M for shot in footage.shots for tag_id in shot.ids}
    with tempfile.TemporaryDirectory() as folder:
        write_camera(camera_file := Path(folder, "camera.toml"), _REAL_CAMERA)
        request = Request(camera_file, _REAL_FAMILY, _REAL_SIZE_M)
        pictured = run_survey(find_sources([data / _REAL / "frames"]), request, lambda _: None)
    return {"reference": _summary(solve(footage, sizes_m)), "pictures": _summary(pictured)}


def _summary(survey: Survey) -> dict[str, Any]:
    return {
        "held_out_rms_px": survey.held_out_rms_px,
        "groups": [
            {
                "ids": group.ids,
                "rms_px": group.rms_px,
                "held_out_rms_px": group.held_out and group.held_out.rms_px,
                "held_out_frames": group.held_out.pictures if group.held_out else 0,
            }
            for group in survey.groups
        ],
        "gaps": survey.as_json()["gaps"],
        "left_out": [tag.id for tag in survey.left_out],
        "outliers": len(survey.outliers),
    }
