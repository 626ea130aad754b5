"""The vision task over a simulated flight, beside a stock full-frame detector on its frames."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cyberpilot.bench.campaign import Report
from cyberpilot.bench.tags import StockDetector
from cyberpilot.config.tag_families import APRILTAG_IDS
from cyberpilot.errors import InputError
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Detections, Frame, Image, Stamped
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.vision.finder import Sightings, as_grey

MOST_CPU_SHARE = 1 / 8
FEWEST_KEPT_PERCENT = 99.0

_USUAL_FLIGHT_S = 40.0  # for the progress bar
_WRONG_SIDES = 0.25  # corners this far from the truth, on average, are not that tag's


@dataclass(slots=True)
class _Tally:
    cpu_s: list[float] = field(default_factory=list)
    errors_px: dict[tuple[float, int], Array] = field(default_factory=dict)  # by frame and id
    wrong: int = 0

    def add(self, t_s: float, sightings: Sightings, truth: dict[int, Array]) -> None:
        for tag_id, corners in sightings:
            true_px = truth.get(tag_id, np.full((4, 2), np.nan))
            errors_px = np.linalg.norm(corners - true_px, axis=1)
            if errors_px.mean() < _WRONG_SIDES * np.linalg.norm(true_px[1] - true_px[0]):
                self.errors_px[t_s, tag_id] = errors_px
            else:
                self.wrong += 1

    def corner_errors_px(self, keys: Sequence[tuple[float, int]]) -> dict[str, float]:
        """The median too, as a few tags cut by the frame's side can make most of the RMS."""
        errors = np.array([self.errors_px[key] for key in keys]) if keys else np.zeros(1)
        return {"rms": float(np.sqrt(np.mean(errors**2))), "median": float(np.median(errors))}


class _Witness:
    """Stands between the simulated camera and its renderer, to learn each frame's true corners."""

    def __init__(self, flight: Lockstep) -> None:
        world = flight.world
        self._renderer = renderer = world.camera._renderer
        self._corners_m = {
            tag.id: world.arena.world_from_file.apply_all(tag.corners_m())
            for tag in flight.scenario.markers.tags.values()
        }
        self._views: dict[float, list[Pose]] = {}
        render = renderer.render
        newest: list[Pose] = []

        def watched(scene: Scene, pose_at: Callable[[float], Pose], t_s: float) -> Image:
            half_s = renderer.effects.readout_s / 2
            newest[:] = [pose_at(t_s + half * half_s).inverse() for half in (-1, 0, 1)]
            return render(scene, pose_at, t_s)

        def stamped(delivered_s: float, frame: Sample) -> tuple[float, Sample]:
            self._views[frame.t_s] = list(newest)
            return delivered_s, frame

        renderer.render = watched  # type: ignore[method-assign]
        world.tampering["camera"] = stamped

    def corners_px(self, t_s: float, ids: set[int]) -> dict[int, Array]:
        """Each corner as it stood when its own row was exposed."""
        views, lens = self._views.pop(t_s), self._renderer.camera
        if not (known := sorted(ids & self._corners_m.keys())):
            return {}
        points_m = np.concatenate([self._corners_m[tag_id] for tag_id in known])
        top, middle, bottom = (lens.project(view.apply_all(points_m)) for view in views)
        pixels = middle
        for _ in range(3):
            row = 2 * pixels[:, 1:] / (lens.height - 1) - 1
            pixels = middle + row * (bottom - top) / 2 + row**2 * ((bottom + top) / 2 - middle)
        return dict(zip(known, pixels.reshape(-1, 4, 2), strict=True))


def stock_detector(family: str) -> StockDetector:
    if family not in APRILTAG_IDS or APRILTAG_IDS[family] > APRILTAG_IDS["tagStandard41h12"]:
        raise InputError(f"dt-apriltags cannot be run on {family}. Use markers.family=tag36h11.")
    return StockDetector(families=family, nthreads=1, quad_decimate=2.0)


def measure(
    scenario: str, seed: int, assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """Times the flight's own vision step, and then the detector, on each frame as it comes."""
    loaded = load_scenario(scenario, assignments)
    detector = stock_detector(loaded.markers.family)
    ours, stock = _Tally(), _Tally()
    theirs: dict[float, Sightings] = {}
    with Lockstep(loaded, seed) as flight:
        witness, see = _Witness(flight), flight.core.see

        def timed(frame: Frame) -> None:
            start_s = time.process_time()
            see(frame)
            between_s = time.process_time()
            tags = detector.detect(as_grey(frame.image))
            stock.cpu_s.append(time.process_time() - between_s)
            ours.cpu_s.append(between_s - start_s)
            # Its corners run the other way, and its pixels are centred at 0.5.
            theirs[frame.t_s] = [(tag.tag_id, tag.corners[::-1] - 0.5) for tag in tags]

        def score(message: Stamped) -> None:
            if isinstance(message, Detections):
                found = [(marker.id, np.array(marker.corners_px)) for marker in message.markers]
                peer = theirs.pop(message.t_s)
                truth = witness.corners_px(message.t_s, {tag_id for tag_id, _ in (*found, *peer)})
                ours.add(message.t_s, found, truth)
                stock.add(message.t_s, peer, truth)

        flight.core.see = timed  # type: ignore[method-assign]
        flight.record = score
        verdict = flight.fly(lambda t_s: report(min(t_s / _USUAL_FLIGHT_S, 1.0)))
    if not stock.errors_px:
        raise InputError(f"dt-apriltags saw no tag in '{scenario}'. Choose a flight with tags.")
    return {**_compared(ours, stock), "scenario": scenario, "flight_succeeded": verdict.success}


def _compared(ours: _Tally, stock: _Tally) -> dict[str, object]:
    both = sorted(ours.errors_px.keys() & stock.errors_px.keys())
    kept_percent = 100 * len(both) / len(stock.errors_px)
    our_px, stock_px = ours.corner_errors_px(both), stock.corner_errors_px(both)
    no_worse = all(our_px[name] <= stock_px[name] for name in our_px)
    our_ms, stock_ms = (1000 * float(np.mean(tally.cpu_s)) for tally in (ours, stock))
    share = our_ms / stock_ms
    accurate = kept_percent >= FEWEST_KEPT_PERCENT and no_worse and not ours.wrong
    return {
        "ours": our_ms,
        "baseline": stock_ms,
        "unit": "ms of CPU per frame",
        "baseline_name": "dt-apriltags on the whole frame, at decimation 2, on one thread",
        "cpu_share": share,
        "p99_ms": 1000 * float(np.percentile(ours.cpu_s, 99)),
        "frames": len(ours.cpu_s),
        "detections": len(ours.errors_px),
        "baseline_detections": len(stock.errors_px),
        "kept_percent": kept_percent,
        "wrong_tags": ours.wrong,
        "corner_error_px": our_px,
        "baseline_corner_error_px": stock_px,
        "passed": share <= MOST_CPU_SHARE and accurate,
    }
