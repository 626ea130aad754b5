"""Finds a Pi camera, and fixes its mode, rate, exposure and focus."""

from typing import Any

from cyberpilot.config.devices import CameraDevice
from cyberpilot.drivers.refusals import STOP_THE_OTHER
from cyberpilot.errors import InputError

# Left to itself, picamera2 picks a fast mode that crops away half the field of some sensors.
_FULL_FIELD_MODES = {
    "ov5647": (1296, 972),
    "imx219": (1640, 1232),
    "imx708": (2304, 1296),
    "imx296": (1456, 1088),
}
_BUFFERS = 4
_MANUAL_FOCUS = 0


def import_picamera2() -> Any:
    try:
        import picamera2
    except Exception as error:
        if "numpy" in str(error):
            fix = 'On Bookworm it needs numpy 1: run `.venv/bin/pip install "numpy<2"`.'
        else:
            fix = 'Run `sudo ./install.sh --pi` on a Pi, or set devices.camera.kind = "usb".'
        raise InputError(f"picamera2 cannot be loaded ({error}). {fix}") from None
    return picamera2


def acquire(picamera2: Any, index: int) -> Any:
    try:
        attached = picamera2.Picamera2.global_camera_info()
        if index < len(attached) and "/usb" not in attached[index]["Id"]:
            return picamera2.Picamera2(index)
    except Exception as error:
        raise InputError(
            f"camera {index}: cannot be opened ({error.__cause__ or error}), most likely because "
            f"another program has it. {STOP_THE_OTHER}"
        ) from None
    if index < len(attached):
        raise InputError(f'camera {index}: this is a USB camera. Set devices.camera.kind = "usb".')
    raise InputError(
        f"camera {index}: no such camera; {len(attached)} found. Check the ribbon with the power "
        "off, that you are in the group `video`, and devices.camera.index against "
        "`rpicam-hello --list-cameras`."
    )


def configure(camera: Any, settings: CameraDevice) -> tuple[int, int]:
    """Returns the sensor mode."""
    model = camera.camera_properties["Model"]
    label = f"camera {settings.index} ({model})"
    mode = settings.sensor_mode or _FULL_FIELD_MODES.get(model.partition("_")[0])
    if mode is None:
        raise InputError(f"{label}: its widest mode is not known. {_choose_a_mode(camera)}")
    size = (settings.width, settings.height)
    camera.configure(
        # The preview configuration has the full range of grey levels; the video one has not.
        camera.create_preview_configuration(
            # Its RGB888 is blue, green, red in memory.
            main={"format": "RGB888" if settings.colour else "YUV420", "size": size},
            sensor={"output_size": mode, "bit_depth": 10},
            buffer_count=_BUFFERS,
            queue=False,
            display=None,
        )
    )
    # What cannot be had is replaced without a word, and the calibration would no longer fit.
    granted = camera.camera_configuration()
    if tuple(granted["sensor"]["output_size"]) != mode:
        raise InputError(f"{label}: has no {mode[0]}x{mode[1]} mode. {_choose_a_mode(camera)}")
    if tuple(granted["main"]["size"]) != size or size[0] > mode[0] or size[1] > mode[1]:
        raise InputError(
            f"{label}: its {mode[0]}x{mode[1]} mode cannot give {size[0]}x{size[1]}. "
            "Under devices.camera, lower width and height, or change sensor_mode."
        )
    camera.set_controls(_controls(camera.camera_controls, settings, label))
    return mode


def _controls(limits: dict[str, Any], settings: CameraDevice, label: str) -> dict[str, object]:
    frame_us = round(1e6 / settings.fps)
    if frame_us < (shortest_us := limits["FrameDurationLimits"][0]):
        raise InputError(
            f"{label}: this mode reaches {int(1e6 / shortest_us)} frames a second. "
            "Lower devices.camera.fps, or change devices.camera.sensor_mode."
        )
    if settings.gain > (highest := limits["AnalogueGain"][1]):
        raise InputError(f"{label}: its gain reaches {highest:.1f}. Lower devices.camera.gain.")
    controls: dict[str, object] = {
        "FrameDurationLimits": (frame_us, frame_us),
        "ExposureTime": max(1, round(settings.exposure_s * 1e6)),  # zero means automatic
        "AnalogueGain": settings.gain,
    }
    if "LensPosition" in limits:
        controls |= {"AfMode": _MANUAL_FOCUS, "LensPosition": settings.lens_position}
    return controls


def _choose_a_mode(camera: Any) -> str:
    sizes = sorted({tuple(mode["size"]) for mode in camera.sensor_modes})
    names = ", ".join(f'"{width}x{height}"' for width, height in sizes)
    return f"Set devices.camera.sensor_mode to one of {names}."
