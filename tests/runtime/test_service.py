"""`cyberpilot run` and `doctor`, as a service and a user meet them."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.errors import InputError
from cyberpilot.flightlog.reader import Ending, LogReader
from cyberpilot.formats.camera_file import write_camera
from cyberpilot.geometry.camera import Camera
from cyberpilot.messages import Command
from cyberpilot.runtime import aircraft, doctor, scheduling
from cyberpilot.runtime.instance import only_instance
from cyberpilot.runtime.warm_up import warm_up_everything

INSTANCE = f"cyberpilot-test-{os.getpid()}"


@pytest.fixture
def settings(tmp_path):
    """Its devices are ones that no computer has."""
    write_camera(tmp_path / "camera.toml", Camera(660, 660, 727, 727, 330, 330))
    (tmp_path / "markers.toml").write_text(
        '[[tags]]\nid=0\nsize_m=0.2\non="floor"\nposition_m=[0,0,0]'
    )
    (tmp_path / "settings.toml").write_text(
        f'log.folder = "logs"\n[devices]\nimu.bus = 250\nmixer.port = "{tmp_path}/tty"\n'
        f'camera = {{kind = "usb", device = "{tmp_path}/video"}}\n'
    )
    yield tmp_path / "settings.toml"
    Path(f"/dev/shm/{INSTANCE}.lock").unlink(missing_ok=True)


def installation(settings):
    return aircraft.Installation(load_aircraft(settings), settings.parent)


def serve(settings, until, *arguments):
    """Runs the service until it prints these words. Returns what it told systemd, and its log."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(settings.parent / "notify"))
        systemd.settimeout(300)
        service = subprocess.Popen(
            [
                sys.executable,
                Path(__file__).with_name("standin_aircraft.py"),
                settings,
                INSTANCE,
                *arguments,
            ],
            env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()},
            stderr=(printed := settings.parent / "printed").open("w"),
        )
        try:
            told = [systemd.recv(100)]
            tasks = Path(f"/proc/{service.pid}/task").iterdir
            while len(told) < 100 and not (until in printed.read_text() and len(told) > 16):
                told.append(systemd.recv(100))
            priorities = sorted(
                os.sched_getparam(int(task.name)).sched_priority for task in tasks()
            )
            with pytest.raises(InputError, match="already running"), only_instance(INSTANCE):
                pass
            time.sleep(0.2)
        finally:
            service.terminate()
            assert service.wait(60) == 0
    assert until in printed.read_text()
    return told, priorities, LogReader(settings.parent / "logs" / "flight-000001.mcap")


@pytest.mark.usefixtures("real_time")
def test_the_service_reports_ready_feeds_the_watchdog_and_stops_cleanly(cli, settings):
    if doctor._host(settings.parent).scheduling_problem:
        pytest.skip("this needs real-time rights")
    told, priorities, log = serve(settings, "The pre-flight checks pass")
    assert (told[0], set(told[1:])) == (b"READY=1", {b"WATCHDOG=1"})
    assert set(scheduling.PRIORITIES.values()) - set(priorities) == {44}  # no rangefinder
    assert list(log.messages({Command}))[-1].ready
    assert log.ending is Ending.COMPLETE
    assert cli("replay", log.path, "--check").status == 0
    assert [path.name for path in Path("/dev/shm").glob(f"*{INSTANCE}-*")] == []


def test_without_real_time_rights_it_says_so_and_is_never_ready(settings):
    *_, log = serve(settings, "Not ready: there are no real-time rights", "no-rights")
    assert {command.ready for command in log.messages({Command})} == {False}


def test_warming_up_takes_every_estimator_as_far_as_a_fix():
    assert warm_up_everything()


def test_a_missing_device_stops_the_start_with_its_fix(settings):
    with pytest.raises(InputError, match="i2c-250"):
        aircraft.run(installation(settings), INSTANCE)
    assert not (settings.parent / "logs").exists()


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("control.climb=1", "Did you mean 'control.climb_m_s'"),
        ("files.camera=none.toml", "calibrate camera --live"),
        ("devices.camera.width=640", "made for 660x660"),
        ("files.markers=camera.toml", "a marker-map file is needed"),
    ],
)
def test_invalid_settings_never_start_a_flight(cli, settings, change, advice):
    assert cli("run", "--settings", settings, "--set", change).refused(advice)


def test_missing_settings_point_to_init(cli, tmp_path):
    assert cli("doctor", "--settings", tmp_path / "none.toml").refused("cyberpilot init")


def test_the_doctor_names_every_problem_and_not_only_the_first(settings):
    (settings.parent / "camera.toml").unlink()
    problems = doctor.examine(installation(settings), lambda _: None, INSTANCE)
    assert "i2c-250" in problems["IMU"]
    assert "video" in problems["camera"]
    assert "tty" in problems["mixer and protocol"]
    assert "calibrate camera" in problems["camera calibration"]
    assert problems["disk"] is None
