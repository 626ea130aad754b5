"""A V4L2 depth device: an ordinary file for its buffers, and `ioctl` for its driver.

Request numbers and offsets are those that a C compiler gives for <linux/videodev2.h>.
"""

import errno
import os
import struct

import numpy as np

_BUFFER_BYTES = 1 << 20


class DepthNode:
    def __init__(self, path, clock):
        self.path, self.clock = path, clock
        self.size, self.fourcc, self.row_bytes = (640, 480), b"Z16 ", 1344
        self.failure = None
        self._queued, self._done = [], []
        with path.open("wb") as file:
            file.truncate(4 * _BUFFER_BYTES)

    def send(self, counts, flags=0):
        if not self._queued:
            return
        index, rows = self._queued.pop(0), np.zeros((self.size[1], self.row_bytes // 2), "<u2")
        rows[:, : self.size[0]] = counts
        with self.path.open("r+b") as file:
            file.seek(index * _BUFFER_BYTES)
            file.write(rows.tobytes())
        self._done.append((index, rows.nbytes, flags, self.clock.monotonic() - 0.03))

    def ioctl(self, descriptor, request, argument):
        if self.failure:
            raise OSError(self.failure, os.strerror(self.failure))
        assert len(argument) == request >> 16 & 0x3FFF
        index = struct.unpack_from("I", argument)[0]
        match request:
            case 0xC0D05605:  # S_FMT
                struct.pack_into("II4sII", argument, 8, *self.size, self.fourcc, 1, self.row_bytes)
            case 0xC0CC5616:  # S_PARM
                numerator, denominator = struct.unpack_from("II", argument, 12)
                self.fps = denominator / numerator
            case 0xC0145608:  # REQBUFS
                assert struct.unpack_from("III", argument) == (4, 1, 1)
            case 0xC0585609:  # QUERYBUF
                struct.pack_into("QI", argument, 64, index * _BUFFER_BYTES, _BUFFER_BYTES)
            case 0xC058560F:  # QBUF
                assert struct.unpack_from("I", argument, 60) == (1,)
                self._queued.append(index)
            case 0x40045612:  # STREAMON
                self.send(0)
            case 0xC0585611 if self._done:  # DQBUF
                index, used, flags, stamp_s = self._done.pop(0)
                struct.pack_into("4I", argument, 0, index, 1, used, flags)
                struct.pack_into("qq", argument, 24, *divmod(round(stamp_s * 1e6), 10**6))
            case _:
                raise OSError(errno.EAGAIN if request == 0xC0585611 else errno.ENOTTY, "")
