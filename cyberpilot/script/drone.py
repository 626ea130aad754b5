"""The vehicle, as a script flies it."""

import contextlib
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from cyberpilot.feed.calls import FlightVerb, Reply
from cyberpilot.files.writing import replacing
from cyberpilot.messages import Action, Phase
from cyberpilot.script import arguments
from cyberpilot.script.results import (
    Aborted,
    FlightError,
    Tag,
    Telemetry,
    TimedOut,
    as_telemetry,
)
from cyberpilot.script.session import Session

_LONGEST_VELOCITY_S = 60.0
_SETTLE_S = 1.0  # for a landing that someone else has ordered to begin
_OWN_LANDING_S = 4.0  # after the hold that follows a script's abort


def connect(socket: str | os.PathLike[str] | None = None, *, patience_s: float = 5.0) -> "Drone":
    """Connects to the pilot on this computer, or to the simulator that started this script.

    If the script spends longer than `patience_s` between calls with the vehicle in the air, it is
    taken to have hung: the vehicle holds, and then lands.
    """
    patience_s = arguments.number("patience_s", patience_s, 0.5, 600)
    return Drone(Session(None if socket is None else Path(socket), patience_s))


class Drone:
    """Made by `connect`. As a `with` block, it lands whatever happens inside.

    Lengths are metres and angles degrees. A `frame` is "map", "body" (forward, left and up from
    where the vehicle is) or a tag's id (right, up as printed, and out of the paper). Calls wait
    for the autonomy switch, block until they are done, and raise a `FlightError` if they cannot be.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._was_engaged = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # The script's own error is the one worth reading.
        with contextlib.closing(self), contextlib.suppress(*([FlightError] if kind else [])):
            state = self.telemetry()
            if state.flying or (state.engaged and self._was_engaged):
                self._land_at_the_end(state.flying)

    def close(self) -> None:
        """Disconnects. A vehicle that is left in the air holds, and then lands."""
        self._session.close()

    def telemetry(self) -> Telemetry:
        """The pilot's next state, so a loop on this runs at its 22 Hz."""
        self._session.until(lambda: True)
        return as_telemetry(self._session.state)

    def wait(self, duration_s: float) -> None:
        """Use this in place of `time.sleep`: it keeps to the flight's clock."""
        until_s = arguments.number("duration_s", duration_s, 0) + self.telemetry().t_s
        self._session.until(lambda: self._session.state.t_s >= until_s)

    def take_off(self, height_m: float = 1.0, *, timeout_s: float = 120.0) -> None:
        """To this height above the ground, once the human has raised the throttle stick."""
        self._fly("take_off", timeout_s, amount=arguments.number("height_m", height_m, 0.05))

    def go_to(
        self,
        x: float,
        y: float,
        z: float,
        *,
        frame: Literal["map", "body"] | int = "map",
        speed_m_s: float = 0.5,
        heading_deg: float | None = None,
        tag_size_m: float | None = None,
        timeout_s: float = 120.0,
    ) -> None:
        """In a straight line, or around obstacles if the aircraft has a map of them.

        The heading is always the map's. `tag_size_m` is for a tag that is not in the marker map.
        """
        self._fly(
            "go_to",
            timeout_s,
            points_m=(arguments.point(x, y, z),),
            speed_m_s=arguments.speed(speed_m_s),
            yaw_rad=arguments.heading(heading_deg),
            **arguments.frame(frame, tag_size_m),
        )

    def follow(
        self,
        path: Iterable[Sequence[float]],
        *,
        frame: Literal["map", "body"] | int = "map",
        speed_m_s: float = 0.5,
        face_forward: bool = False,
        tag_size_m: float | None = None,
        timeout_s: float = 300.0,
    ) -> None:
        """A smooth curve through (x, y, z) points, stopping only at the last."""
        self._fly(
            "follow",
            timeout_s,
            points_m=arguments.points(path),
            speed_m_s=arguments.speed(speed_m_s),
            face_forward=bool(face_forward),
            **arguments.frame(frame, tag_size_m),
        )

    def set_velocity(
        self,
        x: float,
        y: float,
        z: float,
        *,
        frame: Literal["map", "body"] = "body",
        turn_deg_s: float = 0.0,
        duration_s: float = 1.0,
    ) -> None:
        """In m/s. It returns once the pilot has agreed, so that a loop can steer with it.

        The vehicle brakes after `duration_s`, unless another call has taken over by then.
        """
        if not isinstance(frame, str):
            raise ValueError('a velocity is in the "map" or the "body" frame')
        self._fly(
            "set_velocity",
            _LONGEST_VELOCITY_S,
            points_m=(arguments.point(x, y, z),),
            yaw_rate_rad_s=math.radians(arguments.number("turn_deg_s", turn_deg_s)),
            amount=arguments.number("duration_s", duration_s, 0.1, _LONGEST_VELOCITY_S),
            **arguments.frame(frame),
        )

    def turn(self, angle_deg: float, *, timeout_s: float = 120.0) -> None:
        """On the spot. Left is positive."""
        angle_rad = math.radians(arguments.number("angle_deg", angle_deg, -3600, 3600))
        self._fly("turn", timeout_s, amount=angle_rad)

    def turn_to(self, heading_deg: float, *, timeout_s: float = 120.0) -> None:
        """The shorter way, to a heading anticlockwise from the map's x axis."""
        yaw_rad = math.radians(arguments.number("heading_deg", heading_deg))
        self._fly("turn", timeout_s, yaw_rad=yaw_rad)

    def hold(self, *, timeout_s: float = 30.0) -> None:
        """Brakes to a stop."""
        self._fly("hold", timeout_s)

    def land(self, *, timeout_s: float = 120.0) -> None:
        """Straight down."""
        self._fly("land", timeout_s)

    def land_on(
        self,
        tag: int,
        *,
        speed_m_s: float = 0.5,
        tag_size_m: float | None = None,
        timeout_s: float = 180.0,
    ) -> None:
        """Flies to a tag that is in the marker map or in view, and lands on its centre."""
        speed_m_s = arguments.speed(speed_m_s)
        self._fly("land", timeout_s, speed_m_s=speed_m_s, **arguments.tag(tag, tag_size_m))

    def return_home(self, *, speed_m_s: float = 0.5, timeout_s: float = 300.0) -> None:
        """Flies to where autonomy was switched on, and lands."""
        self._fly("return_home", timeout_s, speed_m_s=arguments.speed(speed_m_s))

    def photo(self, path: str | os.PathLike[str] | None = None) -> bytes:
        """A new picture as JPEG, which also goes to the log, the station and `path`."""
        name = "photo" if path is None else Path(path).name
        jpeg = self._session.call("photo", math.inf, text=name).jpeg
        if path is not None:
            with replacing(Path(path)) as draft:
                draft.write_bytes(jpeg)
        return jpeg

    def tags(self, *, tag_size_m: float | None = None) -> list[Tag]:
        """The tags in view. `tag_size_m` is the size of those that are not in the marker map."""
        reply = self._session.call("tags", math.inf, tag_size_m=arguments.tag_size(tag_size_m))
        return [Tag(seen.id, seen.position_m) for seen in reply.tags]

    def ask(self, question: str, choices: Sequence[str] = (), *, timeout_s: float = 120.0) -> str:
        """Puts a question to the operator at the station, and returns the answer."""
        if isinstance(choices, str) or len(choices) > 20:
            raise ValueError("choices must be a list of at most 20 texts")
        offered = tuple(arguments.text("a choice", choice) for choice in choices)
        return self._fly(
            "ask", timeout_s, text=arguments.text("question", question), choices=offered
        ).text

    def _fly(self, verb: FlightVerb, timeout_s: float, **fields: Any) -> Reply:
        session, timeout_s = self._session, arguments.timeout(timeout_s)
        if not self._was_engaged:
            until_s = self.telemetry().t_s + timeout_s
            session.until(
                lambda: session.state.phase is not Phase.MANUAL or session.state.t_s > until_s
            )
            if session.state.phase is Phase.MANUAL:
                why = session.state.reason or "switch autonomy on"
                raise TimedOut(f"{verb}: the pilot was not engaged in {timeout_s:g} s: {why}")
            self._was_engaged = True
        return session.call(verb, timeout_s, **fields)

    def _land_at_the_end(self, flying: bool) -> None:
        """On the ground too, which calls off a take-off that was interrupted."""
        try:
            self.land()
        except Aborted:
            # Whoever has the vehicle is left to it. A landing of theirs is seen to its end.
            session = self._session
            until_s = session.state.t_s + _OWN_LANDING_S + _SETTLE_S

            def settled() -> bool:
                state = session.state
                coming_down = state.phase is Phase.LANDING or state.action is Action.RETURN
                return not as_telemetry(state).flying or (state.t_s > until_s and not coming_down)

            session.until(settled)
            if flying and as_telemetry(session.state).flying:
                raise
