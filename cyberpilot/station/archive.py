"""Past flights: the list, each log, and its report."""

import asyncio
import contextlib
import os
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from aiohttp import web

from cyberpilot.config.aircraft import LogSettings
from cyberpilot.station.log_folder import MOST_LISTED, list_logs, open_log
from cyberpilot.station.reports import Reports
from cyberpilot.station.vehicle import Vehicle

_MOST_DOWNLOADS = 4
_PIECE_BYTES = 128_000
_STALLED_S = 30.0
_WAIT_S = 1.0
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Archive:
    """With no `folder`, it is the pilot's, and until one is met, the boot service's."""

    def __init__(self, folder: Path | None, vehicles: list[Vehicle]) -> None:
        self._given, self._vehicles = folder, vehicles
        self._reports = Reports(self._flying)
        self._downloads = asyncio.Semaphore(_MOST_DOWNLOADS)
        self._listing = asyncio.Lock()

    async def listing(self, _: web.Request) -> web.Response:
        async with self._listing:
            logs = await asyncio.to_thread(list_logs, self._folder)
        listed = [asdict(log) for log in logs[:MOST_LISTED]]
        return web.json_response({"logs": listed, "left_out": len(logs) - len(listed)})

    async def download(self, request: web.Request) -> web.StreamResponse:
        if self._downloads.locked():
            raise web.HTTPServiceUnavailable(text="other downloads are under way: try again")
        async with self._downloads:
            with self._open(request) as log:
                return await _stream(request, log)

    async def report(self, request: web.Request) -> web.Response:
        with self._open(request) as log:
            report = self._reports.ask(log)
        if report is None:
            return _later("Other reports are being drawn first.")
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(report.done.wait(), _WAIT_S)
        if report.problem:
            name = request.match_info["name"]
            raise web.HTTPUnprocessableEntity(text=f"No report of {name}: {report.problem}")
        if not report.page:
            grounded = "The report will be drawn once the vehicle has landed."
            return _later(grounded if self._flying() else "The report is being drawn.")
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(body=report.page, content_type="text/html", headers=headers)

    @property
    def _folder(self) -> Path:
        return self._given or self._vehicles[0].log_folder or Path(LogSettings().folder)

    def _flying(self) -> bool:
        return any(vehicle.flying for vehicle in self._vehicles)

    def _open(self, request: web.Request) -> BinaryIO:
        try:
            return open_log(self._folder, request.match_info["name"])
        except OSError:
            raise web.HTTPNotFound(text="there is no such log") from None


def _later(reason: str) -> web.Response:
    return web.Response(status=202, text=f"{reason} It will appear here.", headers={"Refresh": "2"})


async def _stream(request: web.Request, log: BinaryIO) -> web.StreamResponse:
    """As much as there is now: a log that is being written opens up to its last whole chunk."""
    name = quote(request.match_info["name"].replace("/", "-"), safe="")
    disposition = f"attachment; filename*=UTF-8''{name}"
    response = web.StreamResponse(headers={"Content-Disposition": disposition})
    left = response.content_length = os.fstat(log.fileno()).st_size
    try:
        await response.prepare(request)
        while piece := await asyncio.to_thread(log.read, min(left, _PIECE_BYTES)):
            left -= len(piece)
            await asyncio.wait_for(response.write(piece), _STALLED_S)
    except OSError:  # the reader has gone, or stalled
        left = 1
    if left and request.transport:
        request.transport.abort()
    return response
