"""What `tune` takes from a flight log. The simulator's truth is never among it."""

import math
from array import array
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import (
    Command,
    Detections,
    ImuSample,
    MixerState,
    MixerStatus,
    PilotState,
    Stamped,
)

KINDS = (ImuSample, MixerStatus, Command, Detections, PilotState)

_RECENT_COMMANDS = 4


@dataclass(frozen=True, eq=False)
class Recording:
    """The first column of each table is time, in order."""

    header: Header
    imu: Array  # gyro, then accelerometer
    outputs: Array  # roll, pitch, throttle and yaw pulses, as the mixer reported sending them
    attitudes: Array  # the pilot's world_from_body, once it was localised
    detections: list[Detections]
    latencies_s: Array  # of frames, from their stamp to the IMU sample that they were fused before
    echoes_s: Array  # from a control step to the first report of its command


def collect(header: Header, messages: Iterable[Stamped]) -> Recording:
    imu, outputs, attitudes, latencies_s, echoes_s = (array("d") for _ in range(5))
    detections: list[Detections] = []
    commands: deque[Command] = deque(maxlen=_RECENT_COMMANDS)
    last_offsets_us: tuple[int, ...] = ()
    for message in messages:
        if isinstance(message, ImuSample):
            imu.extend((message.t_s, *message.gyro_rad_s, *message.accel_m_s2))
            latencies_s.extend(message.t_s - one.t_s for one in detections[len(latencies_s) :])
        elif isinstance(message, Detections):
            detections.append(message)
        elif isinstance(message, Command):
            commands.append(message)
        elif isinstance(message, PilotState) and message.localised:
            attitudes.extend((message.t_s, *message.world_from_body))
        elif isinstance(message, MixerStatus) and len(message.output_us) == 4:
            outputs.extend((message.t_s, *message.output_us))
            pulses_us = zip(message.output_us, message.sticks_us, strict=False)
            offsets_us = tuple(output - stick for output, stick in pulses_us)
            if message.state is MixerState.ENGAGED and offsets_us != last_offsets_us:
                sent_s = [one.t_s for one in commands if _offsets_us(one) == offsets_us]
                if len(sent_s) == 1:
                    echoes_s.append(message.t_s - sent_s[0])
            last_offsets_us = offsets_us
    return Recording(
        header,
        _table(imu, 7),
        _table(outputs, 5),
        _table(attitudes, 5),
        [one for one in detections if math.isfinite(one.t_s)],
        _table(latencies_s, 1)[:, 0],
        _table(echoes_s, 1)[:, 0],
    )


def _offsets_us(command: Command) -> tuple[int, ...]:
    return command.roll_us, command.pitch_us, command.throttle_us, command.yaw_us


def _table(numbers: "array[float]", width: int) -> Array:
    rows = np.array(numbers).reshape(-1, width)
    rows = rows[np.isfinite(rows).all(axis=1)]
    ordered: Array = rows[rows[:, 0].argsort(kind="stable")]
    return ordered
