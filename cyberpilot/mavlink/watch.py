"""What is known of the vehicle, from the pilot's feed."""

import math

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import MixerStatus, PilotState

_LARGEST = 1e6  # past this an estimate has diverged, and would not fit MAVLink's fields
_GAP_S = 0.2  # PX4 wants poses closer than this
_JUMP_M = 0.1
_FASTEST_TURN_RAD_S = 7.0  # a faster change of attitude is the estimate's, not the vehicle's
_MIXER_SILENT_S = 0.5


class Watch:
    """Made anew for each connection to a pilot."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.state: PilotState | None = None
        self.sound = False  # the state is made of numbers, and the IMU is driving it
        self.rates_rad_s: Vec3 = (0.0, 0.0, 0.0)  # forward, left and up
        self.breaks = 0  # times that a pose did not follow from the one before
        self._mixer: MixerStatus | None = None

    def take(self, message: object) -> None:
        if isinstance(message, PilotState):
            self._follow(message)
        elif isinstance(message, MixerStatus):
            self._mixer = message

    @property
    def mixer(self) -> MixerStatus | None:
        """None once it is silent."""
        mixer, state = self._mixer, self.state
        return mixer if mixer and state and state.t_s - mixer.t_s <= _MIXER_SILENT_S else None

    @property
    def sighted(self) -> bool:
        """The pose has been aided just now. `localised` alone stays true as it drifts."""
        state, limit_s = self.state, self.header.settings.safety.hold_after_s
        aided = state and state.fix_age_s is not None and state.fix_age_s <= limit_s
        return bool(state and self.sound and state.localised and aided)

    def _follow(self, state: PilotState) -> None:
        before, was_sound, self.state = self.state, self.sound, state
        numbers = (*state.position_m, *state.velocity_m_s, *state.world_from_body)
        # With no IMU the pilot repeats its last estimate, to the bit.
        frozen = before is not None and numbers == (
            *before.position_m,
            *before.velocity_m_s,
            *before.world_from_body,
        )
        self.sound = all(abs(number) < _LARGEST for number in numbers) and not frozen
        rates_rad_s = _rates_rad_s(before, state) if before and was_sound and self.sound else None
        self.rates_rad_s = rates_rad_s or (0.0, 0.0, 0.0)
        self.breaks += rates_rad_s is None


def _rates_rad_s(before: PilotState, after: PilotState) -> Vec3 | None:
    """None unless the vehicle could have flown from one to the other."""
    dt_s = after.t_s - before.t_s
    if not 0 < dt_s <= _GAP_S:
        return None
    expected_m = [
        place_m + (start_m_s + end_m_s) / 2 * dt_s
        for place_m, start_m_s, end_m_s in zip(
            before.position_m, before.velocity_m_s, after.velocity_m_s, strict=True
        )
    ]
    turn = rotations.multiply(rotations.inverse(before.world_from_body), after.world_from_body)
    x, y, z = (angle_rad / dt_s for angle_rad in rotations.to_rotation_vector(turn))
    jumped = math.dist(expected_m, after.position_m) > _JUMP_M
    return None if jumped or math.hypot(x, y, z) > _FASTEST_TURN_RAD_S else (x, y, z)
