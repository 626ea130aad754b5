"""Fleet members with no aircraft under them, for the bench and the tests."""

import socket
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from cyberpilot.config.fleet import FleetSettings, Peer
from cyberpilot.fleet.link import Link
from cyberpilot.messages import Action, Phase, PilotState, Vec3

STEP_S = 1 / 22


class Counted:
    """A link that counts what passes."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.last_sent = b""
        self.reset()

    def reset(self) -> None:
        self.counts = dict.fromkeys(("messages_out", "bytes_out", "messages_in", "bytes_in"), 0)

    def send(self, data: bytes) -> None:
        self.last_sent = data
        self.counts["messages_out"] += 1
        self.counts["bytes_out"] += len(data)
        self._link.send(data)

    def receive(self) -> list[bytes]:
        come = self._link.receive()
        self.counts["messages_in"] += len(come)
        self.counts["bytes_in"] += sum(map(len, come))
        return come

    def close(self) -> None:
        self._link.close()

    @staticmethod
    def rates(links: Sequence["Counted"], duration_s: float) -> dict[str, float]:
        """The mean for one link. What goes out is counted once, and not for each peer."""
        return {
            f"{name}_per_s": sum(link.counts[name] for link in links) / len(links) / duration_s
            for name in links[0].counts
        }


def names(count: int) -> list[str]:
    return [f"uav-{number:02}" for number in range(count)]


def loopback_fleet(ports: Mapping[str, int], **keys: object) -> dict[str, FleetSettings]:
    """The settings of each vehicle, by name."""
    peers = [Peer(name=name, address=f"127.0.0.1:{port}") for name, port in ports.items()]
    return {
        own.name: FleetSettings.model_validate(
            {"name": own.name, "listen": own.address, "peers": [p for p in peers if p is not own]}
            | keys
        )
        for own in peers
    }


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


def flying_at(
    t_s: float, position_m: Vec3 = (0.0, 0.0, 3.0), velocity_m_s: Vec3 = (0.0, 0.0, 0.0)
) -> PilotState:
    return PilotState(
        t_s=t_s,
        phase=Phase.TRAVELLING,
        action=Action.CARRY_ON,
        localised=True,
        position_m=position_m,
        velocity_m_s=velocity_m_s,
        world_from_body=(1.0, 0.0, 0.0, 0.0),
        setpoint_m=position_m,
        setpoint_yaw_rad=0.0,
        home_m=None,
        hover_throttle_us=1500.0,
        done_request=0,
    )
