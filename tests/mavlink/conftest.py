import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import common as mav


class FarEnd:
    """QGroundControl or a Pixhawk, on a loopback port of the test's own."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        self.send, self._parser, self._peer = mav.MAVLink(self, 255, 190), mav.MAVLink(None), None

    def write(self, data):
        self.socket.sendto(data, self._peer)

    def heard(self):
        """Since the last call, as lists by kind."""
        messages = {}
        while True:
            try:
                data, self._peer = self.socket.recvfrom(4096)
            except BlockingIOError:
                return messages
            for message in self._parser.parse_buffer(data):
                messages.setdefault(message.get_type(), []).append(message)


@pytest.fixture
def closing():
    with ExitStack() as stack:
        yield lambda thing: (stack.callback(thing.close), thing)[1]


@pytest.fixture
def qgc(closing):
    closing((end := FarEnd()).socket)
    return end


@pytest.fixture
def pixhawk(closing):
    closing((end := FarEnd()).socket)
    return end


@pytest.fixture
def address():
    """A socket's path must be short."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "pilot.sock"
