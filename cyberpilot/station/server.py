"""The station, wired together."""

import asyncio
import logging
import os
import signal
import socket
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from cyberpilot.station.access import Access
from cyberpilot.station.archive import Archive
from cyberpilot.station.audience import Audience
from cyberpilot.station.board import Board
from cyberpilot.station.guard import LONGEST_BODY_BYTES, add_headers, cookie_name, guard
from cyberpilot.station.limits import shed_connections
from cyberpilot.station.orders import Orders
from cyberpilot.station.vehicle import Vehicle

_TICK_S = 0.1
_NICENESS = 5  # behind the mission and the logger
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


class Station:
    """An address of None is wherever the pilot is found."""

    def __init__(self, access: Access, addresses: Sequence[Path | None], logs: Path | None) -> None:
        notes, images = Board(), Board()
        self._access = access
        self._vehicles = [Vehicle(i, address, notes, images) for i, address in enumerate(addresses)]
        self._audience = Audience(notes, images)
        self._files = {f.name: f.read_bytes() for f in (files(__package__) / "web").iterdir()}
        orders, archive = Orders(self._vehicles), Archive(logs, self._vehicles)
        self._app = web.Application(middlewares=[guard(access)], client_max_size=LONGEST_BODY_BYTES)
        self._app.on_response_prepare.append(add_headers)
        self._app.add_routes(
            [
                web.get("/", self._file, name="page"),
                web.get("/web/{name}", self._file, name="file"),
                web.get("/live", self._audience.admit, allow_head=False),
                web.get("/photos/{vehicle:[0-9]{1,3}}/{key}.jpg", self._photo),
                web.get("/logs", archive.listing),
                web.get("/logs/{name:.+}", archive.download, allow_head=False),
                web.get("/reports/{name:.+}", archive.report),
                web.post("/session", self._session),
                web.post("/order", orders.order),
                web.post("/answer", orders.answer),
                web.post("/colour", orders.colour),
            ]
        )

    async def run(self, listener: socket.socket, ready: Callable[[], object]) -> None:
        """Until it is cancelled."""
        logger = logging.getLogger(__name__)
        logger.addFilter(_worth_logging)
        runner = web.AppRunner(
            self._app,
            access_log=None,
            logger=logger,
            shutdown_timeout=0.2,
            keepalive_timeout=30,
            auto_decompress=False,
        )
        await runner.setup()
        assert runner.server
        try:
            await web.SockSite(runner, listener).start()
            ready()
            async with asyncio.TaskGroup() as tasks:
                for vehicle in self._vehicles:
                    tasks.create_task(vehicle.stay_connected())
                while True:
                    for vehicle in self._vehicles:
                        if self._audience.present:
                            vehicle.attend()
                        vehicle.poll()
                    self._audience.tick()
                    shed_connections(runner.server)
                    await asyncio.sleep(_TICK_S)
        finally:
            self._audience.dismiss()
            await runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES.get(name.rpartition(".")[2], "text/plain")
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def _photo(self, request: web.Request) -> web.Response:
        try:
            vehicle = self._vehicles[int(request.match_info["vehicle"])]
            jpeg = vehicle.photos[request.match_info["key"]]
        except LookupError:
            raise web.HTTPNotFound(text="the station no longer has this photo") from None
        headers = {"Cache-Control": "private, max-age=3600"}
        return web.Response(body=jpeg, content_type="image/jpeg", headers=headers)

    async def _session(self, request: web.Request) -> web.Response:
        """Links, pictures and web sockets cannot carry the token's header, so they get a cookie."""
        response = web.Response(status=204)
        key = self._access.viewing_key
        response.set_cookie(cookie_name(request), key, httponly=True, samesite="Strict")
        return response


def _worth_logging(record: logging.LogRecord) -> bool:
    """Not a malformed request, whose text could hold the token."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)


def serve(
    listener: socket.socket,
    access: Access,
    addresses: Sequence[Path | None],
    logs: Path | None,
    ready: Callable[[], object],
) -> None:
    """Until SIGINT or SIGTERM."""

    async def until_stopped() -> None:
        running = asyncio.create_task(Station(access, addresses, logs).run(listener, ready))
        for stop in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(stop, running.cancel)
        await asyncio.wait([running])
        if not running.cancelled():
            running.result()

    os.nice(_NICENESS)
    asyncio.run(until_stopped())
