"""The mission process's place in a fleet."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from cyberpilot.config.fleet import FleetSettings
from cyberpilot.config.mission import Programme
from cyberpilot.config.settings import Settings
from cyberpilot.fleet.link import Link
from cyberpilot.fleet.member import Member
from cyberpilot.fleet.zenoh_link import ZenohLink
from cyberpilot.messages import Fleet, Intent, MissionStatus, PilotState, Stage, Stamped
from cyberpilot.runtime.devices import Slot


class Network:
    """Zenoh, tried again until it opens: the service may start before the Wi-Fi has an address."""

    def __init__(self, settings: FleetSettings) -> None:
        self._slot = Slot(partial(ZenohLink, settings))
        self._slot.open()

    @property
    def problem(self) -> str | None:
        return self._slot.problem

    def send(self, data: bytes) -> None:
        self._slot.use(time.monotonic(), lambda link: link.send(data))

    def receive(self) -> list[bytes]:
        return self._slot.use(time.monotonic(), ZenohLink.receive) or []

    def close(self) -> None:
        self._slot.close()


class Teamwork:
    """It reports the vehicle whoever flies it. Only a mission in charge can want the lease."""

    def __init__(
        self, settings: Settings, programme: Programme, link: Link, boot: int | None = None
    ) -> None:
        arena = programme.arena.model_dump_json() if programme.arena else ""
        site = f"{settings.localisation.origin} {arena}".encode()
        self._link = link
        self._member = Member(settings.fleet, programme.fleet_key, site, link, boot)
        self._intent, self._doing = Intent(0.0, False), ""

    @property
    def problem(self) -> str | None:
        """Why the network cannot be used."""
        return self._link.problem if isinstance(self._link, Network) else None

    def hear(self, said: Iterable[Stamped]) -> None:
        for message in said:
            if isinstance(message, Intent):
                self._intent = message
            elif isinstance(message, MissionStatus):
                self._doing = message.state if message.stage is Stage.RUNNING else message.stage
                if message.stage not in (Stage.RUNNING, Stage.PAUSED):
                    self._intent = replace(self._intent, wants_lease=False)

    def step(self, state: PilotState) -> list[Stamped]:
        """Before the mission's own step, which may be slow, and would make the news seem old."""
        news = self._member.step(state, self._doing, self._intent)
        if problem := self.problem:
            return [
                replace(one, problem=problem) if isinstance(one, Fleet) else one for one in news
            ]
        return news
