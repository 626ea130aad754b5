"""A fleet's link over Eclipse Zenoh: one TCP connection to each listed peer, and no router."""

import atexit
import json
import queue
import re
import threading
from contextlib import suppress

from cyberpilot.config.fleet import FleetSettings
from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra
from cyberpilot.fleet.link import MOST_QUEUED

TOPIC = "cyberpilot/fleet"

_MOST_UNSENT = 4
_MOST_BYTES = 4096  # of a Zenoh message, which bounds what a stranger can make us hold
_PATIENCE_MS = 3000  # then a connection is made anew, as TCP's own retries back off for minutes


def zenoh_config(settings: FleetSettings) -> dict[str, object]:
    # Two peers that dial each other at once can both be refused, so only the first name dials.
    dialled = [f"tcp/{peer.address}" for peer in settings.peers if settings.name < peer.name]
    return {
        "mode": "peer",
        "listen": {
            "endpoints": [f"tcp/{settings.listen}"],
            "timeout_ms": 0,
            "exit_on_failure": True,
        },
        "connect": {
            "endpoints": dialled,
            "timeout_ms": -1,
            "exit_on_failure": False,
            "retry": {"period_init_ms": 250, "period_max_ms": 1000, "period_increase_factor": 2},
        },
        "open": {"return_conditions": {"connect_scouted": False, "declares": False}},
        "scouting": {"delay": 0, "multicast": {"enabled": False}, "gossip": {"enabled": False}},
        "transport": {
            "unicast": {
                "open_timeout": _PATIENCE_MS,
                "accept_timeout": _PATIENCE_MS,
                "max_sessions": 128,
            },
            "link": {
                "protocols": ["tcp"],
                "tx": {"lease": _PATIENCE_MS, "batch_size": _MOST_BYTES},
                "rx": {"max_message_size": _MOST_BYTES},
            },
            "shared_memory": {"enabled": False},
        },
    }


class ZenohLink:
    def __init__(self, settings: FleetSettings) -> None:
        zenoh = import_extra("zenoh", "fleet")
        self._failure: type[Exception] = zenoh.ZError
        config = zenoh.Config.from_json5(json.dumps(zenoh_config(settings)))
        try:
            self._session = zenoh.open(config)
        except zenoh.ZError as error:
            found = re.search(r"[A-Za-z ]+(?= \(os error)", str(error))
            cause = found[0].strip() if found else str(error).partition(" at /")[0]
            raise InputError(
                f"fleet.listen: cannot listen on {settings.listen} ({cause}). Use an address of "
                "this computer, or 0.0.0.0, with a port above 1023 that nothing else uses."
            ) from None
        self._subscriber = self._session.declare_subscriber(
            TOPIC, zenoh.handlers.RingChannel(MOST_QUEUED)
        )
        self._publisher = self._session.declare_publisher(
            TOPIC,
            congestion_control=zenoh.CongestionControl.DROP,
            express=True,
            allowed_destination=zenoh.Locality.REMOTE,
        )
        self._unsent: queue.Queue[bytes | None] = queue.Queue()
        self._closed = False
        self._sender = threading.Thread(target=self._send_all, name="fleet", daemon=True)
        self._sender.start()
        atexit.register(self.close)  # a thread inside Zenoh as Python ends aborts the process

    def send(self, data: bytes) -> None:
        """On a thread, as even a dropping `put` waits a moment for each congested peer."""
        if not self._closed and self._unsent.qsize() < _MOST_UNSENT:
            self._unsent.put(data)

    def receive(self) -> list[bytes]:
        come: list[bytes] = []
        with suppress(self._failure):
            while not self._closed and len(come) < MOST_QUEUED:
                if (sample := self._subscriber.try_recv()) is None:
                    break
                come.append(sample.payload.to_bytes())
        return come

    def close(self) -> None:
        """It can take 3 s, as Zenoh waits for its call to a silent peer to time out."""
        if not self._closed:
            self._closed = True
            self._unsent.put(None)
            self._sender.join(_PATIENCE_MS / 1e3)
            with suppress(self._failure):
                self._session.close()
            atexit.unregister(self.close)

    def _send_all(self) -> None:
        while (data := self._unsent.get()) is not None:
            with suppress(self._failure):  # a loss like any other, which the peers report
                self._publisher.put(data)
