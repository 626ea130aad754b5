"""A fixed pan-tilt network camera, swept through its presets for the mission."""

import http.client
import io
import time
import urllib.error
import urllib.request
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import PIL.Image

from cyberpilot.config.arena import ArenaTable
from cyberpilot.config.pan_tilt import PanTiltSettings
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Frame, Image
from cyberpilot.missions.senses import View
from cyberpilot.runtime.senses import Sense

NAME = "pan-tilt"

_ANSWER_S = 3.0
_LIMIT_BYTES = 20_000_000
_LIMIT_PX = 2_200_000  # 1920 by 1080; more would crowd the ring to the mission, and slow its steps


def pan_tilt_senses(arena: ArenaTable, folder: Path) -> list[Sense]:
    """The arena's camera, if it has one. `folder` is the arena file's."""
    settings: PanTiltSettings | None = getattr(arena, "pan_tilt", None)
    if settings is None:
        return []
    lens = read_camera(path := folder / settings.calibration)
    if lens.width * lens.height > _LIMIT_PX:
        raise InputError(f"{path}: its pictures are too large. Use 1920 x 1080 or less.")
    return [Sense(NAME, partial(PanTiltCamera, settings, lens))]


def aimed(position_m: Vec3, heading_deg: float, pan_deg: float, tilt_deg: float) -> Pose:
    """world_from_camera. As network cameras count, pan is to the right and tilt is upward."""
    return Pose(
        position_m, mount.body_from_camera("forward", (0, -tilt_deg, heading_deg - pan_deg))
    )


class PanTiltCamera:
    def __init__(self, settings: PanTiltSettings, lens: Camera) -> None:
        self._settings, self._lens = settings, lens
        self._next = 0
        self._still_s: float | None = None  # when it will have finished turning

    def capture(self, timeout_s: float) -> View | None:
        """None while it is turning."""
        settings = self._settings
        pan_deg, tilt_deg = settings.presets_deg[self._next]
        if self._still_s is None:
            address = settings.move_url.replace("{pan}", f"{pan_deg:g}")
            self._get(address.replace("{tilt}", f"{tilt_deg:g}"), "move_url")
            self._still_s = time.monotonic() + settings.settle_s
        if (now_s := time.monotonic()) < self._still_s:
            return None
        self._still_s, self._next = None, (self._next + 1) % len(settings.presets_deg)
        frame = Frame(now_s, self._decoded(self._get(settings.snapshot_url, "snapshot_url")))
        pose = aimed(settings.position_m, settings.heading_deg, pan_deg, tilt_deg)
        return View(NAME, frame, self._lens, pose, on_board=False)

    def close(self) -> None:
        pass

    def _get(self, address: str, key: str) -> bytes:
        """Messages name the host alone, as some cameras take a password in the query."""
        where = f"pan_tilt.{key} at {urlsplit(address).netloc}"
        until_s, body = time.monotonic() + _ANSWER_S, bytearray()
        try:
            with self._opener(address).open(address, timeout=_ANSWER_S) as answer:
                while part := answer.read1(1 << 16):
                    body += part
                    if len(body) > _LIMIT_BYTES or time.monotonic() > until_s:
                        raise DeviceError(f"{where} does not stop; name one picture, not a stream")
        except urllib.error.HTTPError as error:
            error.close()
            fix = "user and password" if error.code in (401, 403) else "address"
            raise DeviceError(
                f"{where} answers with status {error.code}; check the {fix}"
            ) from None
        except (OSError, ValueError, http.client.HTTPException):
            raise DeviceError(f"{where} does not answer; check the address and network") from None
        return bytes(body)

    def _opener(self, address: str) -> urllib.request.OpenerDirector:
        """It follows no redirect and uses no proxy, so only the named camera is spoken to."""
        logins = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        if self._settings.user:
            logins.add_password(None, address, self._settings.user, self._settings.password)
        opener = urllib.request.OpenerDirector()
        for handler in (
            urllib.request.HTTPHandler(),
            urllib.request.HTTPSHandler() if urlsplit(address).scheme == "https" else None,
            urllib.request.HTTPDigestAuthHandler(logins),
            urllib.request.HTTPBasicAuthHandler(logins),
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.HTTPErrorProcessor(),
        ):
            if handler:
                opener.add_handler(handler)
        return opener

    def _decoded(self, data: bytes) -> Image:
        size_px = (self._lens.width, self._lens.height)
        try:
            with PIL.Image.open(io.BytesIO(data), formats=("JPEG", "PNG")) as picture:
                if picture.size != size_px:
                    raise DeviceError(
                        f"its pictures are {picture.width} x {picture.height}, but "
                        f"{self._settings.calibration} is for {size_px[0]} x {size_px[1]}"
                    )
                return np.array(picture.convert("L"))
        except (OSError, SyntaxError, ValueError, PIL.Image.DecompressionBombError):
            raise DeviceError("pan_tilt.snapshot_url gives no whole JPEG or PNG picture") from None
