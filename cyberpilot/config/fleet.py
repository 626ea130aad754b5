"""The other vehicles, and how they share one place."""

import ipaddress
import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from cyberpilot.config.section import Number, Section

MOST_PEERS = 32
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,23}")

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9][A-Za-z0-9.-]{0,252}):([0-9]{1,5})")


def _name(text: str) -> str:
    if not NAME.fullmatch(text):
        raise ValueError('a name is 1 to 24 of A-Z, a-z, 0-9, "-", "_" and ".", such as "red-1"')
    return text


def _name_or_none(text: str) -> str:
    return text and _name(text)


def _address(text: str) -> str:
    found = _ADDRESS.fullmatch(text)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError('give a host and a port from 1 to 65535, such as "192.168.1.12:7447"')
    if re.fullmatch(r"[0-9.]+|\[.*", found[1]):
        try:
            ipaddress.ip_address(found[1].strip("[]"))
        except ValueError:
            raise ValueError(f"{found[1]} is not an IP address. Check each number") from None
    return text


def _file(text: str) -> str:
    if not (text.strip() and text.isprintable()):
        raise ValueError('name a file, such as "fleet.key"')
    return text


_Address = Annotated[str, AfterValidator(_address)]


class Peer(Section):
    name: Annotated[str, AfterValidator(_name)]
    """Its own `fleet.name`."""
    address: _Address
    """Its host, and the port of its `fleet.listen`."""


class FleetSettings(Section):
    """For several vehicles in one place."""

    name: Annotated[str, AfterValidator(_name_or_none)] = ""
    """This vehicle's. Empty, there is no fleet."""
    peers: Annotated[tuple[Peer, ...], Field(max_length=MOST_PEERS)] = ()
    """Every other vehicle. Each is like {name = "blue", address = "192.168.1.12:7447"}."""
    listen: _Address = "0.0.0.0:7447"
    """Where the others reach this one."""
    key_file: Annotated[str, AfterValidator(_file)] = "fleet.key"
    """Made by `cyberpilot fleet key`, and named from the folder of the settings."""
    keep_out_m: Annotated[Number, Field(ge=0.5, le=50)] = 3.0
    """How far to stay from the centre of each other vehicle."""
    lease_lapse_s: Annotated[Number, Field(ge=1, le=30)] = 3.0
    """A holder gives the lease up after this long with no answer from a majority."""
    lease_expiry_s: Annotated[Number, Field(ge=2, le=300)] = 15.0
    """The others wait this long for a silent holder to leave. So does one that has just started."""

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.peers and not self.name:
            raise ValueError("peers are listed, but this vehicle has no name. Set name")
        if any(peer.name == self.name for peer in self.peers):
            raise ValueError(f"'{self.name}' is this vehicle. List only the others in peers")
        names = [peer.name for peer in self.peers]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two peers are named '{twice[0]}'. Give each a name of its own")
        if self.lease_expiry_s < 2 * self.lease_lapse_s:
            raise ValueError(
                "lease_expiry_s must be at least twice lease_lapse_s, "
                "so that a holder which is cut off has time to leave"
            )
        return self
