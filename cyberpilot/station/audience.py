"""The browsers that watch. Each gets the newest that it can take, and none waits for another."""

import asyncio
import contextlib
import time

from aiohttp import WSCloseCode, WSMsgType, web

from cyberpilot.station.board import Board
from cyberpilot.station.limits import Allowance

MOST_VIEWERS = 24
GIVE_UP_S = 30.0

# A pong shows that everything before its ping has arrived. Without that, the network's buffers
# would fill with old news, and a slow link would show a flight as it was a minute ago.
_PING_S = 0.5
_AHEAD_S = 1.5  # how much may be on its way
_LONGEST_INCOMING_BYTES = 256  # a viewer has nothing to say but pongs


class Audience:
    def __init__(self, notes: Board, images: Board) -> None:
        self._notes, self._images = notes, images
        self._viewers: dict[asyncio.Transport, asyncio.Event] = {}
        self._frames: dict[tuple[int, int], bytes] = {}

    @property
    def present(self) -> bool:
        return bool(self._viewers)

    def tick(self) -> None:
        self._frames.clear()
        for turn in self._viewers.values():
            turn.set()

    def dismiss(self) -> None:
        for transport in self._viewers:
            transport.abort()

    async def admit(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            autoping=False, compress=False, max_msg_size=_LONGEST_INCOMING_BYTES, timeout=1.0
        )
        transport = request.transport
        await socket.prepare(request)
        if transport is None or len(self._viewers) >= MOST_VIEWERS:
            reason = f"the station has {MOST_VIEWERS} viewers already"
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=reason.encode())
            return socket
        turn = self._viewers[transport] = asyncio.Event()
        receipts = _Receipts()
        telling = asyncio.create_task(self._tell(socket, turn, receipts))
        try:
            with contextlib.suppress(TimeoutError, ConnectionError):
                await _listen(socket, receipts)
        finally:
            telling.cancel()
            del self._viewers[transport]
            transport.abort()  # closing would wait for a stalled viewer to read
        return socket

    async def _tell(
        self, socket: web.WebSocketResponse, turn: asyncio.Event, receipts: "_Receipts"
    ) -> None:
        notes_place = images_place = 0
        pinged_s = shown_s = receipts.until_s
        with contextlib.suppress(ConnectionError):
            while await turn.wait():
                turn.clear()
                if pinged_s - receipts.until_s > _AHEAD_S:
                    continue
                now_s = time.monotonic()
                frames = [self._news(notes_place, now_s)]
                notes_place = self._notes.place
                if shown_s <= receipts.until_s:  # the last pictures have arrived
                    frames += self._images.since(images_place)
                    images_place = self._images.place
                for frame in frames:
                    await socket.send_bytes(frame)
                if len(frames) > 1:
                    shown_s = now_s
                if len(frames) > 1 or now_s - pinged_s >= _PING_S:
                    pinged_s = now_s
                    await socket.ping(receipts.ask(now_s))

    def _news(self, place: int, now_s: float) -> bytes:
        if (span := (place, self._notes.place)) not in self._frames:
            notes = b",".join(self._notes.since(place))
            self._frames[span] = b'{"kind":"news","now_s":%.2f,"notes":[%b]}\n' % (now_s, notes)
        return self._frames[span]


class _Receipts:
    """All that was sent up to `until_s` has arrived."""

    def __init__(self) -> None:
        self.until_s = time.monotonic()
        self._asked: dict[bytes, float] = {}

    def ask(self, now_s: float) -> bytes:
        self._asked[payload := repr(now_s).encode()] = now_s
        return payload

    def take(self, payload: bytes) -> bool:
        if payload not in self._asked:
            return False
        self.until_s = self._asked[payload]
        self._asked = {key: t_s for key, t_s in self._asked.items() if t_s > self.until_s}
        return True


async def _listen(socket: web.WebSocketResponse, receipts: _Receipts) -> None:
    """Ends when the viewer leaves, stalls or chatters."""
    chatter = Allowance(per_s=2, burst=20)
    async with asyncio.timeout(GIVE_UP_S) as patience:
        async for message in socket:
            if message.type is WSMsgType.PONG and receipts.take(bytes(message.data)):
                patience.reschedule(asyncio.get_running_loop().time() + GIVE_UP_S)
            elif not chatter.spend():
                return
            elif message.type is WSMsgType.PING:
                await socket.pong(message.data)
