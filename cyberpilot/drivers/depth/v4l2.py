"""Just enough of V4L2 to stream 16-bit depth, a format that OpenCV's back end will not open.

The layouts are those of <linux/videodev2.h> on a 64-bit kernel.
"""

import fcntl
import mmap
import os
import select
import struct
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Z16 = int.from_bytes(b"Z16 ", "little")

S_FMT, S_PARM, REQBUFS, STREAMON = 0xC0D05605, 0xC0CC5616, 0xC0145608, 0x40045612
QUERYBUF, QBUF, DQBUF = 0xC0585609, 0xC058560F, 0xC0585611
FORMAT = struct.Struct("=I4x5I180x")  # type; width, height, pixelformat, field, bytesperline
PARM = struct.Struct("=I8x2I184x")  # type; the time per frame as a fraction
REQUEST = struct.Struct("=3I8x")  # count, type, memory
# index, type, bytesused, flags; seconds, microseconds; memory, offset; length
BUFFER = struct.Struct("=4I8x2q20x2I4xI12x")

_CAPTURE = _MMAP = _PROGRESSIVE = 1
_DAMAGED = 0x40
_BUFFERS = 4

Counts = NDArray[np.uint16]


class Ioctl(Protocol):
    def __call__(self, descriptor: int, request: int, argument: bytearray, /) -> object: ...


class DepthStream:
    """Raises OSError. The driver answers a request with the nearest that it has."""

    def __init__(self, path: str, ioctl: Ioctl = fcntl.ioctl) -> None:
        self._ioctl = ioctl
        self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        self._buffers: list[mmap.mmap] = []
        self._width = self._height = self._row_bytes = 0

    def ask_for(self, width: int, height: int) -> tuple[int, int] | None:
        """The size granted, or None if the device has no Z16 format."""
        granted = self._call(S_FMT, FORMAT, _CAPTURE, width, height, Z16, _PROGRESSIVE, 0)
        _, self._width, self._height, pixel_format, _, row_bytes = granted
        self._row_bytes = max(row_bytes, 2 * self._width)
        return (self._width, self._height) if pixel_format == Z16 else None

    def start(self, fps: float) -> None:
        self._call(S_PARM, PARM, _CAPTURE, 1000, round(1000 * fps))
        for index in range(self._call(REQBUFS, REQUEST, _BUFFERS, _CAPTURE, _MMAP)[0]):
            *_, offset, length = self._buffer_call(QUERYBUF, index)
            self._buffers.append(mmap.mmap(self._descriptor, length, offset=offset))
            self._buffer_call(QBUF, index)
        self._ioctl(self._descriptor, STREAMON, bytearray(struct.pack("=I", _CAPTURE)))

    def newest(self, timeout_s: float) -> tuple[float, Counts] | None:
        """The last whole picture that has come, with the driver's stamp. Older ones are dropped."""
        select.select([self._descriptor], [], [], max(timeout_s, 0.0))
        found, size = None, self._row_bytes * self._height
        for _ in self._buffers:
            try:
                index, _, used, flags, seconds, microseconds, *_ = self._buffer_call(DQBUF, 0)
            except BlockingIOError:
                break
            if used >= size and not flags & _DAMAGED:
                rows = np.frombuffer(self._buffers[index][:size], "<u2").reshape(self._height, -1)
                found = (seconds + microseconds / 1e6, rows[:, : self._width])
            self._buffer_call(QBUF, index)
        return found

    def close(self) -> None:
        """Closing the descriptor stops the stream."""
        while self._buffers:
            self._buffers.pop().close()
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)

    def _buffer_call(self, request: int, index: int) -> tuple[int, ...]:
        return self._call(request, BUFFER, index, _CAPTURE, 0, 0, 0, 0, _MMAP, 0, 0)

    def _call(self, request: int, layout: struct.Struct, *values: int) -> tuple[int, ...]:
        argument = bytearray(layout.pack(*values))
        self._ioctl(self._descriptor, request, argument)
        return layout.unpack(argument)
