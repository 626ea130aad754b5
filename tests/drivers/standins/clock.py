"""Time that passes only when told to. Every stand-in also accepts the `time` module."""


class FakeClock:
    def __init__(self, now_s=1000.0):
        self.now_s = now_s
        self.on_sleep = lambda: None

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 0.0)
        self.on_sleep()
