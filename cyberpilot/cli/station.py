"""`cyberpilot station`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, remark
from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra


def station(
    host: Annotated[
        str, typer.Option(help="The address to listen on; 0.0.0.0 is every network.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 is any free one.")] = 8780,
    socket: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The pilot's socket, if not the usual one.")
    ] = None,
    logs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Past logs; by default, the pilot's.")
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keeps the token between runs. Made if missing."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name for this computer. May be repeated."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve a web page for watching and commanding the pilot, and print its link."""
    import_extra("aiohttp", "station")
    from cyberpilot.station.access import Access, new_token, token_in
    from cyberpilot.station.listening import caution, link, listen
    from cyberpilot.station.server import serve

    if logs and not logs.is_dir():
        raise InputError(f"{logs}: no such folder. Give --logs the folder that holds the logs.")
    access = Access(token_in(token_file) if token_file else new_token(), host, allow_host or ())
    with listen(host, port) as listener:
        port = listener.getsockname()[1]
        # A service's output is a journal, which is no place for a token that lasts.
        hidden = token_file is not None and not sys.stdout.isatty()
        url = link(host, port, "TOKEN" if hidden else access.token)

        def announce() -> None:
            if as_json:
                print_json({"url": url, "port": port})
            else:
                print(url)
            sys.stdout.flush()
            if hidden:
                remark(f"TOKEN is in {token_file}.")
            remark(f"Whoever has this link can fly the vehicle. {caution(host)}".strip())

        serve(listener, access, [socket], logs, announce)
