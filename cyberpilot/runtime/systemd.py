"""Telling systemd that the service is ready and alive."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    """Does nothing outside a service, and never waits."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
