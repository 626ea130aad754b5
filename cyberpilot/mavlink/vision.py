"""Our pose as external vision for PX4 or ArduPilot."""

import math

from pymavlink.dialects.v20 import common as mav

from cyberpilot.geometry import rotations
from cyberpilot.mavlink import frames
from cyberpilot.mavlink.links import Link
from cyberpilot.mavlink.watch import Watch
from cyberpilot.messages import PilotState

_STALE_S = 0.2
_HEARTBEAT_S = 1.0
_UNKNOWN_COVARIANCE = (math.nan,) * 21  # the flight controller then uses its own settings


class Vision:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._resets = 0
        self._run: tuple[Watch, int] | None = None  # the unbroken run of poses that is being sent
        self._heartbeat_s = -math.inf

    def answer(self, now_s: float) -> None:
        """TIMESYNC lets the flight controller put our stamps on its own clock."""
        for message in self.link.receive(now_s):
            if message.get_type() == "TIMESYNC" and message.tc1 == 0:
                self.link.send.timesync_send(round(now_s * 1e9), message.ts1)
        if now_s - self._heartbeat_s >= _HEARTBEAT_S:
            self._heartbeat_s = now_s
            self.link.send.heartbeat_send(
                mav.MAV_TYPE_ONBOARD_CONTROLLER,
                mav.MAV_AUTOPILOT_INVALID,
                0,
                0,
                mav.MAV_STATE_ACTIVE,
            )

    def tell(self, now_s: float, watch: Watch, state: PilotState) -> None:
        # A real pilot shares this computer's clock. A simulated one has its own.
        t_s = now_s if watch.header.simulated else state.t_s
        if not watch.sighted or abs(now_s - t_s) > _STALE_S:
            self._run = None
            return
        if self._run != (watch, watch.breaks):
            self._run, self._resets = (watch, watch.breaks), (self._resets + 1) % 256
        in_body_m_s = rotations.rotate(rotations.inverse(state.world_from_body), state.velocity_m_s)
        self.link.send.odometry_send(
            round(t_s * 1e6),
            # The only pair that ArduPilot takes. It also tells PX4 that x may not be true north.
            mav.MAV_FRAME_LOCAL_FRD,
            mav.MAV_FRAME_BODY_FRD,
            *frames.ned(state.position_m),
            frames.ned_from_frd(state.world_from_body),
            *frames.frd(in_body_m_s),
            *frames.frd(watch.rates_rad_s),
            _UNKNOWN_COVARIANCE,
            _UNKNOWN_COVARIANCE,
            self._resets,
            mav.MAV_ESTIMATOR_TYPE_VIO,
        )
