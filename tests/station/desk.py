"""A real hub that the tests feed, and a station in a thread beside it."""

import asyncio
import contextlib
import http.client
import json
import threading
import time

import aiohttp
import cv2
import numpy as np

from cyberpilot.feed.hub import Hub
from cyberpilot.messages import Answer, Operate, PickColour
from cyberpilot.station.access import Access
from cyberpilot.station.listening import link, listen
from cyberpilot.station.server import Station
from tests.flightlog import samples

TOKEN = "a-token-for-the-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
PATIENCE_S = 90.0


def until(condition, meanwhile=lambda: time.sleep(0.02)):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        meanwhile()
    return result


def jpeg(side_px=64):
    noise = np.random.default_rng(0).integers(0, 256, (side_px, side_px), dtype=np.uint8)
    return cv2.imencode(".jpg", noise)[1].tobytes()


class Pilot:
    """Repeats `steady` with its newest time, as a pilot does its state."""

    def __init__(self, address, log_folder="", **header):
        self.orders = []
        self.steady = [samples.state]
        self._hub = Hub(address, samples.header(**header), log_folder)
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._hub.close()

    @property
    def roles(self):
        with self._lock:
            return [peer.role for peer in self._hub.peers]

    def say(self, *messages):
        until(lambda: any(self.roles))
        with self._lock:
            for message in messages:
                self._hub.publish(message)

    def _run(self):
        start_s = time.monotonic()
        while not self._stop.wait(0.045):
            with self._lock:
                heard = [m for peer, m in self._hub.poll() if peer.role == "operator"]
                self.orders += [m for m in heard if isinstance(m, Operate | Answer | PickColour)]
                for make in self.steady:
                    self._hub.publish(make(time.monotonic() - start_s))


class Served:
    """Always on loopback. `believes` is the address that it takes itself to be on."""

    def __init__(self, *addresses, logs=None, believes="127.0.0.1", names=(), port=0):
        self._listener = listen("127.0.0.1", port)
        self.port = self._listener.getsockname()[1]
        self.url = link("127.0.0.1", self.port, TOKEN)
        self._station = Station(Access(TOKEN, believes, names), list(addresses), logs)

    def __enter__(self):
        ready = threading.Event()

        async def run():
            loop, task = asyncio.get_running_loop(), asyncio.current_task()
            self._cancel = lambda: loop.call_soon_threadsafe(task.cancel)
            with contextlib.suppress(asyncio.CancelledError):
                await self._station.run(self._listener, ready.set)

        self._thread = threading.Thread(target=asyncio.run, args=(run(),))
        self._thread.start()
        assert ready.wait(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self._cancel()
        self._thread.join()

    def ask(self, path, body=None, headers=None):
        """The path is sent as it is. With a body it is a POST."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            data = json.dumps(body) if isinstance(body, dict) else body
            connection.request("GET" if body is None else "POST", path, data, headers or {})
            response = connection.getresponse()
            response.body = response.read()
            return response

    def watch(self, enough, headers=None):
        """The notes that a new viewer gets, until they are enough."""

        async def watch():
            async with aiohttp.ClientSession() as session:
                return await notes_from(await self.join(session, headers=headers), enough)

        return asyncio.run(watch())

    def join(self, session, **options):
        return session.ws_connect(f"http://127.0.0.1:{self.port}/live", **options)

    def wait_for(self, kind, **fields):
        def matches(note):
            return note["kind"] == kind and fields.items() <= note.items()

        notes = self.watch(lambda notes: any(map(matches, notes)), BEARER)
        return next(filter(matches, notes))


async def notes_from(line, enough):
    notes = []
    async with asyncio.timeout(PATIENCE_S):
        while not enough(notes):
            head, _, image = (await line.receive_bytes()).partition(b"\n")
            head = json.loads(head)
            notes += head.get("notes", [head | {"image": image}])
    return notes
