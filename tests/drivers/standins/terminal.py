"""The far end of a serial cable, on a pseudo-terminal. A driver opens `path`."""

import contextlib
import os
import select
import tty


class Terminal:
    def __init__(self):
        self._far, self.near = os.openpty()
        tty.setraw(self.near)
        os.set_blocking(self._far, False)
        self.path = os.ttyname(self.near)

    def send(self, data):
        """Returns once the near end can read it."""
        if data:
            with contextlib.suppress(BlockingIOError):
                os.write(self._far, data)
            select.select([self.near], [], [], 0)  # makes the kernel deliver

    def receive(self, wait_s=0.05):
        """Everything sent until the line has been quiet for `wait_s`."""
        data = b""
        while select.select([self._far], [], [], wait_s)[0]:
            data += os.read(self._far, 65536)
        return data

    def unplug(self):
        if self._far is not None:
            os.close(self._far)
            os.close(self.near)
            self._far = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
