"""Opens a session on a real mixer with a human, or on a simulated one with a script."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import reduce
from pathlib import Path

from cyberpilot.config.aircraft import DEFAULT_PATH, Aircraft, load_aircraft
from cyberpilot.config.devices import DeviceSettings
from cyberpilot.config.section import check
from cyberpilot.config.settings import ProfileName
from cyberpilot.config.tables import merged, parse_assignment
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_mixer_port
from cyberpilot.errors import InputError
from cyberpilot.rig.session import Session
from cyberpilot.rig.simulated_desk import SimulatedDesk
from cyberpilot.rig.terminal import TerminalOperator
from cyberpilot.rig.wire import SerialWire, hear_mixer
from cyberpilot.sim.mixer import MIXER_KINDS, open_mixer


def bench_aircraft(
    path: Path | None, assignments: Sequence[str], say: Callable[[str], None]
) -> Aircraft:
    """The installed settings are the ones that will fly, so they are tested where they exist."""
    if path is None and not DEFAULT_PATH.exists():
        say(f"There is no {DEFAULT_PATH} and no --settings, so this starts from the defaults.")
        return check(Aircraft, reduce(merged, map(parse_assignment, assignments), {}), "--set")
    return load_aircraft(path or DEFAULT_PATH, assignments)


@contextmanager
def serial_wire(port: str) -> Iterator[SerialWire]:
    devices = check(DeviceSettings, {"mixer": {"port": port}}, "PORT")
    try:
        with closing(open_mixer_port(devices.mixer)) as opened:
            yield SerialWire(opened)
    except DeviceError as error:
        raise InputError(f"{error} Check the cable, and run this again.") from None


@contextmanager
def open_session(mixer: str, profile: ProfileName, human: TerminalOperator) -> Iterator[Session]:
    """`mixer` is a port or a kind of simulated mixer. No command is sent while props may be on."""
    if mixer.lower() in MIXER_KINDS:
        with closing(open_mixer(mixer.lower())) as simulated:
            desk = SimulatedDesk(simulated, profile)
            yield Session(desk, desk)
        return
    with serial_wire(mixer) as wire:
        hear_mixer(wire, mixer)
        human.confirm_props_off()
        yield Session(wire, human)
