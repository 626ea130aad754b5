"""What a ground control station shows."""

import math

from pymavlink.dialects.v20 import common as mav

from cyberpilot.geometry import rotations
from cyberpilot.geometry.geodesy import Geodetic, to_geodetic
from cyberpilot.link.throttle_stick import at_minimum
from cyberpilot.mavlink import frames
from cyberpilot.mavlink.links import Link
from cyberpilot.mavlink.watch import Watch
from cyberpilot.messages import Action, MixerState, Phase, PilotState, Severity

# Just under 2 and 22 control steps.
_POSE_PERIOD_S, _STATUS_PERIOD_S = 0.08, 0.98
_CHUNK_BYTES, _MOST_CHUNKS = 50, 8
_CHANNELS, _CELLS = 18, 10
_UNUSED = 0xFFFF
_UNKNOWN_RSSI, _UNKNOWN_TEMPERATURE = 0xFF, 0x7FFF

_SEVERITIES = {
    Severity.INFO: mav.MAV_SEVERITY_INFO,
    Severity.WARNING: mav.MAV_SEVERITY_WARNING,
    Severity.ERROR: mav.MAV_SEVERITY_ERROR,
}
_LANDED_STATES = {
    Phase.MANUAL: mav.MAV_LANDED_STATE_UNDEFINED,
    Phase.GROUNDED: mav.MAV_LANDED_STATE_ON_GROUND,
    Phase.LANDED: mav.MAV_LANDED_STATE_ON_GROUND,
    Phase.TAKING_OFF: mav.MAV_LANDED_STATE_TAKEOFF,
    Phase.LANDING: mav.MAV_LANDED_STATE_LANDING,
}
_IMU = mav.MAV_SYS_STATUS_SENSOR_3D_GYRO | mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL
_POSITION, _RECEIVER = (
    mav.MAV_SYS_STATUS_SENSOR_VISION_POSITION,
    mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER,
)


class Telemetry:
    """Silent without a pilot, so that the station says the link is lost."""

    def __init__(self, link: Link) -> None:
        self._send = link.send
        self._pose_s = self._status_s = -math.inf
        self._texts = 0

    def tell(self, now_s: float, watch: Watch, state: PilotState) -> None:
        if now_s - self._status_s >= _STATUS_PERIOD_S:
            self._status_s = now_s
            self._heartbeat(watch, state)
            self._health(watch, state)
            self._home(watch, state)
        if now_s - self._pose_s >= _POSE_PERIOD_S:
            self._pose_s = now_s
            self._sticks(watch, state)
            if watch.sound:
                self._pose(watch, state)

    def say(self, severity: Severity, text: str) -> None:
        """A long text goes in numbered chunks, of which the last is not full."""
        data = " ".join(text.split()).encode("ascii", "replace").replace(b"\0", b"?")
        data = data[: _CHUNK_BYTES * _MOST_CHUNKS - 1]
        self._texts = self._texts % 0xFFFF + 1
        text_id = self._texts if len(data) >= _CHUNK_BYTES else 0
        for index, at in enumerate(range(0, len(data) + 1, _CHUNK_BYTES)):
            chunk = data[at : at + _CHUNK_BYTES]
            self._send.statustext_send(_SEVERITIES[severity], chunk, text_id, index)

    def _heartbeat(self, watch: Watch, state: PilotState) -> None:
        engaged = state.phase is not Phase.MANUAL
        # Only the flight controller knows whether it is armed.
        armed = engaged or _throttle_percent(watch) > 0
        mode = mav.MAV_MODE_FLAG_AUTO_ENABLED if engaged else mav.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
        status = mav.MAV_STATE_ACTIVE if armed else mav.MAV_STATE_STANDBY
        self._send.heartbeat_send(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_GENERIC,
            mode | mav.MAV_MODE_FLAG_SAFETY_ARMED * armed,
            0,
            status if state.action is Action.CARRY_ON else mav.MAV_STATE_CRITICAL,
        )
        landed = _LANDED_STATES.get(state.phase, mav.MAV_LANDED_STATE_IN_AIR)
        self._send.extended_sys_state_send(mav.MAV_VTOL_STATE_UNDEFINED, landed)

    def _health(self, watch: Watch, state: PilotState) -> None:
        fitted = _IMU | _POSITION | _RECEIVER
        healthy = _IMU * watch.sound | _POSITION * state.localised | _RECEIVER * _receiving(watch)
        voltage_mv = _UNUSED
        if state.battery_v is not None and 0 <= state.battery_v * 1000 < _UNUSED - 1:
            voltage_mv = round(state.battery_v * 1000)
            self._send.battery_status_send(
                id=0,
                battery_function=mav.MAV_BATTERY_FUNCTION_ALL,
                type=mav.MAV_BATTERY_TYPE_UNKNOWN,
                temperature=_UNKNOWN_TEMPERATURE,
                voltages=(voltage_mv, *(_UNUSED,) * (_CELLS - 1)),
                current_battery=-1,
                current_consumed=-1,
                energy_consumed=-1,
                battery_remaining=-1,
            )
        self._send.sys_status_send(fitted, fitted, healthy, 0, voltage_mv, -1, -1, *(0,) * 6)

    def _home(self, watch: Watch, state: PilotState) -> None:
        if (origin := watch.header.settings.localisation.origin) is None:
            return
        self._send.gps_global_origin_send(*_scaled(origin))
        if state.home_m and state.localised and watch.sound:
            place = _scaled(to_geodetic(state.home_m, origin))
            self._send.home_position_send(
                *place, *frames.ned(state.home_m), rotations.IDENTITY, 0, 0, 0
            )

    def _sticks(self, watch: Watch, state: PilotState) -> None:
        sticks_us = watch.mixer.sticks_us[:_CHANNELS] if watch.mixer and _receiving(watch) else ()
        unused = (_UNUSED,) * (_CHANNELS - len(sticks_us))
        self._send.rc_channels_send(
            _boot_ms(state), len(sticks_us), *sticks_us, *unused, _UNKNOWN_RSSI
        )

    def _pose(self, watch: Watch, state: PilotState) -> None:
        send, boot_ms = self._send, _boot_ms(state)
        angles_rad = rotations.to_euler(frames.ned_from_frd(state.world_from_body))
        send.attitude_send(boot_ms, *angles_rad, *frames.frd(watch.rates_rad_s))
        if not state.localised:  # until then, positions are not in the map
            return
        velocity_m_s, heading_deg = frames.ned(state.velocity_m_s), math.degrees(angles_rad[2])
        send.local_position_ned_send(boot_ms, *frames.ned(state.position_m), *velocity_m_s)
        altitude_m = up_m = state.position_m[2]
        above_home_m = up_m - (state.home_m[2] if state.home_m else 0.0)
        if origin := watch.header.settings.localisation.origin:
            place = to_geodetic(state.position_m, origin)
            altitude_m = place[2]
            send.global_position_int_send(
                boot_ms,
                *_scaled(place),
                round(above_home_m * 1000),
                *(max(-0x7FFF, min(round(part * 100), 0x7FFF)) for part in velocity_m_s),
                round(heading_deg * 100) % 36000,
            )
        send.altitude_send(boot_ms * 1000, up_m, altitude_m, up_m, above_home_m, math.nan, math.nan)
        speed_m_s, throttle = math.hypot(*velocity_m_s[:2]), _throttle_percent(watch)
        send.vfr_hud_send(
            speed_m_s, speed_m_s, round(heading_deg) % 360, throttle, altitude_m, -velocity_m_s[2]
        )


def _receiving(watch: Watch) -> bool:
    return watch.mixer is not None and watch.mixer.state is not MixerState.NO_RECEIVER


def _throttle_percent(watch: Watch) -> int:
    if not (watch.mixer and _receiving(watch)) or at_minimum(pulse_us := watch.mixer.output_us[2]):
        return 0
    return min(round((pulse_us - 1000) / 10), 100)


def _boot_ms(state: PilotState) -> int:
    return round(state.t_s * 1000) % 2**32


def _scaled(place: Geodetic) -> tuple[int, int, int]:
    height_mm = max(1 - 2**31, min(round(place[2] * 1000), 2**31 - 1))
    return round(place[0] * 1e7), round(place[1] * 1e7), height_mm
