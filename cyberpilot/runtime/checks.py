"""Pre-flight checks. `doctor` prints them all, and the same ones gate engaging.

Each returns what is wrong and how to put it right, or None.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.messages import (
    Battery,
    Checklist,
    CheckResult,
    Detections,
    MixerFault,
    MixerState,
    MixerStatus,
    Stamped,
)
from cyberpilot.safety import engagement
from cyberpilot.safety.situation import Situation

FREE_DISK_MB = 100  # about half an hour of log

_CAMERA_SILENT_S = 1.0
_FIX_STALE_S = 2.5
CENTRED_US = 30
_UNDER_VOLTAGE, _SLOWED = 0b0001, 0b0110  # bits of the firmware's word that mean "now"
_UNDER_VOLTAGE_SINCE_BOOT = 1 << 16


@dataclass(frozen=True, slots=True)
class Host:
    """The computer. The defaults are one with nothing wrong."""

    scheduling_problem: str | None = None
    throttled: int = 0  # as `vcgencmd get_throttled` gives it
    free_mb: float = float("inf")
    log_problem: str | None = None
    mission_alive: bool = True


@dataclass(frozen=True, slots=True)
class Facts:
    t_s: float
    header: Header
    host: Host
    device_problems: Mapping[str, str]
    estimate: Estimate
    mixer: MixerStatus | None
    other_version_heard: bool
    frame_size: tuple[int, int] | None
    detections: Detections
    # Each optional sensor that is fitted, with its newest sample.
    sensors: Mapping[str, Stamped | None] = field(default_factory=dict)

    @property
    def tags_seen(self) -> set[int]:
        return {marker.id for marker in self.detections.markers}

    @property
    def mapped_tag_seen(self) -> bool:
        return bool(self.tags_seen & self.header.markers.tags.keys())

    @property
    def situation(self) -> Situation:
        return Situation(self.t_s, self.header.settings.safety, self.estimate, self.mixer)


def _mission(facts: Facts) -> str | None:
    if not facts.host.mission_alive:
        return "the mission process has died; `journalctl -u cyberpilot` says why"
    return None


def _camera(facts: Facts) -> str | None:
    if problem := facts.device_problems.get("camera"):
        return problem
    stale = not abs(facts.t_s - facts.detections.t_s) < _CAMERA_SILENT_S
    if stale and not _calibration(facts):
        return "the camera gives no fresh pictures; check its cable and take off the lens cap"
    return None


def _calibration(facts: Facts) -> str | None:
    camera, size = facts.header.camera, facts.frame_size
    if size and size != (camera.width, camera.height):
        return (
            f"the calibration is for {camera.width}x{camera.height} but the camera gives "
            f"{size[0]}x{size[1]}; run cyberpilot calibrate camera --live"
        )
    return None


def _imu(facts: Facts) -> str | None:
    return facts.device_problems.get("imu") or engagement.check_imu(facts.situation)


def _mixer(facts: Facts) -> str | None:
    if problem := facts.device_problems.get("mixer"):
        return problem
    silent = facts.situation.mixer_silent
    refuses_us = facts.mixer is not None and MixerFault.WRONG_VERSION in facts.mixer.faults
    if (silent and facts.other_version_heard) or refuses_us:
        return "the mixer speaks another protocol version; run cyberpilot mixer flash PORT"
    return engagement.check_mixer(facts.situation) if silent else None


def _receiver(facts: Facts) -> str | None:
    if facts.situation.mixer_silent:
        return "the sticks cannot be read without the mixer; mend that first"
    return engagement.check_mixer(facts.situation)


def _device(name: str) -> Callable[[Facts], str | None]:
    return lambda facts: facts.device_problems.get(name)


def _gnss_fix(facts: Facts) -> str | None:
    if "gnss" not in facts.sensors or facts.mapped_tag_seen:
        return None
    fix = facts.sensors["gnss"]
    if fix is None or facts.t_s - fix.t_s > _FIX_STALE_S:
        return "there is no good fix; give the antenna the open sky, and wait a minute or two"
    return None


def _charge(facts: Facts) -> str | None:
    reading, safety = facts.sensors.get("battery"), facts.header.settings.safety
    least_v = safety.battery_low_v or safety.battery_critical_v
    if least_v and isinstance(reading, Battery) and reading.voltage_v < least_v:
        return f"the battery is at {reading.voltage_v:.1f} V, under {least_v:g} V; charge it"
    return None


def _power(facts: Facts) -> str | None:
    if facts.host.throttled & (_UNDER_VOLTAGE | _UNDER_VOLTAGE_SINCE_BOOT):
        return "the Pi has had under-voltage; give it its own 5.1 V, 3 A supply, and reboot"
    if facts.host.throttled & _SLOWED:
        return "the Pi is throttled; let it cool, and fit a heat sink"
    return None


def _disk(facts: Facts) -> str | None:
    if facts.host.free_mb < FREE_DISK_MB:
        return f"under {FREE_DISK_MB} MB is free for logs; delete files, or lower log.keep_mb"
    return facts.host.log_problem


def _at_rest(facts: Facts) -> str | None:
    if _imu(facts):
        return "it cannot be judged without the IMU; mend that first"
    if engagement.check_level(facts.situation):
        return "the IMU does not read level; stand the vehicle level, or mend devices.imu.axes"
    return None


def _sticks(facts: Facts) -> str | None:
    if facts.mixer is None or _receiver(facts):
        return "they cannot be judged without the receiver; mend that first"
    roll_us, pitch_us, _, yaw_us, *_ = facts.mixer.sticks_us
    if not facts.situation.throttle_low:
        return "the throttle is not at minimum; lower it, and check that the order is AETR"
    if max(abs(pulse_us - 1500) for pulse_us in (roll_us, pitch_us, yaw_us)) > CENTRED_US:
        return "a stick is off centre; let go, and zero the transmitter's trims"
    if facts.mixer.state is not MixerState.MANUAL:
        return "the autonomy switch is on; switch it off"
    return None


def _needs_tags(facts: Facts) -> bool:
    return not (facts.header.settings.localisation.roams or facts.sensors.keys() & {"gnss", "flow"})


def _tags(facts: Facts) -> str | None:
    markers = facts.header.markers
    if facts.mapped_tag_seen or not _needs_tags(facts):
        return None
    if seen := facts.tags_seen:
        return f"tags {sorted(seen)} are in view but not in the marker map; add them to it"
    return f"no {markers.family} tag is in view; prop the vehicle up where its camera sees one"


@dataclass(frozen=True)
class Check:
    name: str
    problem: Callable[[Facts], str | None]
    # The others suit a vehicle on the bench. In their place the pilot judges tilt, sticks, position
    # and charge at the moment of engaging, on the ground or in the air.
    gates: bool = True
    sensor: str = ""  # the optional one that it is about


CHECKS = (
    Check("real-time rights", lambda facts: facts.host.scheduling_problem),
    Check("power and temperature", _power),
    Check("disk", _disk),
    Check("mission process", _mission),
    Check("camera", _camera),
    Check("camera calibration", _calibration),
    Check("IMU", _imu),
    Check("mixer and protocol", _mixer),
    Check("receiver", _receiver),
    Check("rangefinder", _device("rangefinder"), sensor="rangefinder"),
    Check("flow sensor", _device("flow"), sensor="flow"),
    Check("GNSS receiver", _device("gnss"), sensor="gnss"),
    Check("battery monitor", _device("battery"), sensor="battery"),
    Check("IMU level at rest", _at_rest, gates=False),
    Check("sticks and switch", _sticks, gates=False),
    Check("tags in view", _tags, gates=False),
    Check("GNSS fix", _gnss_fix, gates=False, sensor="gnss"),
    Check("battery charge", _charge, gates=False, sensor="battery"),
)


def checklist(facts: Facts) -> Checklist:
    """For the station. Once the throttle is up, advice meant for the bench would be dangerous."""
    on_bench = facts.mixer is None or facts.situation.throttle_low
    results = (
        CheckResult(check.name, check.problem(facts))
        for check in CHECKS
        if (check.gates or on_bench) and (not check.sensor or check.sensor in facts.sensors)
    )
    return Checklist(facts.t_s, tuple(results))


def first_problem(facts: Facts) -> str | None:
    return next(filter(None, (check.problem(facts) for check in CHECKS if check.gates)), None)
