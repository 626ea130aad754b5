"""Ways to break a flight. Each is called once, at the moment of the fault."""

import math
import os
import resource
import signal
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2, vec3
from cyberpilot.messages import Frame, ImuSample
from cyberpilot.runtime.processes import family_of
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.realtime.flight import RealTime
from cyberpilot.sim.render.shapes import Print
from cyberpilot.sim.world import Reading

Injection = Callable[[Any, np.random.Generator], None]

_ACCEL_RANGE_M_S2 = 8 * GRAVITY_M_S2


def _after(flight: Flight, delay_s: float, action: Callable[[], object]) -> None:
    timeline = flight.world.timeline

    def happen(_: float) -> None:
        action()

    timeline.at(timeline.t_s + delay_s, happen)


def _tags(flight: Flight) -> dict[int, Pose]:
    shapes = enumerate(flight.world.arena.scene.shapes)
    return {index: shape.pose for index, shape in shapes if isinstance(shape, Print)}


def hide_tags(duration_s: float = math.inf) -> Injection:
    def inject(flight: Flight, _: np.random.Generator) -> None:
        scene, tags = flight.world.arena.scene, _tags(flight)
        for index, pose in tags.items():
            scene.move(index, Pose((0.0, 0.0, -100.0)) @ pose)
            _after(flight, duration_s, partial(scene.move, index, pose))

    return inject


def move_a_tag(flight: Flight, rng: np.random.Generator) -> None:
    """By 0.5 m, along its wall."""
    index, pose = list(_tags(flight).items())[rng.integers(len(_tags(flight)))]
    angle = rng.uniform(0, math.tau)
    shift = Pose((0.5 * math.cos(angle), 0.5 * math.sin(angle), 0.0))
    flight.world.arena.scene.move(index, pose @ shift)


def swap_in_a_wrong_tag(flight: Flight, rng: np.random.Generator) -> None:
    """One tag is taken down, and another is hung in its place."""
    scene, tags = flight.world.arena.scene, _tags(flight)
    gone, wrong = (int(index) for index in rng.choice(list(tags), 2, replace=False))
    scene.move(wrong, tags[gone])
    scene.move(gone, Pose((0.0, 0.0, -100.0)))


def freeze(device: str) -> Injection:
    """The same picture or numbers for ever, with fresh times."""

    def inject(flight: Flight, _: np.random.Generator) -> None:
        first: list[Any] = []

        def repeat(delivered_s: float, sample: Any) -> Reading:
            first[:] = first or [sample]
            return delivered_s, replace(first[0], t_s=sample.t_s)

        flight.world.tampering[device] = repeat

    return inject


def delay_camera(delay_s: float) -> Injection:
    def inject(flight: Flight, _: np.random.Generator) -> None:
        def late(delivered_s: float, frame: Any) -> tuple[float, Frame]:
            return delivered_s + delay_s, frame

        flight.world.tampering["camera"] = late

    return inject


def unplug(device: str) -> Injection:
    def inject(flight: Flight, _: np.random.Generator) -> None:
        flight.world.tampering[device] = lambda t_s, _: (t_s, DeviceError("it does not answer"))

    return inject


def shake_imu_past_its_range(flight: Flight, rng: np.random.Generator) -> None:
    """A broken propeller. Clipping is lopsided about gravity, so the vehicle seems to sink."""
    phases = rng.uniform(0, math.tau, 3)

    def shaken(delivered_s: float, sample: Any) -> tuple[float, ImuSample]:
        shake_m_s2 = 1.3 * _ACCEL_RANGE_M_S2 * np.sin(math.tau * 93 * sample.t_s + phases)
        felt_m_s2 = np.clip(shake_m_s2 + sample.accel_m_s2, -_ACCEL_RANGE_M_S2, _ACCEL_RANGE_M_S2)
        return delivered_s, replace(sample, accel_m_s2=vec3(felt_m_s2))

    flight.world.tampering["imu"] = shaken


def uart_noise(flight: Flight, rng: np.random.Generator) -> None:
    """In both directions: one byte in 250 is changed, and bursts of rubbish are added."""

    def noisy(data: bytes) -> bytes:
        line = np.frombuffer(data, np.uint8)
        flips = rng.integers(1, 256, len(line), np.uint8) * (rng.random(len(line)) < 0.004)
        return bytes(line ^ flips) + (rng.bytes(20) if rng.random() < 0.1 else b"")

    flight.world.uart_noise = noisy


def cut_uart(flight: Flight, _: np.random.Generator) -> None:
    flight.world.uart_noise = lambda _: b""


def stall(task: str) -> Injection:
    def inject(flight: Lockstep, _: np.random.Generator) -> None:
        flight.stalled.add(task)

    return inject


def reset_mixer(flight: Flight, _: np.random.Generator) -> None:
    flight.world.mixer.reset()


def lose_receiver(duration_s: float = math.inf) -> Injection:
    def inject(flight: Flight, _: np.random.Generator) -> None:
        flight.world.receiver_on = False
        _after(flight, duration_s, lambda: setattr(flight.world, "receiver_on", True))

    return inject


def kill_and_restart(flight: RealTime, _: np.random.Generator) -> None:
    os.kill(flight.pilot_pid, signal.SIGKILL)
    _after(flight, 0.3, flight.restart)


def _logger_pid(flight: RealTime) -> int:
    return next(pid for pid, words in family_of(flight.pilot_pid).items() if "keep_log" in words)


def kill_logger(flight: RealTime, _: np.random.Generator) -> None:
    os.kill(_logger_pid(flight), signal.SIGKILL)


def fill_disk(flight: RealTime, _: np.random.Generator) -> None:
    """The kernel refuses every further byte of the logger's files."""
    resource.prlimit(_logger_pid(flight), resource.RLIMIT_FSIZE, (0, 0))


def step_wall_clock(flight: RealTime, rng: np.random.Generator) -> None:
    """By a day, either way."""
    if flight.pilot is not None:
        flight.pilot.send(86_400.0 * float(rng.choice((-1, 1))))
