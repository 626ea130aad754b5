import base64
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import cv2
import numpy as np
import pytest

from cyberpilot.config.contests import read_arena
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.runtime.pan_tilt import pan_tilt_senses

RELEASED = Path(__file__).parents[1] / "released"


def jpeg(side_px):
    return cv2.imencode(".jpg", np.full((side_px, side_px, 3), 90, np.uint8))[1].tobytes()


class MockCamera(BaseHTTPRequestHandler):
    def do_GET(self):
        mock = self.server
        mock.asked.append(self.path)
        refused = mock.login and self.headers["Authorization"] != mock.login
        self.send_response(401 if refused else mock.status)
        self.send_header("WWW-Authenticate", 'Basic realm="camera"')
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(mock.picture if "snapshot" in self.path and not refused else b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def mock():
    with HTTPServer(("127.0.0.1", 0), MockCamera) as server:
        server.asked, server.status, server.picture, server.login = [], 200, jpeg(660), None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def opened(mock, folder, keys="settle_s = 0"):
    text = (RELEASED / "arena-leonardo-2021-1.toml").read_text()
    text = text.replace("camera.invalid", f"127.0.0.1:{mock.server_port}")
    (folder / "arena.toml").write_text(text.replace("[pan_tilt]", f"[pan_tilt]\n{keys}"))
    shutil.copy(RELEASED / "camera-1.toml", folder / "pan-tilt-camera.toml")
    (sense,) = pan_tilt_senses(read_arena(folder / "arena.toml"), folder)
    return sense.opener()


def test_it_sweeps_its_presets_and_says_where_each_picture_looks(mock, tmp_path):
    camera = opened(mock, tmp_path)
    views = [camera.capture(0.5) for _ in range(3)]
    assert mock.asked[::2] == [f"/move?pan={pan}&tilt=-35" for pan in (-30, 30, -30)]
    assert mock.asked[1::2] == ["/snapshot.jpg"] * 3
    # Facing north, panned 30 degrees to the right and tilted 35 down.
    axis = rotations.rotate(views[1].mount.rotation, (0.0, 0.0, 1.0))
    assert axis == pytest.approx((0.819 * 0.5, 0.819 * 0.866, -0.574), abs=1e-3)
    assert (views[1].on_board, views[1].frame.image.shape) == (False, (660, 660))


def test_it_takes_no_picture_while_it_turns(mock, tmp_path):
    camera = opened(mock, tmp_path, "settle_s = 30")
    assert (camera.capture(0.5), camera.capture(0.5), len(mock.asked)) == (None, None, 1)


def test_it_logs_in_when_asked_to(mock, tmp_path):
    mock.login = "Basic " + base64.b64encode(b"team:made-up").decode()
    assert opened(mock, tmp_path, 'settle_s = 0\nuser = "team"\npassword = "made-up"').capture(0.5)
    with pytest.raises(DeviceError, match="check the user and password"):
        opened(mock, tmp_path).capture(0.5)


@pytest.mark.parametrize(
    ("status", "picture", "words"),
    [
        (404, b"", "status 404"),
        (302, b"", "status 302"),
        (200, b"<html>Log in</html>", "no whole JPEG"),
        (200, jpeg(660)[:900], "no whole JPEG"),
        (200, jpeg(320), "320 x 320, but pan-tilt-camera.toml is for 660 x 660"),
    ],
    ids=["missing", "redirected", "a page", "cut short", "another size"],
)
def test_a_wrong_answer_is_a_device_error_that_names_the_cause(
    mock, tmp_path, status, picture, words
):
    mock.status, mock.picture = status, picture
    with pytest.raises(DeviceError, match=words):
        opened(mock, tmp_path).capture(0.5)
    assert "/elsewhere" not in mock.asked


def test_a_missing_calibration_is_refused_before_flight(tmp_path):
    with pytest.raises(InputError, match=r"pan-tilt-camera\.toml"):
        pan_tilt_senses(read_arena(RELEASED / "arena-leonardo-2021-1.toml"), tmp_path)
