"""The CPU that the whole flight stack uses over a real-time flight."""

import time
from collections.abc import Sequence

from cyberpilot.bench.campaign import Report
from cyberpilot.bench.vision import stock_detector
from cyberpilot.messages import Frame, Image
from cyberpilot.runtime.processes import cpu_s, family_of
from cyberpilot.runtime.scheduling import deadlines
from cyberpilot.sim.realtime.flight import RealTime
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.sensors import Sample
from cyberpilot.vision.finder import as_grey

MOST_SHARE = 1 / 2

_SETTLED_S = 3.0  # the processes beside the core have started by then
_TIMED_S = 30.0
_DETECTOR_FPS = 30
_FRAME_STRIDE = 10


def measure(
    scenario: str, seed: int, assignments: Sequence[str], report: Report
) -> dict[str, object]:
    """The baseline is a stock detector alone at 30 fps, timed on a tenth of the same frames."""
    loaded = load_scenario(scenario, assignments)
    detector = stock_detector(loaded.markers.family)
    images: list[Image] = []
    with RealTime(loaded, seed, "model") as flight:
        timeline, seen = flight.world.timeline, 0

        def keep(delivered_s: float, frame: Sample) -> tuple[float, Sample]:
            nonlocal seen
            seen += 1
            if seen % _FRAME_STRIDE == 0 and isinstance(frame, Frame):
                images.append(frame.image)
            return delivered_s, frame

        while timeline.t_s < _SETTLED_S:
            flight.run_on()
        flight.world.tampering["camera"] = keep
        names = {
            pid: "core" if pid == flight.pilot_pid else words[4].rpartition("-")[2]
            for pid, words in family_of(flight.pilot_pid).items()
        }
        start_s, used_s = time.monotonic(), {pid: cpu_s(pid) for pid in names}
        while timeline.t_s < _SETTLED_S + _TIMED_S and not flight.over:
            flight.run_on()
            report((timeline.t_s - _SETTLED_S) / _TIMED_S)
        elapsed_s = time.monotonic() - start_s
        ours = {
            names[pid]: 1000 * (cpu_s(pid) - was_s) / elapsed_s for pid, was_s in used_s.items()
        }
        kept_up = elapsed_s < 1.02 * (timeline.t_s - _SETTLED_S)
        complaints = [event.text for event in flight.events if event.severity == "error"]
        flew = any(row.reference_m for row in flight.truth) and not complaints
    start_s = time.process_time()
    for image, _ in zip(images, deadlines(time.monotonic, 0.0, 1 / _DETECTOR_FPS), strict=False):
        detector.detect(as_grey(image))
    baseline = 1000 * _DETECTOR_FPS * (time.process_time() - start_s) / max(len(images), 1)
    share = sum(ours.values()) / baseline
    return {
        "ours": sum(ours.values()),
        "baseline": baseline,
        "unit": "ms of CPU per s",
        "passed": share <= MOST_SHARE and flew and kept_up,
        "cpu_share": share,
        "processes": ours,
        "scenario": loaded.name,
        "flew": flew,
        "simulator_kept_up": kept_up,
    }
