"""picamera2 with one camera behind it. Put a `Picamera` in `sys.modules["picamera2"]`.

`scene(t_s, height, width)` is the grey picture whose middle row is exposed about `t_s`.
"""

import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

MODES = {  # size: the most frames a second
    "imx219": {(640, 480): 207, (1640, 1232): 42, (1920, 1080): 48, (3280, 2464): 21},
    "imx708_wide": {(1536, 864): 120, (2304, 1296): 56, (4608, 2592): 14},
    "imx477": {(1332, 990): 120, (2028, 1520): 40},
}
PADDING = 0xEE


def ramp(t_s, height, width):
    """Tells rows, columns and times apart."""
    return ((np.arange(height)[:, None] * 3 + np.arange(width) + round(t_s * 1000)) % 200).astype(
        np.uint8
    )


class Picamera:
    def __init__(self, clock, model="imx219", scene=ramp, readout_s=0.015, processing_s=0.02):
        self.clock, self.model, self.scene = clock, model, scene
        self.readout_s, self.processing_s = readout_s, processing_s
        self.attached = [{"Id": "/base/soc/i2c0mux/i2c@1/sensor@10", "Model": model}]
        self.hung = False
        self.stamp_error_s = 0.0
        self.error = None  # raised by the next wait
        self.may_close = threading.Event()  # cleared, closing hangs
        self.may_close.set()
        self.camera = None  # while one is open
        self.Picamera2 = lambda index=0: _Camera(self)
        self.Picamera2.global_camera_info = lambda: self.attached

    @staticmethod
    @contextmanager
    def MappedArray(request, stream, write=True):
        assert request.buffer is not None, "the request was released"
        yield SimpleNamespace(array=request.buffer)


class _Request:
    def __init__(self, camera, buffer, metadata):
        self._camera, self.buffer, self.get_metadata = camera, buffer, lambda: metadata

    def release(self):
        self.buffer[:] = 0  # the camera writes over it
        self.buffer = None
        self._camera.free_buffers += 1


class _Camera:
    def __init__(self, world):
        if world.camera:
            raise RuntimeError("Camera __init__ sequence did not complete.") from RuntimeError(
                "Failed to acquire camera: Device or resource busy"
            )
        world.camera, self._world, self._modes = self, world, MODES[world.model]
        self.camera_properties = {"Model": world.model}
        self.sensor_modes = [{"size": size, "fps": fps} for size, fps in self._modes.items()]
        self.controls, self.jobs, self._next_s = {}, [], None

    def create_preview_configuration(self, main, sensor=None, buffer_count=4, queue=True, **_):
        return {"main": main, "sensor": sensor, "buffer_count": buffer_count, "queue": queue}

    def configure(self, config):
        asked = (config["sensor"] or {}).get("output_size", config["main"]["size"])
        fits = [size for size in self._modes if size[0] >= asked[0] and size[1] >= asked[1]]
        mode = asked if asked in self._modes else min(fits or self._modes)
        self.config = config | {"sensor": {"output_size": mode, "bit_depth": 10}}
        self.free_buffers, self.controls = config["buffer_count"], {}
        self.camera_controls = {
            "FrameDurationLimits": (int(1e6 / self._modes[mode]), 10**7, None),
            "ExposureTime": (75, 10**7, None),
            "AnalogueGain": (1.0, 10.67, None),
        }
        if self._world.model.startswith("imx708"):
            self.camera_controls |= {"AfMode": (0, 2, 0), "LensPosition": (0.0, 32.0, 1.0)}

    def camera_configuration(self):
        return self.config

    def set_controls(self, controls):
        if unknown := set(controls) - set(self.camera_controls):
            raise RuntimeError(f"Control {unknown} is not advertised by libcamera")
        self.controls |= controls

    def start(self):
        self._period_s = self.controls.get("FrameDurationLimits", (0, 83_333))[1] / 1e6
        self._next_s = self._world.clock.monotonic() + 0.3  # when the next frame is finished

    def capture_request(self, wait=None):
        assert wait is False, "a blocking capture may never return"
        self._run()
        self.jobs.append(job := SimpleNamespace(request=None))
        return job

    def wait(self, job, timeout=None):
        assert timeout is not None, "this may never return"
        clock = self._world.clock
        if error := self._world.error:
            self._world.error = None
            raise error
        end_s = clock.monotonic() + timeout
        self._run()
        while job.request is None:
            if clock.monotonic() >= end_s:
                raise TimeoutError
            clock.sleep(max(0, min(self._next_s, end_s) - clock.monotonic()) + 1e-9)
            self._run()
        return job.request

    def cancel_all_and_flush(self):
        self.jobs.clear()

    def close(self):
        self._world.may_close.wait()
        if not (self.jobs and self._world.hung):  # else stopping waits behind the job for ever
            self._world.camera = None

    def _run(self):
        """The oldest job takes each finished frame, whether or not anybody still waits for it."""
        while self._next_s <= self._world.clock.monotonic():
            if self.jobs and self.free_buffers and not self._world.hung:
                self.free_buffers -= 1
                self.jobs.pop(0).request = self._request()
            self._next_s += self._period_s

    def _request(self):
        world, (width, height) = self._world, self.config["main"]["size"]
        exposure_us = (self.controls.get("ExposureTime") or 30_000) // 19 * 19  # whole lines
        stamp_s = self._next_s - world.processing_s - world.readout_s
        top_row_s = stamp_s - exposure_us / 2e6
        buffer = np.full((height * 3 // 2, -(-width // 64) * 64), PADDING, np.uint8)
        world.exposed_s = top_row_s + world.readout_s / 2
        buffer[:height, :width] = world.scene(world.exposed_s, height, width)
        if self.config["main"]["format"] != "YUV420":
            order = {"RGB888": (255, 0, 0), "BGR888": (0, 0, 255)}  # a blue scene, in memory
            buffer = np.full((height, width, 3), order[self.config["main"]["format"]], np.uint8)
        stamp_ns = round((stamp_s + world.stamp_error_s) * 1e9)
        return _Request(self, buffer, {"SensorTimestamp": stamp_ns, "ExposureTime": exposure_us})
