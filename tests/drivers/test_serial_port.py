import array
import errno
import fcntl
import os
from pathlib import Path

import pytest
from serial.serialposix import TCGETS2

from cyberpilot.config.devices import MixerDevice
from cyberpilot.drivers import serial_port
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_mixer_port
from cyberpilot.errors import InputError


def opened(path):
    return open_mixer_port(MixerDevice(port=str(path)))


def test_every_byte_passes_unchanged_both_ways_at_250000_baud(terminal):
    port, data = opened(terminal.path), bytes(range(256))
    assert port.read() == b""
    port.write(data)
    terminal.send(data)
    assert (terminal.receive(), port.read(), port.read()) == (data, data, b"")
    line = array.array("i", [0] * 64)
    fcntl.ioctl(terminal.near, TCGETS2, line)
    assert line[10] == 250_000


def test_bytes_from_before_opening_are_not_read(terminal):
    terminal.send(b"old")
    assert opened(terminal.path).read() == b""


def test_a_far_end_that_stops_reading_costs_whole_messages_and_no_waiting(terminal):
    port = opened(terminal.path)
    for number in range(20_000):
        port.write(b"<%021d>" % number)
    data = terminal.receive()
    port.write(b"<%021d>" % 99_999)
    numbers = [int(text) for text in (data + terminal.receive())[1:-1].split(b"><")]
    assert len(numbers) < 20_000
    assert numbers == sorted(set(numbers))
    assert (numbers[0], numbers[-1]) == (0, 99_999)


@pytest.mark.parametrize("use", [lambda port: port.read(), lambda port: port.write(b"x")])
def test_an_unplugged_or_closed_port_is_a_device_error(terminal, use):
    port = opened(terminal.path)
    terminal.unplug()
    for _ in range(2):
        with pytest.raises(DeviceError, match="gone"):
            use(port)
        port.close()


def test_a_busy_port_is_refused_until_it_is_closed(terminal):
    first = opened(terminal.path)
    terminal.send(b"for the first")
    with pytest.raises(InputError, match=r"busy.*systemctl stop"):
        opened(terminal.path)
    assert first.read() == b"for the first"
    first.close()
    opened(terminal.path).write(b"again")
    assert terminal.receive() == b"again"


def test_a_port_with_the_console_on_it_is_refused(terminal, tmp_path, monkeypatch):
    (consoles := tmp_path / "active").write_text(f"tty1 {Path(terminal.path).name}\n")
    (link := tmp_path / "serial0").symlink_to(terminal.path)
    monkeypatch.setattr(serial_port, "ACTIVE_CONSOLES", consoles)
    with pytest.raises(InputError, match="console"):
        opened(link)


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent", "no such device"), ("file", "not the right kind"), (".", "not the right kind")],
)
def test_a_path_that_is_no_port_is_refused_with_the_setting(tmp_path, name, words):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match=f"{words}.*mixer.port"):
        opened(tmp_path / name)
    assert (tmp_path / "file").read_text() == "kept"


def test_a_port_without_rights_names_the_group(terminal, monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="usermod -aG dialout"):
        patch.setattr(os, "open", denied)
        opened(terminal.path)
