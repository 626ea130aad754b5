"""Watches a flight from its fault on, at the mixer's output pin and in the truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.link.limits import FRAME_US, SWITCH_CHANNEL, SWITCH_ON_US, THROTTLE_CHANNEL
from cyberpilot.messages import MixerState
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.mixer import OutputFrame

FRAME_S = FRAME_US / 1e6

_FLY_AWAY_M = 1.5  # across
_CLIMB_M = 1.0
_AIRBORNE_M = 0.25
_CUT_SHARE = 0.5  # of the hover throttle


@dataclass(frozen=True, slots=True)
class _Seen:
    frame: OutputFrame
    position_m: Vec3
    led: MixerState


class Aftermath:
    """Made at the moment of the fault."""

    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        self._world = world = flight.world
        self.fault_s = world.timeline.t_s
        self._from_m = world.vehicle.pose.position_m
        self._seen: list[_Seen] = []
        self._sticks: list[tuple[float, tuple[int, ...]]] = []
        self._dropped = False
        world.on_output = self._on_output
        world.on_sticks = self._on_sticks

    def said(self, words: str) -> bool:
        """The pilot reported this after the fault."""
        return any(words in event.text for event in self.flight.events if event.t_s >= self.fault_s)

    @property
    def landed_itself(self) -> bool:
        return self.said("Landed") and self._engaged_until_switched_off

    @property
    def _engaged_until_switched_off(self) -> bool:
        return all(seen.led is MixerState.ENGAGED for seen in self._hands_off())

    def never_engaged_again(self) -> bool:
        leds = [seen.led for seen in self._seen]
        left = next((i for i, led in enumerate(leds) if led is not MixerState.ENGAGED), None)
        return left is not None and MixerState.ENGAGED not in leds[left:]

    def fallback_after_s(self) -> float:
        """From the fault to the start of the first frame from which the output is the fallback.

        The sticks are still, so that is where the output stops changing, with no tilt offset.
        """
        hands_off = list(self._hands_off())
        if not hands_off or hands_off[-1].led is not MixerState.FALLBACK:
            return math.inf
        final_us = hands_off[-1].frame.channels_us[:4]
        if (final_us[0], final_us[1], final_us[3]) != (1500, 1500, 1500):
            return math.inf
        moving = [seen.frame.t_s for seen in hands_off if seen.frame.channels_us[:4] != final_us]
        return max(moving, default=self.fault_s) - self.fault_s

    def pulses_stopped_after_s(self) -> float:
        """From the fault to the last frame, if none came for the rest of the flight."""
        last_s = max((seen.frame.t_s for seen in self._seen), default=self.fault_s)
        return last_s - self.fault_s if self._world.timeline.t_s - last_s > 1 else math.inf

    @property
    def drift_m(self) -> float:
        """Across, before the human took over."""
        places = (row.position_m for row in self.flight.truth if self._is_hands_off(row.t_s))
        return max((math.dist(place[:2], self._from_m[:2]) for place in places), default=0.0)

    def breaches(self) -> Iterator[str]:
        """What no fault may lead to."""
        rows = [row for row in self.flight.truth if self._is_hands_off(row.t_s)]
        climb_m = max((row.position_m[2] - self._from_m[2] for row in rows), default=0.0)
        if self.drift_m > _FLY_AWAY_M or climb_m > _CLIMB_M:
            yield f"it flew away, {self.drift_m:.1f} m across and {climb_m:.1f} m up"
        cut_us = 1000 + 1000 * _CUT_SHARE * self._world.vehicle.hover_throttle
        airborne = [seen.frame for seen in self._hands_off() if seen.position_m[2] > _AIRBORNE_M]
        if self._dropped or any(frame.channels_us[THROTTLE_CHANNEL] < cut_us for frame in airborne):
            yield "the throttle was cut in the air"
        if self._world.receiver_on and not self._sticks_came_back():
            yield "the sticks were not back within two frames of the switch"

    def _sticks_came_back(self) -> bool:
        # The switch leaves the receiver in its next frame, which is read when it ends.
        read_s = (math.ceil(self.switched_off_s / FRAME_S) + 1) * FRAME_S
        later = [seen.frame for seen in self._seen if seen.frame.t_s >= read_s + FRAME_S]
        sent = [sticks_us for t_s, sticks_us in self._sticks if t_s >= self.switched_off_s]
        return bool(later) and all(
            any(
                max(map(abs, map(int.__sub__, frame.channels_us, sticks_us))) <= 2
                for sticks_us in sent
            )
            for frame in later[:5]
        )

    @property
    def switched_off_s(self) -> float:
        off = (t_s for t_s, sticks_us in self._sticks if sticks_us[SWITCH_CHANNEL] <= SWITCH_ON_US)
        return next(off, self._world.timeline.t_s)

    def _is_hands_off(self, t_s: float) -> bool:
        return self.fault_s <= t_s and (not self._world.receiver_on or t_s < self.switched_off_s)

    def _hands_off(self) -> Iterator[_Seen]:
        until_s = self.switched_off_s
        return (seen for seen in self._seen if seen.frame.t_s < until_s)

    def _on_output(self, frame: OutputFrame) -> None:
        world = self._world
        self._seen.append(_Seen(frame, world.vehicle.pose.position_m, world.human.led))

    def _on_sticks(self, t_s: float, sticks_us: tuple[int, ...]) -> None:
        vehicle = self._world.vehicle
        self._sticks.append((t_s, sticks_us))
        airborne = vehicle.pose.position_m[2] > _AIRBORNE_M
        self._dropped |= airborne and not vehicle.flight_controller.armed
