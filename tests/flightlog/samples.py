"""Messages and logs for the tests of everything that reads a log."""

import math

import numpy as np
from mcap.reader import make_reader
from mcap.writer import Writer

from cyberpilot import messages as m
from cyberpilot.config.settings import Settings
from cyberpilot.flightlog.records import Header, TaskTiming, Truth, Verdict
from cyberpilot.flightlog.writer import LogWriter
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import IDENTITY

CAMERA = Camera(660, 660, 727.0, 727.0, 329.5, 329.5)
# On the wall x = 4, facing the origin.
TAG = MappedTag(7, 0.3, Pose((4.0, 0.0, 1.5), (0.5, 0.5, -0.5, -0.5)))
MARKERS = MarkerMap("tag36h11", {7: TAG})
# That tag from 4 m: 0.15 m is 727 * 0.15 / 4 = 27.26 px.
SEEN = m.Marker(7, ((302.24, 302.24), (356.76, 302.24), (356.76, 356.76), (302.24, 356.76)))
STICKS = (1500, 1500, 1480, 1500, 1000, 2000, 1000, 1000)
HOME = (0.0, 0.0, 1.5)


def header(**changes):
    return Header(**{"settings": Settings(), "camera": CAMERA, "markers": MARKERS} | changes)


def state(t_s, position_m=HOME, setpoint_m=HOME, localised=True):
    phase = m.Phase.HOLDING if setpoint_m else m.Phase.MANUAL
    return m.PilotState(
        t_s=t_s,
        phase=phase,
        action=m.Action.CARRY_ON,
        localised=localised,
        position_m=position_m,
        velocity_m_s=(0.0, 0.0, 0.0),
        world_from_body=IDENTITY,
        setpoint_m=setpoint_m,
        setpoint_yaw_rad=None,
        home_m=None,
        hover_throttle_us=1480.0,
        done_request=0,
    )


def mixer(t_s, engaged):
    mode = m.MixerState.ENGAGED if engaged else m.MixerState.MANUAL
    return m.MixerStatus(t_s, mode, m.MixerFault(0), engaged, STICKS, STICKS[:4])


def imu(t_s):
    return m.ImuSample(t_s, (0.01 * math.sin(9 * t_s), 0.0, 0.0), (0.1 * math.cos(t_s), 0.0, 9.81))


def frame(t_s):
    return m.Frame(t_s, np.tile(np.arange(660) // 4, (660, 1)).astype(np.uint8))


def one_of_each():
    """Every message that is read back as it was written."""
    faults = m.MixerFault.LINK_NOISE | m.MixerFault.OFFSET_LIMITED
    return [
        m.ImuSample(1.0, (0.1 + 0.2, 5e-324, -1 / 3), (0.0, 1e300, 9.81)),
        m.RangeSample(1.01, 1.25),
        m.GnssFix(1.02, (1.0, 2.0, 3.0), True),
        m.Detections(0.93, (SEEN,)),
        m.Detections(0.96, ()),
        m.MixerStatus(1.03, m.MixerState.FALLBACK, faults, True, STICKS, STICKS[:4]),
        m.TakeOff(1.04, 1, 1.5),
        m.GoTo(1.04, 2, (1.0, 2.0, 3.0), 0.5, True, 0.0),
        m.GoTo(1.04, 3, (1.0, 2.0, 3.0), 0.5),
        m.Land(1.04, 4),
        m.Excite(1.04, 5, 12.0),
        m.Hold(1.04, 6),
        m.Follow(1.04, 7, (m.Knot(0.0, HOME, HOME), m.Knot(1.0, HOME, HOME, 0.5))),
        m.Steer(1.04, 8, HOME, 0.5, towards_m=HOME),
        m.Heartbeat(1.04, True),
        m.KeepOut(1.04, (m.Neighbour(HOME, HOME, 2.0),)),
        m.Battery(1.04, 11.1),
        m.Bearing(1.04, (9.85, -4.85), (0.08, 0.0, -0.04), (0.8, 0.6, 0.0), 0.005),
        m.FlowSample(1.04, 0.02, (0.01, -0.02), 0.9),
        m.Odometry(1.04, (3, 4), (1.5, 2.5), (3.5, 4.5), keyframe=True),
        m.MissionStatus(1.04, "route", m.Stage.ABORTED, "step 1, <b>", "why"),
        m.Operate(1.04, "go_to", HOME),
        m.Question(1.04, 9, "Which?", ("red", "blue")),
        m.Answer(1.04, 9, "red"),
        m.Photo(1.04, "<i>pad", b"not a JPEG"),
        m.MapLayer(1.04, "obstacles", HOME, 0.1, b"not a PNG"),
        m.PlannedPath(1.04, (HOME, HOME)),
        m.Intent(1.04, True, 2),
        m.Magnet(1.04, True),
        m.Fleet(
            1.04,
            "a",
            m.Lease.HELD,
            (m.Comrade("b", 0.1, HOME, HOME, True, "sweep", m.Lease.WAITING, 3),),
            ("c",),
        ),
        m.Readiness(1.04, "no camera"),
        m.Readiness(1.04, None),
        TaskTiming(1.04, "fusion", (80, 120), (300, 250)),
        m.Tick(1.05),
        m.Command(1.05, 23, True, False, -5, 6, 7, -8, limits_us=(400, 300)),
        state(1.05),
        m.Event(1.05, m.Severity.WARNING, 'Tag "7" lost, 5 µs\nlate'),
        Truth(1.06, HOME, IDENTITY, None),
        Verdict(1.07, False, "drifted", {"scatter_x_m": 0.02, "landing_error_m": None}),
    ]


def flown(seconds=4.0, engage_s=1.0, localise_s=0.5, truth=True):
    """A circle of 3 cm about HOME, estimated 1 cm too high. Not localised, it reads 50 m off."""
    for step in range(round(50 * seconds)):
        t_s = step / 50
        x, y, z = 0.03 * math.cos(3 * t_s), 0.03 * math.sin(3 * t_s), HOME[2]
        engaged, localised = t_s >= engage_s, t_s >= localise_s
        if truth:
            yield Truth(t_s, (x, y, z), IDENTITY, HOME if engaged else None)
        estimate = (x, y, z + 0.01) if localised else (50.0, 50.0, 50.0)
        yield state(t_s, estimate, HOME if engaged else None, localised)
        yield mixer(t_s, engaged)
        if step % 50 == 0:
            yield frame(t_s)
            yield m.Detections(t_s, (SEEN,) if localised else ())


def write_log(path, messages, **header_changes):
    with LogWriter(path, header(**header_changes)) as log:
        for message in messages:
            log.write(message)
    return path


def rewrite(source, target, edit=lambda topic, data: data, metadata=None, **writer_options):
    """Copies a log with the stock library. `edit` returns a message's new bytes, or None."""
    with source.open("rb") as old, target.open("wb") as new:
        reader, writer, channels = make_reader(old), Writer(new, **writer_options), {}
        writer.start()
        for _, channel, message in reader.iter_messages():
            if (data := edit(channel.topic, message.data)) is not None:
                if channel.topic not in channels:
                    channels[channel.topic] = writer.register_channel(channel.topic, "json", 0)
                writer.add_message(channels[channel.topic], message.log_time, data, 0)
        for record in reader.iter_metadata():
            writer.add_metadata(record.name, record.metadata | (metadata or {}))
        writer.finish()
    return target
