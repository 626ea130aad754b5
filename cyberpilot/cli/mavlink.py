"""`cyberpilot mavlink`."""

import contextlib
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, remark
from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra


def mavlink(
    gcs: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where telemetry goes by UDP, or none.")
    ] = "127.0.0.1:14550",
    vision: Annotated[
        str | None,
        typer.Option(metavar="PATH|HOST:PORT", help="A Pixhawk's serial port or UDP address."),
    ] = None,
    baud: Annotated[
        int, typer.Option(min=115_200, max=3_000_000, help="Of the Pixhawk's serial port.")
    ] = 921_600,
    system: Annotated[int, typer.Option(min=1, max=254, help="Our MAVLink system ID.")] = 1,
    socket: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The pilot's socket, if not the usual one.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send telemetry to QGroundControl, and the pose to a Pixhawk, until Ctrl-C."""
    import_extra("pymavlink", "mavlink")
    from cyberpilot.mavlink.bridge import Bridge
    from cyberpilot.mavlink.links import ground_link, vision_link

    station = None if gcs.lower() == "none" else gcs
    if station is None and vision is None:
        raise InputError("with --gcs none there is nothing to send. Add --vision, or take it out.")
    with contextlib.ExitStack() as opened, contextlib.suppress(KeyboardInterrupt):
        ground = pixhawk = None
        if station is not None:
            ground = opened.enter_context(contextlib.closing(ground_link(station, system)))
        if vision is not None:
            pixhawk = opened.enter_context(contextlib.closing(vision_link(vision, baud, system)))
        bridge = opened.enter_context(contextlib.closing(Bridge(socket, ground, pixhawk, remark)))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if as_json:
            print_json({"gcs": station, "vision": vision, "system": system})
        else:
            print(f"Telemetry to {station or 'nowhere'}, and vision to {vision or 'nowhere'}.")
        sys.stdout.flush()
        while True:
            bridge.step()
