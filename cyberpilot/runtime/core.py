"""The tasks of the flight process, and the state that they share.

Each method is one step of one task, and is told the time. On the aircraft each has a thread; the
lockstep simulator calls them in turn. A step holds the lock only to copy state in or out, and
notes its inputs while it holds it, so the log has them in an order that replays exactly.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import TypeVar

import cv2

from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.drivers.interfaces import Imu
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.link.protocol import StatusReader, encode_command
from cyberpilot.messages import (
    Battery,
    Command,
    Detections,
    Event,
    Frame,
    ImuSample,
    Measurement,
    MixerState,
    MixerStatus,
    Order,
    PilotOutput,
    PilotState,
    Readiness,
    Severity,
    Stamped,
    Tick,
)
from cyberpilot.pilot.pilot import Pilot
from cyberpilot.runtime.checks import Facts, Host, checklist, first_problem
from cyberpilot.runtime.devices import Devices
from cyberpilot.runtime.hindsight import REMEMBERED_ESTIMATES
from cyberpilot.runtime.rwlock import ReadersWriterLock
from cyberpilot.runtime.sight import Sight
from cyberpilot.vision.finder import RunAll

FUSION_HZ = 200
LINK_HZ = 2 * CONTROL_HZ
SENSORS_HZ = 50
CHECK_HZ = 4
LINK_LAG_S = 0.005  # after the control step, so that a fresh command is waiting

_PICTURE_PERIOD_S = 3.0
_NEWS = 200
_BACKLOG = 20_000  # messages kept for a task that has stalled; older ones are dropped

Item = TypeVar("Item")


def drain(queue: deque[Item]) -> Iterator[Item]:
    """What is there now. Another thread may go on appending."""
    for _ in range(len(queue)):
        yield queue.popleft()


class Core:
    def __init__(self, header: Header, devices: Devices, run_all: RunAll | None = None) -> None:
        self.records: deque[Stamped] = deque(maxlen=_BACKLOG)  # for the log, in order
        self.orders: deque[Order] = deque(maxlen=_BACKLOG)  # for the next control step
        self.news: deque[Stamped] = deque(maxlen=_NEWS)  # for the mission and the station
        self.view: tuple[Frame, Detections] | None = None  # the newest
        cv2.setNumThreads(1)  # its own pool is not real-time, and is slower on pictures this small
        self._header, self._devices = header, devices
        self._pilot = Pilot(header.settings, header.camera, header.markers)
        self._sight = Sight(header, run_all)
        self.measurements: deque[Measurement] = deque(maxlen=_BACKLOG)
        self._status_reader = StatusReader()
        self._lost_samples = 0
        self._picture_t_s = self._listed_s = -math.inf
        self.newest: dict[str, Stamped | None] = dict.fromkeys(devices.sensors)
        self._problems: dict[str, str] = {}
        self._readiness = Readiness(0.0, "the pre-flight checks have not run yet")
        self.orders.append(self._readiness)

        self._lock = ReadersWriterLock()
        self._estimate = Estimate()
        self._estimates: deque[Estimate] = deque(maxlen=REMEMBERED_ESTIMATES)
        self._mixer: MixerStatus | None = None
        self._command: Command | None = None

    @property
    def mixer(self) -> MixerStatus | None:
        with self._lock.reading:
            return self._mixer

    def take_news(self) -> list[Stamped]:
        return list(drain(self.news))

    def engaged(self, now_s: float) -> bool:
        """An old report does not count: with no commands, the mixer has fallen back by now."""
        mixer = self.mixer
        return mixer is not None and mixer.state is MixerState.ENGAGED and now_s - mixer.t_s < 1

    def capture(self, now_s: float, timeout_s: float) -> Frame | None:
        # Opening or closing a Pi camera holds the interpreter, and would stop every other task.
        at_leisure = not self.engaged(now_s)
        return self._devices.camera.use(now_s, lambda camera: camera.capture(timeout_s), at_leisure)

    def see(self, frame: Frame) -> None:
        with self._lock.reading:
            estimates = tuple(self._estimates)
        if not (measurements := self._sight.see(frame, estimates)):
            return
        self.measurements.extend(measurements)
        if estimates and (warning := self._sight.texture_warning(measurements, estimates[-1])):
            self.say(frame.t_s, Severity.WARNING, warning)
        self.view = (frame, self._sight.detections)
        if abs(frame.t_s - self._picture_t_s) >= _PICTURE_PERIOD_S:
            self._picture_t_s = frame.t_s
            self.records.append(frame)

    def poll_sensors(self, now_s: float) -> None:
        for name, slot in self._devices.sensors.items():
            for sample in slot.use(now_s, lambda device: device.read()) or ():
                self.newest[name] = sample
                if isinstance(sample, Battery):
                    self.orders.append(sample)
                else:
                    self.measurements.append(sample)

    def fuse(self, now_s: float) -> None:
        samples = self._devices.imu.use(now_s, partial(self._read_imu, now_s)) or []
        # The others go between IMU samples: after those that span them, and before one that
        # shows their effect.
        taken = [*samples[:-1], *drain(self.measurements), *samples[-1:]]
        fusion = self._pilot.fusion
        for measurement in taken:
            fusion.take(measurement)
        with self._lock.writing:
            self._estimate, self._mixer = fusion.estimate, fusion.mixer
            self._estimates.append(self._estimate)
            self.records.extend(taken)

    def _read_imu(self, now_s: float, imu: Imu) -> list[ImuSample]:
        samples = imu.read()
        lost, self._lost_samples = imu.lost_samples - self._lost_samples, imu.lost_samples
        if lost > 0:
            self.say(now_s, Severity.WARNING, f"{lost} IMU samples were lost")
        return samples

    def decide(self, now_s: float) -> list[PilotOutput]:
        """The control step. Its outputs take effect when they are passed to `publish`."""
        orders = list(drain(self.orders))
        with self._lock.reading:
            estimate, mixer = self._estimate, self._mixer
            self.records.extend((*orders, Tick(now_s)))
        commander = self._pilot.commander
        for order in orders:
            commander.take(order)
        outputs = commander.step(now_s, estimate, mixer)
        self.records.extend(outputs)
        self.news.extend(output for output in outputs if isinstance(output, Event))
        return outputs

    def publish(self, outputs: list[PilotOutput]) -> PilotState:
        command = next(output for output in outputs if isinstance(output, Command))
        with self._lock.writing:
            self._command = command
        return next(output for output in outputs if isinstance(output, PilotState))

    def link(self, now_s: float) -> None:
        with self._lock.reading:
            command = self._command
        port = self._devices.mixer
        if command is not None:
            port.use(now_s, lambda line: line.write(encode_command(command)))
        received = port.use(now_s, lambda line: line.read()) or b""
        self.measurements.extend(self._status_reader.feed(now_s, received))

    def check(self, now_s: float, host: Host) -> None:
        """Runs the pre-flight checks, which gate engaging, and notes devices that come and go."""
        before, self._problems = self._problems, self._devices.problems()
        for name in sorted(self._problems.keys() - before.keys()):
            self.say(now_s, Severity.ERROR, f"Lost the {name}: {self._problems[name]}")
        for name in sorted(before.keys() - self._problems.keys()):
            self.say(now_s, Severity.INFO, f"The {name} is back")
        facts = self.facts(now_s, host)
        if abs(now_s - self._listed_s) >= 1:
            self._listed_s = now_s
            self.news.append(checklist(facts))
        problem = first_problem(facts)
        if problem != self._readiness.problem:
            self._readiness = Readiness(now_s, problem)
            self.orders.append(self._readiness)

    def facts(self, now_s: float, host: Host) -> Facts:
        with self._lock.reading:
            estimate, mixer = self._estimate, self._mixer
        return Facts(
            now_s,
            self._header,
            host,
            self._devices.problems(),
            estimate,
            mixer,
            self._status_reader.wrong_version > 0,
            self._sight.frame_size,
            self._sight.detections,
            dict(self.newest),
        )

    def say(self, now_s: float, severity: Severity, text: str) -> None:
        self.records.append(event := Event(now_s, severity, text))
        self.news.append(event)

    def close(self) -> None:
        self._sight.close()
        self._devices.close()
