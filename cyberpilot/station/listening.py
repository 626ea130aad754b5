"""The station's port, and the links that lead to it."""

import socket

from cyberpilot.errors import InputError
from cyberpilot.station.access import is_loopback, local_name

_EVERYWHERE = ("0.0.0.0", "::")


def listen(host: str, port: int) -> socket.socket:
    """Port 0 is any free one."""
    if not host:
        raise InputError("--host is empty. Give an address, or 0.0.0.0 for every network.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, TypeError, OverflowError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"the station cannot listen on {host!a:.80}, port {port} ({reason}). "
            "Choose another --port, or a --host that is an address of this computer."
        ) from None


def link(host: str, port: int, token: str) -> str:
    """The token is in the fragment, which a browser sends to no server and in no Referer."""
    if host in _EVERYWHERE:
        host = local_name()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/#token={token}"


def caution(host: str) -> str:
    if is_loopback(host):
        return ""
    return "The page is not encrypted: whoever can read this network's traffic can read the token."
