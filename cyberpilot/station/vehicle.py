"""One pilot, as the station knows it. What it says goes on the boards."""

import asyncio
import hashlib
import math
import time
from collections import Counter, deque
from collections.abc import Hashable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from cyberpilot.errors import InputError
from cyberpilot.feed.client import Client
from cyberpilot.geometry.rotations import yaw_of
from cyberpilot.messages import (
    Answer,
    Checklist,
    Detections,
    Event,
    Fleet,
    MapLayer,
    MissionStatus,
    MixerStatus,
    Operate,
    Photo,
    PickColour,
    Picture,
    PilotState,
    PlannedPath,
    Question,
)
from cyberpilot.station.board import Board, to_json
from cyberpilot.station.scene import scene

_RETRY_S = 1.0
_ROLE_CHECK_S = 0.1
_LINGER_S = 5.0  # as an operator after the last browser, so that a reload changes nothing
_READS_PER_POLL = 8  # so that a simulator running flat out cannot keep the viewers waiting
_SAMPLE_S = 0.2
_SAMPLES_KEPT = 1500  # five minutes of plots and trail for a newcomer
_EVENTS_KEPT = 200
_PHOTOS_KEPT = 20
_MOST_IMAGES = 16  # cameras and map layers
_SILENT_S = 3.0
_AS_THEY_ARE = {
    Checklist: "checks",
    Fleet: "fleet",
    MissionStatus: "mission",
    PlannedPath: "path",
    Question: "question",
}


class Vehicle:
    """`notes` takes JSON, and `images` a line of JSON with a JPEG or PNG after it.

    With no browser it is only a watcher: the pilot encodes no pictures for it, and a mission does
    not wait for it to answer.
    """

    def __init__(self, number: int, address: Path | None, notes: Board, images: Board) -> None:
        self.number = number
        self.log_folder: Path | None = None
        self.photos: dict[str, bytes] = {}
        self._address, self._notes, self._images = address, notes, images
        self._client: Client | None = None
        self._role: Literal["watcher", "operator"] = "watcher"
        self._connecting = asyncio.Lock()
        self._state: PilotState | None = None
        self._heard_s = self._sampled_s = self._attended_s = -math.inf
        self._events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        self._counts: Counter[str] = Counter()
        self._image_names: set[tuple[str, str]] = set()
        self._post("link", {"connected": False, "reason": "looking for a pilot"})

    @property
    def flying(self) -> bool:
        """For real, under the pilot's control."""
        real = self._client is not None and not self._client.header.simulated
        return real and self._state is not None and self._state.phase.flying

    def attend(self) -> None:
        """A browser is there now."""
        self._attended_s = time.monotonic()

    async def take_charge(self) -> None:
        """Before `send`, as the pilot takes no orders from a watcher."""
        self.attend()
        changing = self._role != "operator" or self._connecting.locked()
        if self._client is not None and changing:
            await self._connect()

    def send(self, message: Operate | Answer | PickColour) -> None:
        """An order is never kept for later, when it would come as a surprise."""
        if self._client is None:
            raise InputError("no pilot is connected")
        if self._role != "operator":
            raise InputError("the pilot does not let the station in as an operator: try again")
        moves = isinstance(message, Operate) and not stops(message)
        if moves and time.monotonic() - self._heard_s > _SILENT_S:
            raise InputError("the pilot has gone silent")
        self._client.send(message)

    async def stay_connected(self) -> None:
        try:
            while True:
                await asyncio.sleep(_ROLE_CHECK_S if await self._connect() else _RETRY_S)
        finally:
            if self._client is not None:
                self._client.close()

    def poll(self) -> None:
        """Of the fast messages, only the newest is encoded."""
        newest: dict[type, Any] = {}
        try:
            for _ in range(_READS_PER_POLL):
                if self._client is None or not (messages := self._client.receive()):
                    break
                self._heard_s = time.monotonic()
                for message in messages:
                    if isinstance(message, PilotState):
                        self._sample(message)
                    if isinstance(message, PilotState | MixerStatus | Detections | Fleet):
                        newest[type(message)] = message
                    else:
                        self._take(message)
        except (InputError, ValueError) as error:
            self._lose(error)
        for message in newest.values():
            self._take(message)

    async def _connect(self) -> bool:
        """In the role that is wanted now. A line is kept until the one to replace it is open."""
        async with self._connecting:
            attended = time.monotonic() - self._attended_s < _LINGER_S
            role: Literal["watcher", "operator"] = "operator" if attended else "watcher"
            if self._client is not None and role == self._role:
                return True
            address = self._client.address if self._client else self._address
            try:
                client = await asyncio.to_thread(Client, role, address)
            except (InputError, ValueError) as error:
                if self._client is None:
                    self._lose(error)
                return False
            self.poll()  # the old line's last news, and whether its pilot is still the one
            if self._client is None:
                self._begin(client)
            else:
                self._client.close()
            self._client, self._role = client, role
            return True

    def _begin(self, client: Client) -> None:
        self.log_folder = client.log_folder
        self._state, self._sampled_s, self._heard_s = None, -math.inf, time.monotonic()
        self.photos.clear()
        self._events.clear()
        self._image_names.clear()
        self._notes.forget(self.number)
        self._images.forget(self.number)
        self._post("scene", scene(client.header))
        self._post("link", {"connected": True, "reason": ""})

    def _lose(self, error: Exception) -> None:
        """The last flight stays on the page until another begins."""
        if self._client is not None:
            self._client.close()
        self._client = None
        self._post("link", {"connected": False, "reason": str(error)})

    def _take(self, message: Any) -> None:
        match message:
            case PilotState():
                self._state = message
                extras = {"yaw_rad": yaw_of(message.world_from_body)}
                self._post("state", asdict(message) | extras)
            case MixerStatus():
                faults = [fault.name for fault in message.faults]
                self._post(
                    "mixer", asdict(message) | {"state": message.state.name, "faults": faults}
                )
            case Detections():
                self._post("seen", {"ids": [marker.id for marker in message.markers]})
            case Event() if message not in self._events:  # two lines overlap at a change of role
                self._events.append(message)
                self._append("event", asdict(message), _EVENTS_KEPT)
            case Photo() if (key := _key(message)) not in self.photos:  # each greeting repeats them
                self.photos[key] = message.jpeg
                if len(self.photos) > _PHOTOS_KEPT:
                    del self.photos[next(iter(self.photos))]
                url = f"photos/{self.number}/{key}.jpg"
                self._append("photo", {"name": message.name, "url": url}, _PHOTOS_KEPT)
            case Picture():
                markers = [asdict(marker) for marker in message.markers]
                self._show("picture", message.camera, {"markers": markers}, message.jpeg)
            case MapLayer():
                place = {"origin_m": message.origin_m, "cell_m": message.cell_m}
                self._show("layer", message.name, place, message.png)
            case _ if type(message) in _AS_THEY_ARE:
                self._post(_AS_THEY_ARE[type(message)], asdict(message))

    def _sample(self, state: PilotState) -> None:
        if 0 <= state.t_s - self._sampled_s < _SAMPLE_S:
            return
        self._sampled_s = state.t_s
        sample = {
            "t_s": round(state.t_s, 2),
            "localised": state.localised,
            "position_m": [round(part, 3) for part in state.position_m],
            "speed_m_s": round(math.hypot(*state.velocity_m_s), 3),
            "error_m": state.setpoint_m and round(math.dist(state.position_m, state.setpoint_m), 4),
            "battery_v": state.battery_v,
        }
        self._append("sample", sample, _SAMPLES_KEPT)

    def _append(self, kind: str, fields: dict[str, Any], kept: int) -> None:
        self._counts[kind] += 1
        self._post(kind, fields, self._counts[kind] % kept)

    def _post(self, kind: str, fields: dict[str, Any], slot: Hashable = None) -> None:
        self._notes.post((self.number, kind, slot), self._note(kind, fields))

    def _show(self, kind: str, name: str, fields: dict[str, Any], image: bytes) -> None:
        if len(self._image_names) < _MOST_IMAGES:
            self._image_names.add((kind, name))
        if (kind, name) in self._image_names:
            note = self._note(kind, fields | {"name": name})
            self._images.post((self.number, kind, name), b"%b\n%b" % (note, image))

    def _note(self, kind: str, fields: dict[str, Any]) -> bytes:
        at_s = round(time.monotonic(), 2)
        return to_json(fields | {"kind": kind, "vehicle": self.number, "at_s": at_s})


def _key(photo: Photo) -> str:
    """For its URL. Its name is the mission's, and may be anything."""
    return hashlib.sha256(ascii((photo.t_s, photo.name)).encode() + photo.jpeg).hexdigest()[:16]


def stops(order: Operate) -> bool:
    """Such an order is better late than never."""
    return order.do in ("hold", "abort", "land")
