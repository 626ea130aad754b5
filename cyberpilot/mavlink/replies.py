"""Answers what a ground control station asks as it connects, and refuses all else.

MAVLink proves nothing about who sent a message, so no order is ever passed to the pilot.
"""

import math
import re
from typing import Any

from pymavlink.dialects.v20 import common as mav

from cyberpilot import __version__
from cyberpilot.config.settings import Settings
from cyberpilot.mavlink.links import Link

_MOST_PER_S = 50
_CAPABILITIES = (
    mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
)


def _parameters(settings: Settings) -> dict[str, float]:
    """For reading only. QGroundControl reports an error unless there is at least one."""
    return {
        "MAX_SPEED_M_S": settings.control.max_speed_m_s,
        "MAX_TILT_DEG": settings.control.max_tilt_deg,
        "MAX_RANGE_M": settings.safety.max_range_m,
    }


class Replies:
    def __init__(self, link: Link) -> None:
        self._link, self._send = link, link.send
        self._second_s, self._taken = -math.inf, 0

    def answer(self, now_s: float, settings: Settings | None) -> None:
        """`settings` is None while there is no pilot to answer for."""
        if now_s - self._second_s >= 1:
            self._second_s, self._taken = now_s, 0
        for message in self._link.receive(now_s):
            if settings is not None and self._taken < _MOST_PER_S:
                sent = self._send.total_packets_sent
                self._answer(message, _parameters(settings))
                self._taken += self._send.total_packets_sent > sent

    def _answer(self, message: Any, parameters: dict[str, float]) -> None:
        asker = (message.get_srcSystem(), message.get_srcComponent())
        match message.get_type():
            case "PARAM_REQUEST_LIST" | "PARAM_REQUEST_READ" | "PARAM_SET":
                self._tell_parameters(message, parameters)
            case "MISSION_REQUEST_LIST":
                self._send.mission_count_send(*asker, 0, message.mission_type)
            case "MISSION_COUNT" | "MISSION_CLEAR_ALL" | "MISSION_ITEM" | "MISSION_ITEM_INT":
                refusal = mav.MAV_MISSION_UNSUPPORTED
                self._send.mission_ack_send(*asker, refusal, message.mission_type)
            case "COMMAND_LONG" | "COMMAND_INT":
                version = message.command == mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES or (
                    message.command == mav.MAV_CMD_REQUEST_MESSAGE
                    and message.param1 == mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION
                )
                result = mav.MAV_RESULT_ACCEPTED if version else mav.MAV_RESULT_UNSUPPORTED
                self._send.command_ack_send(message.command, result, 0, 0, *asker)
                if version:
                    self._tell_version()

    def _tell_parameters(self, message: Any, parameters: dict[str, float]) -> None:
        """To a change, the unchanged value is the protocol's refusal."""
        wanted_index = getattr(message, "param_index", -1)
        for index, (name, value) in enumerate(parameters.items()):
            named = getattr(message, "param_id", name) == name
            if index == wanted_index or (wanted_index == -1 and named):
                self._send.param_value_send(
                    name.encode(), value, mav.MAV_PARAM_TYPE_REAL32, len(parameters), index
                )

    def _tell_version(self) -> None:
        major, minor, patch = map(int, re.findall(r"\d+", f"{__version__}.0.0")[:3])
        version = major << 24 | minor << 16 | patch << 8 | mav.FIRMWARE_VERSION_TYPE_OFFICIAL
        blank = (0,) * 8
        self._send.autopilot_version_send(
            _CAPABILITIES, version, 0, 0, 0, blank, blank, blank, 0, 0, 0
        )
