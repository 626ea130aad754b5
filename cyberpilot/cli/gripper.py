"""`cyberpilot gripper`: try the magnet and its Hall sensors, with the props off."""

import contextlib
import math
import sys
import time
from typing import Annotated

import typer

from cyberpilot.cli.options import Assignments, SettingsFile
from cyberpilot.cli.output import JsonFlag, print_json, remark
from cyberpilot.config.aircraft import DEFAULT_PATH, load_aircraft
from cyberpilot.errors import InputError, choose

_STATES = {True: "on", False: "off", None: "as it was"}


def gripper(
    action: Annotated[str, typer.Argument(help="on, off, or watch, which never switches it.")],
    seconds: Annotated[
        float | None, typer.Option(min=0, help="How long to watch. Unset, until Ctrl-C.")
    ] = None,
    settings: SettingsFile = DEFAULT_PATH,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Switch the gripper's magnet, or watch its Hall sensors. Take the props off first."""
    from cyberpilot.drivers.gripper import MagnetMemory
    from cyberpilot.drivers.interfaces import DeviceError
    from cyberpilot.drivers.opening import open_gripper
    from cyberpilot.messages import Grip, Magnet
    from cyberpilot.runtime.instance import only_instance
    from cyberpilot.runtime.senses import GRIPPER_HZ

    action = choose("the action", action, ("on", "off", "watch"))
    if seconds is not None and action != "watch":
        raise InputError("--seconds goes with watch. Take it out.")
    wiring = load_aircraft(settings, assignments or ()).devices.gripper
    if wiring.kind == "none":
        raise InputError(f'{settings} has no gripper. Set devices.gripper.kind = "opengrab-epm".')

    def show(grip: Grip, felt: tuple[bool, ...]) -> None:
        pins = [pin for pin, steel in zip(wiring.hall_pins, felt, strict=True) if steel]
        if as_json:
            print_json({"on": grip.on, "contact": grip.contact, "pins_feeling_steel": pins})
        else:
            contact = "contact" if grip.contact else "no contact"
            listed = ", ".join(map(str, pins)) or "none"
            print(f"magnet {_STATES[grip.on]}, {contact}; pins that feel steel: {listed}")
        sys.stdout.flush()

    with only_instance(), contextlib.closing(open_gripper(wiring, MagnetMemory())) as device:
        try:
            if action != "watch":
                device.take(Magnet(time.monotonic(), action == "on"))
                while (grip := device.capture()).on is None:
                    time.sleep(1 / GRIPPER_HZ)
                show(grip, device.felt)
                return
            shown, until_s = None, time.monotonic() + (math.inf if seconds is None else seconds)
            with contextlib.suppress(KeyboardInterrupt):
                while shown is None or time.monotonic() < until_s:
                    grip = device.capture()
                    if (grip.contact, device.felt) != shown:
                        shown = (grip.contact, device.felt)
                        show(grip, device.felt)
                    time.sleep(1 / GRIPPER_HZ)
        except DeviceError as error:
            remark(f"The gripper failed: {error}")
            raise typer.Exit(1) from None
