import json
import select
import subprocess
import sys
import time

import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.feed.hub import Hub
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Event, Severity


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--gcs", "14550"), "HOST:PORT"),
        (("--gcs", "127.0.0.1:99999"), "HOST:PORT"),
        (("--gcs", "none"), "--vision"),
        (("--gcs", "none", "--vision", "ttyUSB0"), "--vision cannot be 'ttyUSB0'"),
    ],
)
def test_a_wrong_address_is_refused_with_the_fix(cli, address, arguments, words):
    assert cli("mavlink", "--socket", address, *arguments).refused(words)


def test_a_missing_serial_port_is_refused(cli, address):
    port = address.with_name("tty")
    outcome = cli("mavlink", "--socket", address, "--gcs", "none", "--vision", port)
    assert outcome.refused(port, "no such device")


def test_the_command_relays_until_it_is_stopped(address, closing, qgc, real_time):
    markers = MarkerMap("tag36h11", {7: MappedTag(7, 0.1, Pose())})
    hub = closing(Hub(address, Header(Settings(), Camera(64, 64, 50, 50, 32, 32), markers)))
    options = ("--gcs", qgc.address, "--socket", address, "--system", "7", "--json")
    command = (sys.executable, "-m", "cyberpilot", "mavlink", *options)
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            until_s = time.monotonic() + 120
            while not select.select([qgc.socket], [], [], 0.05)[0]:
                assert process.poll() is None and time.monotonic() < until_s
                hub.poll()
                hub.publish(Event(0, Severity.INFO, "Engaged"))
        finally:
            process.terminate()
        assert json.load(process.stdout) == {"gcs": qgc.address, "vision": None, "system": 7}
    text = qgc.heard()["STATUSTEXT"][0]
    assert (text.text, text.get_srcSystem(), process.returncode) == ("Engaged", 7, 0)
