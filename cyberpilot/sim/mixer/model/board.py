"""The chip's timing: when edges and bytes reach the logic, and when its answers leave."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Protocol

from cyberpilot.link.limits import FRAME_US
from cyberpilot.sim.mixer.interface import BYTE_US
from cyberpilot.sim.mixer.model.mixer import Mix, MixerLogic

OUTPUT_LEAD_US = 500  # from a mix to its first marker

# Computing time, measured on the firmware in simavr.
_BOOT_US = 195
_STATUS_DELAY_US = 200


class Logic(Protocol):
    def edge(self, at_us: int) -> None: ...
    def receive(self, now_us: int, data: bytes) -> None: ...
    def mix(self, now_us: int) -> Mix: ...


class _Wire:
    """One direction of the UART."""

    def __init__(self) -> None:
        self._pieces: deque[tuple[int, bytes]] = deque()  # with the time of the first start bit
        self._free_us = 0

    def send(self, now_us: int, data: bytes) -> None:
        start_us = max(now_us, self._free_us)
        self._pieces.append((start_us, data))
        self._free_us = start_us + len(data) * BYTE_US

    def deliver(self, now_us: int) -> list[tuple[int, bytes]]:
        """What has arrived, cut after each zero, with the time that each piece was complete."""
        arrived = []
        while self._pieces and self._pieces[0][0] + BYTE_US <= now_us:
            start_us, data = self._pieces.popleft()
            count = min(data.find(0) + 1 or len(data), (now_us - start_us) // BYTE_US)
            end_us = start_us + count * BYTE_US
            arrived.append((end_us, data[:count]))
            if count < len(data):
                self._pieces.appendleft((end_us, data[count:]))
        return arrived


class ModelBoard:
    """A `Board` in plain Python. It does its work once a frame, so running it often is cheap."""

    def __init__(self, boot: Callable[[int], Logic] = MixerLogic) -> None:
        self._boot = boot
        self._now_us = 0
        self._edges_us: deque[int] = deque()
        self._from_pi = _Wire()
        self._to_pi = _Wire()
        self._unread = b""
        self.reset()

    def send_markers(self, starts_us: Sequence[int]) -> None:
        self._edges_us.extend(starts_us)

    def write(self, data: bytes) -> None:
        self._from_pi.send(self._now_us, bytes(data))

    def run(self, until_us: int) -> Sequence[float]:
        while self._mix_us <= until_us:
            self._mix()
        self._now_us = until_us
        markers_us = []
        while self._markers_us and self._markers_us[0] <= until_us:
            markers_us.append(self._markers_us.popleft())
        return markers_us

    def read(self) -> bytes:
        data, self._unread = self._unread, b""
        for _, piece in self._to_pi.deliver(self._now_us):
            data += piece
        return data

    def reset(self) -> None:
        self._unread = self.read()
        self._to_pi = _Wire()
        self._markers_us: deque[int] = deque()
        self._booted_us = self._now_us + _BOOT_US
        self._logic = self._boot(self._booted_us)
        self._mix_us = self._booted_us + FRAME_US

    def close(self) -> None:
        """There is nothing to release."""

    def _mix(self) -> None:
        now_us = self._mix_us
        while self._edges_us and self._edges_us[0] <= now_us:
            if (edge_us := self._edges_us.popleft()) >= self._booted_us:
                self._logic.edge(edge_us)
        self._from_pi.deliver(self._booted_us)  # unheard
        for at_us, piece in self._from_pi.deliver(now_us):
            self._logic.receive(at_us, piece)
        mix = self._logic.mix(now_us)
        if mix.channels_us:
            self._markers_us.extend(accumulate(mix.channels_us, initial=now_us + OUTPUT_LEAD_US))
        self._to_pi.send(now_us + _STATUS_DELAY_US, mix.status)
        self._mix_us += mix.period_us
