import re
import subprocess
import sys
from contextlib import closing

import pytest

from cyberpilot.errors import InputError
from cyberpilot.link import framing, limits, protocol
from cyberpilot.link.protocol import StatusReader
from cyberpilot.messages import MixerFault, MixerState
from cyberpilot.sim.mixer import MIXER_KINDS, open_mixer
from cyberpilot.sim.mixer.firmware.toolchain import firmware_folder
from cyberpilot.sim.mixer.model import board, mixer, receiver

STICKS_US = (1500, 1400, 1000, 1600, 1000, 1000, 1200, 1900)


@pytest.mark.parametrize("kind", MIXER_KINDS)
def test_small_steps_give_a_frame_and_a_status_every_22_5_ms(kind):
    frames, statuses, reader = [], [], StatusReader()
    with closing(open_mixer(kind)) as opened:
        opened.set_receiver(STICKS_US)
        for step in range(1, 501):
            new = opened.advance(step * 0.002)
            assert all(0 <= step * 0.002 + 1e-6 - frame.t_s <= 0.002002 for frame in new)
            frames += new
            statuses += reader.feed(step * 0.002, opened.read())
        with pytest.raises(ValueError, match="cannot go back"):
            opened.advance(0.5)
    assert {frame.channels_us for frame in frames} == {STICKS_US}
    assert frames[-1].t_s - frames[-31].t_s == pytest.approx(30 * 0.0225, abs=2e-6)
    assert (len(statuses), statuses[-1].sticks_us) == (44, STICKS_US)


def test_unknown_kind_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'firmware'"):
        open_mixer("firmwear")


def test_missing_toolchain_names_the_packages_and_the_model_needs_none(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"apt install .*gcc-avr avr-libc libsimavr-dev"):
        open_mixer("firmware")
    model = open_mixer("model")
    model.set_receiver(STICKS_US)
    assert model.advance(0.2)[-1].channels_us == STICKS_US


def test_unwritable_cache_is_refused_with_the_fix(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    with pytest.raises(InputError, match="XDG_CACHE_HOME"):
        open_mixer("firmware")


def test_two_processes_can_build_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "with space"))
    code = "from cyberpilot.sim.mixer import open_mixer; open_mixer('firmware').advance(0.1)"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted(p.name for p in tmp_path.rglob("*") if p.is_file()) == ["harness.so", "mixer.elf"]


def test_python_constants_equal_the_firmwares():
    headers = "".join(path.read_text() for path in (firmware_folder() / "src").glob("*.h"))
    in_c = {name: int(value, 0) for name, value in re.findall(r"#define (\w+) (\d\w*)", headers)}
    in_python = {
        name: value
        for module in (limits, framing, protocol, board, mixer, receiver)
        for name, value in vars(module).items()
        if name.isupper()
    }
    assert set(in_c) - set(in_python) == {"AXES", "STATUS_WIRE_BYTES"}
    assert {name for name in vars(limits) if name.isupper()} <= set(in_c)
    shared = set(in_c) & set(in_python)
    assert {name: in_python[name] for name in shared} == {name: in_c[name] for name in shared}
    assert f"enum state {{ {', '.join(state.name for state in MixerState)} }}" in headers
    assert all(f"{fault.name} = {fault.value}," in headers for fault in MixerFault)
