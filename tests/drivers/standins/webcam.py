"""A USB camera behind OpenCV's V4L2 back end. Pass `webcam.open` as `make_capture`.

It runs in real time. Like the real one it fills four buffers, gives the oldest first, and blocks
while there is none. Frame n is grey level n % 250 inside a white border of 20 pixels.
"""

import threading
import time
from collections import deque

import cv2
import numpy as np

_SIZE_KEYS = (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)


class Webcam:
    def __init__(self, modes=((640, 480), (1280, 720)), transfer_s=0.02):
        self.modes, self.transfer_s = modes, transfer_s
        self.busy = self.hung = self.unplugged = self.damaged = False
        self.stamps = True  # false for a driver that gives zero
        self.released = threading.Event()
        self.readout_starts_s = {}  # by frame number
        self.grabs = 0

    def open(self, path, backend):
        assert backend == cv2.CAP_V4L2
        self.asked = dict(zip(_SIZE_KEYS, self.modes[0], strict=True)) | {cv2.CAP_PROP_FPS: 30}
        self._buffers, self._made, self._start_s = deque(), 0, None
        self.released.clear()
        return self

    def isOpened(self):
        return not self.busy

    def set(self, key, value):
        self.asked[key] = value
        return True

    def get(self, key):
        if key == cv2.CAP_PROP_POS_MSEC:
            return self.readout_starts_s[self._held] * 1000 * self.stamps
        return float(self._size()[_SIZE_KEYS.index(key)])

    def grab(self):
        self._start_s = self._start_s or time.monotonic()
        while not self.unplugged:
            while (start_s := self._start_of(self._made)) + self.transfer_s <= time.monotonic():
                if len(self._buffers) < 4 and not self.hung:
                    self._buffers.append(self._made)
                    self.readout_starts_s[self._made] = start_s
                self._made += 1
            if self._buffers:
                self._held = self._buffers.popleft()
                self.grabs += 1
                return True
            time.sleep(0.002)
        return False

    def retrieve(self):
        if self.damaged:
            return False, None
        width, height = self._size()
        picture = np.full((height, width, 3), 255, np.uint8)
        picture[20:-20, 20:-20] = self._held % 250
        return True, picture

    def release(self):
        self.released.set()

    def _start_of(self, number):
        return self._start_s + number / self.asked[cv2.CAP_PROP_FPS]

    def _size(self):
        width, height = (self.asked[key] for key in _SIZE_KEYS)
        return min(self.modes, key=lambda mode: abs(mode[0] - width) + abs(mode[1] - height))
