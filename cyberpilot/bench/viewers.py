"""A crowd at the ground station, as a load beside a flight. The first viewer never reads."""

import asyncio
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.runtime.child import Child, Parent
from cyberpilot.station.process import StationProcess

_ARRIVAL_S = 60.0
_REPORT_S = 0.5


@dataclass
class Attendance:
    """For each viewer. It is filled in as the `with` block ends."""

    messages: list[int] = field(default_factory=list)
    pictures: list[int] = field(default_factory=list)  # those of the messages that held one


@contextmanager
def watching(socket: Path, viewers: int) -> Iterator[Attendance]:
    """Starts the station for the pilot at `socket`, and returns once all the viewers are in."""
    with StationProcess(socket, None) as station:
        from cyberpilot.station.audience import MOST_VIEWERS

        if not 1 <= viewers <= MOST_VIEWERS:
            raise InputError(f"the station takes 1 to {MOST_VIEWERS} viewers, not {viewers}.")
        crowd = Child(f"/cyberpilot-viewers-{os.getpid()}", attend, station.port, viewers)
        try:
            until_s = time.monotonic() + _ARRIVAL_S
            while not (reports := crowd.receive()):
                if not crowd.alive or time.monotonic() > until_s:
                    raise InputError("the viewers could not connect to the station.")
                time.sleep(0.05)
            attendance = Attendance()
            yield attendance
            time.sleep(2 * _REPORT_S)
            attendance.messages, attendance.pictures = (reports + crowd.receive())[-1]
        finally:
            crowd.close()


def attend(parent: Parent, port: int, viewers: int) -> None:
    asyncio.run(_attend(parent, f"http://127.0.0.1:{port}/live", viewers))


async def _attend(parent: Parent, url: str, viewers: int) -> None:
    import aiohttp

    from cyberpilot.station.audience import GIVE_UP_S

    messages, pictures = [0] * viewers, [0] * viewers

    async def read(number: int, line: aiohttp.ClientWebSocketResponse) -> None:
        async for message in line:
            if message.type is aiohttp.WSMsgType.BINARY:
                messages[number] += 1
                pictures[number] += not message.data.endswith(b"]}\n")

    async def stall(session: aiohttp.ClientSession) -> None:
        """It comes back whenever the station has given up on it, so that one is always stalled."""
        while True:
            async with session.ws_connect(url):
                await asyncio.sleep(GIVE_UP_S)

    async with aiohttp.ClientSession() as session:
        tasks = [asyncio.create_task(stall(session))]
        for number in range(1, viewers):
            tasks.append(asyncio.create_task(read(number, await session.ws_connect(url))))
        reported = None
        while not parent.finished:
            if (counts := (messages[:], pictures[:])) != reported:
                parent.send(reported := counts)
            await asyncio.sleep(_REPORT_S)
            parent.receive()
        for task in tasks:
            task.cancel()
