"""The whole install on a folder, with nothing on the PATH but stand-ins that take notes."""

from contextlib import suppress
from pathlib import Path

import pytest

from cyberpilot.errors import InputError
from cyberpilot.provision import layout
from cyberpilot.provision.steps import install, undo
from cyberpilot.provision.target import Target
from tests.provision.images import snapshot

TOOLS = "apt-get systemctl systemd-sysusers systemd-tmpfiles usermod runuser chmod find sync"


@pytest.fixture
def notes(image, tmp_path, monkeypatch):
    """The file in which every command writes its name and arguments."""
    tools, notes = tmp_path / "tools", tmp_path / "notes"
    pythons = [image / "usr/bin/python3", image / layout.VENV / "bin/python"]
    for path in [*(tools / name for name in TOOLS.split()), *pythons]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\necho "${{0##*/}} $*" >>"{notes}"\n[ "$2" != "$FAILING" ]\n')
        path.chmod(0o755)
    monkeypatch.setenv("PATH", str(tools))
    monkeypatch.setenv("FAILING", "nothing")
    return notes


def on_a_pi(image):
    return Target(image, [].append, writes=True, runs=True)


@pytest.mark.parametrize(("release", "old_numpy"), [("bookworm", True), ("trixie", False)])
def test_each_step_comes_after_what_it_needs(image, notes, release, old_numpy):
    (image / "etc/os-release").write_text(f'VERSION_CODENAME="{release}"\n')
    install(on_a_pi(image), Path("/home/ada/cyberpilot"), "ada")
    ran = notes.read_text()
    order = (
        *("--no-install-recommends", "python3-picamera2", "venv --system-site-packages"),
        *("pip install", "systemd-sysusers", "systemd-tmpfiles", "usermod", " init ", "--warm-up"),
    )
    assert sorted(order, key=ran.index) == list(order)
    assert ("numpy<2 opencv-python-headless<4.12" in ran) == old_numpy
    assert f"runuser -u cyberpilot -- env NUMBA_CACHE_DIR={image / layout.NUMBA_CACHE} " in ran
    notes.unlink()
    undo(on_a_pi(image))
    assert "systemctl stop cyberpilot.service" in notes.read_text()
    assert not (image / "opt/cyberpilot").exists()


def test_a_failed_download_changes_no_file(image, notes, monkeypatch):
    before = snapshot(image)
    monkeypatch.setenv("FAILING", "pip")
    with pytest.raises(InputError, match=r"pip install.*need the network"):
        install(on_a_pi(image), Path("wheel"), None)
    assert snapshot(image) == before


@pytest.mark.parametrize(
    ("missing", "words"),
    [("proc/device-tree/model", "not a Raspberry Pi"), ("boot/firmware/cmdline.txt", "Mount")],
)
def test_a_real_run_needs_a_pi_with_its_boot_partition(image, notes, missing, words):
    (image / missing).unlink()
    with pytest.raises(InputError, match=words):
        install(on_a_pi(image), Path("wheel"), None)
    assert not notes.exists()


def test_an_install_cut_short_at_any_write_can_be_finished_and_undone(image):
    class Dying(Target):
        def put(self, name, entry, quietly=False):
            self.writes_left -= 1
            if self.writes_left < 0:
                raise KeyboardInterrupt
            super().put(name, entry, quietly)

    before, sound = snapshot(image), Target(image, [].append, writes=True, runs=False)
    dying = Dying(image, [].append, writes=True, runs=False)
    for writes in range(32):
        dying.writes_left = writes
        with suppress(KeyboardInterrupt):
            install(dying, Path("wheel"), None)
        install(sound, Path("wheel"), None)
        undo(sound)
        assert snapshot(image) == before, writes
    assert dying.writes_left >= 0
