"""`cyberpilot run` with made-up devices: SETTINGS INSTANCE [no-rights]."""

import os
import sys
import threading
import time
from pathlib import Path

import numpy as np

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.messages import Frame, ImuSample
from cyberpilot.runtime import aircraft
from cyberpilot.sim.devices import simulated_devices
from cyberpilot.sim.mixer import open_mixer


class Port:
    def __init__(self):
        self.mixer, self.zero_s = open_mixer("model"), time.monotonic()
        self.mixer.set_receiver((1500, 1500, 1000, 1500, 1000, 1000, 1000, 1000))
        self.write, self.close = self.mixer.write, self.mixer.close

    def read(self):
        self.mixer.advance(time.monotonic() - self.zero_s)
        return self.mixer.read()


class Bench(aircraft.Installation):
    def devices(self):
        threading.Thread(target=threading.Event().wait, daemon=True).start()  # as a driver would
        rng = np.random.default_rng(0)

        def imu():
            return [ImuSample(time.monotonic(), (rng.normal(0, 1e-3), 0.0, 0.0), (0.0, 0.0, 9.8))]

        def camera():
            time.sleep(0.03)
            return [Frame(time.monotonic(), rng.integers(100, 104, (660, 660), np.uint8))]

        return simulated_devices({"imu": imu, "camera": camera}, Port)


def refuse(*_):
    raise PermissionError


if __name__ == "__main__":
    if "no-rights" in sys.argv:
        os.sched_setscheduler = refuse
    path = Path(sys.argv[1])
    sys.exit(not aircraft.run(Bench(load_aircraft(path), path.parent), sys.argv[2]))
