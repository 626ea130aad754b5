"""The simulator's side of a real-time flight: it keeps the world up with the clock."""

import contextlib
import gc
import heapq
import os
import tempfile
import time
import tty
from collections.abc import Callable
from pathlib import Path

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.errors import InputError
from cyberpilot.feed.client import Client, NoPilot
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Verdict
from cyberpilot.messages import Answer
from cyberpilot.runtime import ring, scheduling
from cyberpilot.runtime.child import Child
from cyberpilot.runtime.logger import logs_in
from cyberpilot.runtime.ring import Ring
from cyberpilot.runtime.senses import Sense
from cyberpilot.runtime.service import Job, remove_shared_memory
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.game import Game
from cyberpilot.sim.mixer import MIXER_KINDS, open_mixer
from cyberpilot.sim.realtime import aircraft
from cyberpilot.sim.realtime.desk import DeskMixer
from cyberpilot.sim.scenario import Scenario
from cyberpilot.sim.sensors import Sample

_STEP_S = 0.002
_STEPS_IN_A_STRIDE = 50
_HEAD_START_S = 0.3  # for the flight process to start its threads
_PRIORITY = 50  # the world does not wait for vision, and fusion does not wait for the world
_JOB_RING_BYTES = 4_000_000
_SAMPLE_RING_BYTES = 200_000
_FRAMES_IN_A_RING = 4


class RealTime(Flight):
    """`mixer` is a simulated kind or a serial port. The pilot reaches it by a pseudo-terminal."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        mixer: str,
        ask: Callable[[str], None] = print,
        *,
        script: Path | None = None,
        attended: bool = False,
        game: Game | None = None,
    ) -> None:
        if game and game.link:
            raise InputError("--realtime flies one vehicle. Add --set game.vehicles=1.")
        on_desk = mixer not in MIXER_KINDS and os.sep in mixer
        opened = DeskMixer(mixer) if on_desk else open_mixer(mixer)
        super().__init__(scenario, seed, opened, script, attended, game=game)
        if on_desk:
            self.world.human.ask_operator = ask
        self.pilot: Child | None = None
        self._spare: Child | None = None
        self._zero_s: float | None = None
        self._steps = 0
        self._operator: Client | None = None
        self.instance = f"cyberpilot-sim-{os.getpid()}"
        self._rings: dict[str, Ring] = {}
        with self._resources as resources:
            self.log_folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
            resources.callback(self._remove_rings)
            self._uart, self._far_end = os.openpty()
            resources.callback(os.close, self._uart)
            resources.callback(os.close, self._far_end)
            tty.setraw(self._far_end)
            os.set_blocking(self._uart, False)
            resources.callback(self._stop_pilot)
            resources.callback(self._drop_spare)
            self._make_rings()
            self.world.camera.warm_up()
            self.pilot = self._load("pilot")
            # Collecting the libraries' objects would stop the world for a tenth of a second.
            gc.collect()
            gc.freeze()
            resources.callback(gc.unfreeze)
            self._resources = resources.pop_all()

    @property
    def pilot_pid(self) -> int:
        if self.pilot is None:
            raise ValueError("the flight is over")
        return self.pilot.process.pid

    def load_spare(self) -> None:
        """Before the flight: warms a second flight process, so that a restart takes no time."""
        self._spare = self._load("spare")

    def restart(self) -> None:
        """After the flight process has been killed, as systemd would."""
        self._stop_pilot()
        self.pilot = self._spare
        if self.pilot is not None:
            self._spare = None
            self.pilot.send(self._zero_s)

    def _make_rings(self) -> None:
        frames_bytes = _FRAMES_IN_A_RING * self.world.camera.frame_bytes
        for name in (*self.world.fitted, "state"):
            size = _SAMPLE_RING_BYTES if name in self._devices else _JOB_RING_BYTES
            size = frames_bytes if name == "camera" else size
            self._rings[name] = Ring(f"/{self.instance}-{name}", size)

    def _load(self, name: str) -> Child:
        """A flight process that is warm, and waits to be told the time."""
        log = LogSettings(folder=str(self.log_folder), file_mb=1000, keep_mb=1e6)
        senses = [Sense(name, ring=self._rings[name].name) for name in self.programme.senses]
        job = Job(self.instance, self.header, log, self.programme, self.address, senses)
        arguments = (job, self._devices, os.ttyname(self._far_end), name == "spare")
        address = f"/{self.instance}-{name}"
        child = Child(address, aircraft.fly, *arguments, ring_bytes=_JOB_RING_BYTES)
        try:
            while not child.receive():
                if not child.alive:
                    raise RuntimeError("the flight process did not start; its own error is above")
                time.sleep(0.02)
        except BaseException:
            child.close()
            raise
        return child

    def _begin(self) -> float:
        zero_s = time.monotonic() + _HEAD_START_S
        if scheduling.raise_priority(_PRIORITY) is None:
            self._resources.callback(scheduling.drop_priority)
        if self.pilot is not None:
            self.pilot.send(zero_s)
        return zero_s

    def run_on(self) -> None:
        if self._zero_s is None:
            self._zero_s = self._begin()
        if self._script:
            self._script.start_when_ready()
        self._attend()
        for _ in range(_STEPS_IN_A_STRIDE):
            self._steps += 1
            time.sleep(max(self._zero_s + self._steps * _STEP_S - time.monotonic(), 0.0))
            self.world.timeline.run_until(self._steps * _STEP_S)
            with contextlib.suppress(BlockingIOError):
                self.world.write_uart(os.read(self._uart, 4096))
            if data := self.world.read_uart():
                with contextlib.suppress(BlockingIOError):
                    os.write(self._uart, data)
            self._listen()

    def _attend(self) -> None:
        """The simulated operator's station."""
        wanted = self.game.attended and not self._attended
        with contextlib.suppress(NoPilot):
            if self._operator is None and wanted and self.address.exists():
                self._operator = self._resources.enter_context(Client("operator", self.address))
            while self._operator and self._operator.receive():
                pass
        if self._operator and not wanted:
            self._operator.close()
            self._operator = None

    def _answer(self, answer: Answer) -> None:
        if self._operator:
            self._operator.send(answer)

    def _listen(self) -> None:
        if self.pilot is None:
            return
        self._hear(self._rings["state"].receive())
        for events in self.pilot.receive():
            self._hear(events)

    def _deliver(self, device: str, sample: Sample | DeviceError) -> None:
        if device in self._rings:
            self._rings[device].send(sample)

    def _finish(self, verdict: Verdict) -> None:
        """Records the first log that the flight process wrote, with the truth woven in."""
        self._stop_pilot()
        scheduling.drop_priority()
        logs = list(logs_in(self.log_folder).values())
        logged = LogReader(logs[0]).originals() if logs else ()
        for message in heapq.merge(logged, self.truth, key=lambda message: message.t_s):
            self.record(message)
        self.record(verdict)

    def _stop_pilot(self) -> None:
        pilot, self.pilot = self.pilot, None
        if pilot is not None:
            pilot.close()

    def _drop_spare(self) -> None:
        if self._spare is not None:
            self._spare.close()

    def _remove_rings(self) -> None:
        remove_shared_memory(self.instance)
        for channel in self._rings.values():
            channel.close()
            ring.remove(channel.name)
