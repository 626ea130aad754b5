"""The firmware's own C sources, built for this computer with coverage counters."""

import ctypes
import json
import subprocess
from pathlib import Path

from cyberpilot.sim.mixer.firmware.toolchain import firmware_folder
from cyberpilot.sim.mixer.model.board import ModelBoard
from cyberpilot.sim.mixer.model.mixer import Mix

SOURCES = ("mixer.c", "protocol.c", "receiver.c", "rules.c")
WRAP_AT_US = 400_000  # the 32-bit clock wraps in the middle of most cases


class HostBuild:
    def __init__(self, folder, *options):
        self._folder = folder
        source = firmware_folder() / "src"
        files = [Path(__file__).with_suffix(".c"), *(source / name for name in SOURCES)]
        compile_ = ["gcc", "-c", "-fPIC", "--coverage", *options, "-I", source, *files]
        subprocess.run(compile_, cwd=folder, check=True)
        link = ["gcc", "-shared", "--coverage", *folder.glob("*.o"), "-o", "logic.so"]
        subprocess.run(link, cwd=folder, check=True)
        self._library = ctypes.CDLL(str(folder / "logic.so"))

    def board(self):
        return ModelBoard(lambda now_us: _HostLogic(self._library, now_us))

    def coverage(self, name):
        """gcov's record of each line of one source file."""
        self._library.host_write_coverage()
        command = ["gcov", "--json-format", "--stdout", "--branch-probabilities", name]
        report = subprocess.run(command, cwd=self._folder, check=True, capture_output=True)
        files = json.loads(report.stdout)["files"]
        return next(file["lines"] for file in files if Path(file["file"]).name == name)


def _clock(at_us):
    return ctypes.c_uint32(at_us - WRAP_AT_US)


class _HostLogic:
    def __init__(self, library, now_us):
        self._library = library
        self._mixer = ctypes.create_string_buffer(library.host_size())
        library.mixer_init(self._mixer, _clock(now_us), False)

    def edge(self, at_us):
        self._library.host_edge(self._mixer, _clock(at_us))

    def receive(self, now_us, data):
        for byte in data:
            self._library.mixer_receive(self._mixer, _clock(now_us), byte)

    def mix(self, now_us):
        output, wire = (ctypes.c_int16 * 8)(), ctypes.create_string_buffer(43)
        period_us = self._library.host_mix(self._mixer, _clock(now_us), output, wire) & 0xFFFF
        return Mix(tuple(output) if any(output) else (), wire.raw, period_us)
