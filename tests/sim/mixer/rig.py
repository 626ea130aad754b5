"""A test rig at the mixer's pins: it plays receiver, Pi and flight controller, frame by frame."""

from itertools import accumulate

from cyberpilot.link.protocol import StatusReader, encode_command
from cyberpilot.messages import Command, MixerState
from cyberpilot.sim.mixer.wiring import FrameDecoder

FRAME_US = 22_500
ROLL, PITCH, THROTTLE, YAW, ARM, SWITCH = range(6)
OFF, ON = 1000, 2000


def markers(start_us, widths_us):
    return list(accumulate(widths_us, initial=start_us))


class Rig:
    def __init__(self, board):
        self.board = board
        self.now_us = 0
        self.sticks = [1510, 1480, 1450, 1530, 1900, OFF, 1234, 1765]  # None for no pulses
        self.demand = {"ready": True, "grounded": False}  # None for a silent Pi
        self.step = 0
        self.frames = []
        self.statuses = []
        self.markers_us = []
        self.reader = StatusReader()
        self._decoder = FrameDecoder()

    @property
    def output(self):
        return list(self.frames[-1].channels_us)

    @property
    def status(self):
        return self.statuses[-1]

    def command(self):
        """The bytes of a fresh command."""
        self.step += 1
        return encode_command(Command(0.0, self.step, **self.demand))

    def wait(self, duration_us):
        self.now_us += duration_us
        markers_us = self.board.run(self.now_us)
        self.markers_us += markers_us
        self.frames += self._decoder.feed(markers_us)
        self.statuses += self.reader.feed(self.now_us / 1e6, self.board.read())

    def run(self, count=2, uart=b"", widths_us=None, period_us=FRAME_US):
        """Plays `count` frames and returns the outputs completed meanwhile.

        Two frames are enough for any change to reach the flight controller.
        """
        first = len(self.frames)
        for _ in range(count):
            if widths_us or self.sticks:
                self.board.send_markers(markers(self.now_us, widths_us or self.sticks))
            self.board.write(uart + (self.command() if self.demand else b""))
            self.wait(period_us)
        return [list(frame.channels_us) for frame in self.frames[first:]]

    def start(self):
        self.run(8)
        assert self.status.state is MixerState.MANUAL

    def engage(self, **demand):
        self.demand = {"ready": True, "grounded": False, **demand}
        self.sticks[SWITCH] = OFF
        self.start()
        self.sticks[SWITCH] = ON
        self.run()
        assert self.status.state is MixerState.ENGAGED

    def sit_on_the_ground(self, **demand):
        """The take-off procedure, up to where the vehicle idles with the stick at hover."""
        self.sticks[THROTTLE] = 1000
        self.engage(grounded=True, throttle_ceiling_us=1120, **demand)
        self.sticks[THROTTLE] = 1500
        self.run()

    def plus(self, roll=0, pitch=0, throttle=0, yaw=0):
        offsets_us = [roll, pitch, throttle, yaw, 0, 0, 0, 0]
        return [stick + offset for stick, offset in zip(self.sticks, offsets_us, strict=True)]
