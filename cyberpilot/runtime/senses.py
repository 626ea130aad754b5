"""The cameras and the gripper that only missions use, each in a process of its own."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol, runtime_checkable

from cyberpilot.config.aircraft import MissionCamera
from cyberpilot.config.depth import DepthDevice
from cyberpilot.config.gripper import GripperDevice
from cyberpilot.drivers.gripper import MagnetMemory
from cyberpilot.drivers.opening import open_camera, open_gripper
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.geometry import mount
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Magnet, Stamped
from cyberpilot.missions.senses import Depth, SenseTrouble, View
from cyberpilot.runtime.child import Child, Parent
from cyberpilot.runtime.devices import Slot
from cyberpilot.runtime.ring import Ring

GRIPPER = "gripper"
GRIPPER_HZ = 20.0

_RING_BYTES = 8_000_000
_CAPTURE_S = 0.5
_RESTART_S = 5.0


class Source(Protocol):
    def capture(self, timeout_s: float) -> Stamped | None: ...

    def close(self) -> None: ...


@runtime_checkable
class Switched(Protocol):
    def take(self, order: Magnet) -> None: ...


@dataclass(frozen=True)
class Sense:
    """`opener` is pickled, and called in the new process. Without one, a simulator fills `ring`."""

    name: str
    opener: Callable[[], Source] | None = None
    rate_hz: float = 10.0
    ring: str = ""


def check_name(sense: str) -> str:
    """What the pre-flight checks call it."""
    return sense if sense == GRIPPER else f"{sense} camera"


def gripper_sense(device: GripperDevice) -> Sense:
    return Sense(GRIPPER, partial(open_gripper, device, MagnetMemory()), GRIPPER_HZ)


class DepthSense:
    def __init__(self, device: DepthDevice, folder: Path) -> None:
        from cyberpilot.mapping.depth_source import open_depth  # not in the core process

        source = open_depth(device, folder)
        assert source is not None
        self._source, self.close = source, source.close

    def capture(self, timeout_s: float) -> Depth | None:
        frame = self._source.capture(timeout_s)
        return Depth(frame, self._source.camera) if frame else None


class CameraSense:
    def __init__(self, settings: MissionCamera, folder: Path) -> None:
        size_px = (settings.device.width, settings.device.height)
        self._name, self._lens = (
            settings.facing,
            read_camera(folder / settings.calibration, size_px),
        )
        if (self._lens.width, self._lens.height) != size_px:
            raise InputError(
                f"{settings.calibration} is for another size than second_camera.device"
            )
        turn = mount.body_from_camera(settings.facing, settings.trim_deg)
        self._mount = Pose(settings.position_m, turn)
        self._camera = open_camera(settings.device, settings.readout_s)
        self.close = self._camera.close

    def capture(self, timeout_s: float) -> View | None:
        frame = self._camera.capture(timeout_s)
        return View(self._name, frame, self._lens, self._mount) if frame else None


class Senses:
    """The mission process's end. A process that dies is reported, and started again."""

    def __init__(self, instance: str, senses: Sequence[Sense]) -> None:
        self._instance = instance
        self._rings = [Ring(sense.ring) for sense in senses if sense.ring]
        self._senses = {sense.name: sense for sense in senses if sense.opener}
        self._children = {name: self._start(name) for name in self._senses}
        self._restart_s: dict[str, float] = {}

    def send(self, said: Iterable[Stamped]) -> None:
        """Passes the magnet's orders to the gripper, if a real one is fitted."""
        if gripper := self._children.get(GRIPPER):
            for message in said:
                if isinstance(message, Magnet):
                    gripper.send(message)

    def receive(self) -> list[Stamped]:
        sources: list[Ring | Child] = [*self._rings, *self._children.values()]
        news = [message for source in sources for message in source.receive()[-2:]]
        now_s = time.monotonic()
        self._restart(now_s)
        dead = [name for name, child in self._children.items() if not child.alive]
        return news + [self._bury(name, now_s) for name in dead]

    def close(self) -> None:
        for child in self._children.values():
            child.close()

    def _start(self, name: str) -> Child:
        address = f"/{self._instance}-{name}"
        return Child(address, watch, self._senses[name], up_ring_bytes=_RING_BYTES)

    def _bury(self, name: str, now_s: float) -> SenseTrouble:
        self._children.pop(name).close()
        self._restart_s[name] = now_s + _RESTART_S
        return SenseTrouble(
            now_s, name, f"the {check_name(name)}'s process has died, and is being started again"
        )

    def _restart(self, now_s: float) -> None:
        for name in [name for name, due_s in self._restart_s.items() if now_s >= due_s]:
            try:
                self._children[name] = self._start(name)
                del self._restart_s[name]
            except OSError:  # out of memory, perhaps, which must not end the mission too
                self._restart_s[name] = now_s + _RESTART_S


def watch(parent: Parent, sense: Sense) -> None:
    assert sense.opener is not None
    slot = Slot(sense.opener)
    order: Magnet | None = None

    def serve(source: Source) -> Stamped | None:
        if order and isinstance(source, Switched):
            source.take(order)
        return source.capture(_CAPTURE_S)

    while not parent.finished:
        now_s = time.monotonic()
        if message := slot.use(now_s, serve):
            parent.send(message)
        elif slot.problem:
            parent.send(SenseTrouble(now_s, sense.name, slot.problem))
        time.sleep(max(now_s + 1 / sense.rate_hz - time.monotonic(), 0.0))
        order = [order, *parent.receive()][-1]
    slot.close()
