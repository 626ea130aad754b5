"""The real avrdude, against a stand-in for the bootloader."""

import subprocess

import pytest

from cyberpilot.rig import wire
from cyberpilot.rig.desks import serial_wire
from cyberpilot.sim.mixer.firmware.toolchain import build
from tests.rig.stand_ins import Nano, plugged_in


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(wire, "BOOT_S", 1.0)


@pytest.mark.parametrize(("baud", "name"), [(115200, "new"), (57600, "old")])
def test_either_bootloader_ends_up_holding_the_firmware(cli, tmp_path, baud, name):
    nano = Nano(baud)
    with plugged_in(nano) as port:
        outcome = cli("mixer", "flash", port, "--json")
    assert (outcome.status, outcome.json["bootloader"]) == (0, name)
    image = tmp_path / "mixer.bin"
    sections = ("-j", ".text", "-j", ".data")
    subprocess.run(["avr-objcopy", "-O", "binary", *sections, build().elf, image], check=True)
    assert nano.flash == image.read_bytes().ljust(len(nano.flash), b"\xff")


@pytest.mark.parametrize(
    ("nano", "words"),
    [
        ({"baud": 57600}, "no bootloader answered. Try --bootloader auto"),
        ({"signature": b"\x1e\x94\x06"}, "not an ATmega328P"),
        ({"worn_at": 0}, "Do not fly this mixer"),
        ({"version": 2}, "does not speak protocol version 1"),
        ({"version": None}, "nothing came from the mixer"),
    ],
)
def test_a_bad_nano_is_refused_with_the_reason(cli, impatient, nano, words):
    with plugged_in(Nano(**nano)) as port:
        assert cli("mixer", "flash", port, "--bootloader", "NEW").refused(port, words)


def test_a_port_in_use_is_left_alone(cli):
    nano = Nano()
    with plugged_in(nano) as port, serial_wire(port):
        assert cli("mixer", "flash", port).refused(port, "busy")
    assert set(nano.flash) == {0xFF}


def test_bad_arguments_and_missing_tools_name_the_fix(cli, tmp_path, monkeypatch):
    port = tmp_path / "ttyUSB0"
    assert cli("mixer", "flash", port).refused(port, "cable")
    assert cli("mixer", "flash", port, "--bootloader", "olde").refused("Did you mean 'old'")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cli("mixer", "flash", port).refused("apt install avrdude")
    (tmp_path / "avrdude").touch(mode=0o755)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with plugged_in(Nano()) as port:
        outcome = cli("mixer", "flash", port)
    assert outcome.refused("apt install", "gcc-avr") and "--mixer" not in outcome.err
