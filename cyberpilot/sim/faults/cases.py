"""Each fault, with the response that is expected of the system."""

from collections.abc import Callable
from dataclasses import dataclass

from cyberpilot.flightlog.reader import LogReader
from cyberpilot.link.limits import SILENCE_US
from cyberpilot.messages import Command, Stage
from cyberpilot.runtime.logger import logs_in
from cyberpilot.sim.faults import injections as inject
from cyberpilot.sim.faults.aftermath import FRAME_S, Aftermath
from cyberpilot.sim.realtime.flight import RealTime

_SILENCE_S = SILENCE_US / 1e6
_STEADY_M = 0.15


@dataclass(frozen=True)
class Response:
    text: str
    happened: Callable[[Aftermath], bool]


@dataclass(frozen=True)
class Case:
    injection: inject.Injection
    expected: Response
    assignments: tuple[str, ...] = ()
    scenario: str = "hover-wall"
    real_time: bool = False  # the fault is in a process, so real ones must fly
    restarts: bool = False


def _carried_on(after: Aftermath) -> bool:
    return after.flight.status.stage is Stage.DONE and after.drift_m < _STEADY_M


def _carries_on(saying: str = "") -> Response:
    text = "The mission is completed" + (f", and the pilot says '{saying}'" if saying else "")
    return Response(text, lambda after: _carried_on(after) and (not saying or after.said(saying)))


def _lands(saying: str) -> Response:
    return Response(
        f"The pilot says '{saying}', and lands",
        lambda after: after.said(saying) and after.landed_itself,
    )


def _falls_back(within_s: float, saying: str = "") -> Response:
    return Response(
        f"The mixer is in its fallback within {1000 * within_s:.0f} ms, and stays there",
        lambda after: (
            after.fallback_after_s() <= within_s
            and after.never_engaged_again()
            and (not saying or after.said(saying))
        ),
    )


def _restarted_cleanly(after: Aftermath) -> bool:
    assert isinstance(after.flight, RealTime)
    killed, restarted, *_ = (*logs_in(after.flight.log_folder).values(), None, None)
    if killed is None or restarted is None:
        return False
    before, since = (list(LogReader(log).messages({Command})) for log in (killed, restarted))
    return (
        _AT_ONCE.happened(after)
        and before[-1].t_s > after.fault_s - 1
        and any(command.t_s < after.switched_off_s for command in since)
    )


_AT_ONCE = _falls_back(_SILENCE_S + FRAME_S)
_BLIND = _lands("Descend blind")
_BY_HAND = Response(
    "The sticks pass through, and the pilot does not engage again",
    lambda after: after.never_engaged_again(),
)
# With no fallback the stick alone sets the throttle, and it is up to 40 µs out.
_ALERT = ("sim.human.noticing_s=0.7",)

CASES = {
    "tags-hidden-1s": Case(inject.hide_tags(1.0), _carries_on("Hold")),
    "tags-hidden": Case(inject.hide_tags(), _BLIND),
    "camera-frozen": Case(inject.freeze("camera"), _BLIND),
    "camera-late": Case(inject.delay_camera(0.3), _carries_on()),
    "camera-very-late": Case(inject.delay_camera(2.0), _BLIND),
    "camera-dead": Case(inject.unplug("camera"), _BLIND),
    "tag-wrong": Case(inject.swap_in_a_wrong_tag, _carries_on()),
    "tag-moved": Case(inject.move_a_tag, _carries_on()),
    "only-tag-moved": Case(inject.move_a_tag, _lands("a tag may have moved"), scenario="hover"),
    "imu-stuck": Case(inject.freeze("imu"), _falls_back(0.25, "the IMU stopped")),
    "imu-clipping": Case(inject.shake_imu_past_its_range, _falls_back(0.25, "end of its range")),
    "imu-off-bus": Case(inject.unplug("imu"), _falls_back(0.25, "Lost the imu")),
    "uart-noise": Case(inject.uart_noise, _carries_on()),
    "uart-cut": Case(inject.cut_uart, _AT_ONCE),
    "vision-stalled": Case(inject.stall("vision"), _BLIND),
    "fusion-stalled": Case(inject.stall("fusion"), _falls_back(0.25, "the IMU stopped")),
    "control-stalled": Case(inject.stall("control"), _falls_back(_SILENCE_S + 2 * FRAME_S)),
    "link-stalled": Case(inject.stall("link"), _AT_ONCE),
    "mixer-reset": Case(inject.reset_mixer, _BY_HAND, _ALERT),
    "receiver-lost-briefly": Case(inject.lose_receiver(0.15), _BY_HAND, _ALERT),
    "receiver-lost": Case(
        inject.lose_receiver(),
        Response(
            "The pulses stop within 100 ms, so the flight controller's own failsafe lands it",
            lambda after: after.pulses_stopped_after_s() <= 0.1,
        ),
        ("sim.flight_controller.failsafe=land",),
    ),
    "pilot-killed": Case(
        inject.kill_and_restart,
        Response(
            f"{_AT_ONCE.text}; the log opens to its last second; a new pilot runs, unengaged",
            _restarted_cleanly,
        ),
        ("sim.human.noticing_s=3",),
        real_time=True,
        restarts=True,
    ),
    "disk-full": Case(inject.fill_disk, _carries_on("Not logging"), real_time=True),
    "logger-killed": Case(inject.kill_logger, _carries_on("Not logging"), real_time=True),
    "clock-step": Case(inject.step_wall_clock, _carries_on(), real_time=True),
}
