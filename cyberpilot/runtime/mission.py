"""The mission's process: the director, with the socket for scripts and the station."""

import math
import select
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import cv2

from cyberpilot.config.mission import Programme
from cyberpilot.errors import InputError
from cyberpilot.feed.calls import Call, Pulse
from cyberpilot.feed.hub import Hub, Peer
from cyberpilot.feed.wire import Hello
from cyberpilot.flightlog.records import Header
from cyberpilot.formats.encoding import as_jpeg
from cyberpilot.messages import (
    Answer,
    Checklist,
    CheckResult,
    Frame,
    Operate,
    PickColour,
    Picture,
    PilotState,
    Severity,
    Stamped,
)
from cyberpilot.missions.director import Director
from cyberpilot.missions.senses import View
from cyberpilot.runtime import colour_picking
from cyberpilot.runtime.briefing import FRAME_PERIOD_S, FramesWanted
from cyberpilot.runtime.child import Parent
from cyberpilot.runtime.senses import GRIPPER, Sense, Senses, check_name
from cyberpilot.runtime.teamwork import Network, Teamwork

_LIVE_QUALITY = 55
_MOST_UNSENT = 200
_WAIT_S = 0.1


class MissionHost:
    """The lockstep simulator steps the same object. With no address, nobody can connect."""

    def __init__(
        self,
        header: Header,
        programme: Programme,
        address: Path | None,
        log_folder: str = "",
        team: Teamwork | None = None,
    ) -> None:
        self._team = team
        self._said_troubles: set[str] = set()
        self.director = Director(header, programme)
        self._hub = Hub(address, header, log_folder) if address else None
        self.simulated_operator = False
        self._senses = programme.senses
        self._script: Peer | None = None
        self._script_read_s: float | None = None  # until it first waits
        self._script_told_s = math.inf
        self._frames_wanted = (False, False)
        self._shown_s: dict[str, float] = {}
        self._picking: colour_picking.ColourPicking | None = None
        if programme.arena and (path := programme.arena.colour_path(programme.folder)):
            self._picking = colour_picking.ColourPicking(path)

    def step(self, news: Iterable[Stamped]) -> list[Stamped]:
        """Takes the core's news, and returns what it has to say to the core."""
        self._listen()
        said: list[Stamped] = []
        newest: PilotState | None = None
        for message in news:
            if isinstance(message, PilotState):
                newest = message
            self.director.take(message)
            self._publish(self._as_shown(message))
        if newest is not None:  # after a slow step, the states that were missed are not flown
            for message in (said := self._team.step(newest) if self._team else []):
                self.director.take(message)
            self._say_new_troubles()
            said += self.director.step()
            if self._team:
                self._team.hear(said)
            for message in said:
                self._publish(message)
            self._tell_script(newest)
        helm = self.director.helm
        looking = helm.t_s < helm.frames_wanted_until_s
        wanted = (looking or bool(self._hub and self._hub.watched), looking and helm.every_frame)
        if wanted != self._frames_wanted:
            self._frames_wanted = wanted
            said.append(FramesWanted(helm.t_s, *wanted))
        return said

    def take_from_operator(self, message: Operate | Answer) -> None:
        helm = self.director.helm
        helm.outbox.append(stamped := replace(message, t_s=helm.t_s))
        self.director.take(stamped)

    def wait_for_script(self, timeout_s: float) -> bool:
        """For the simulator: true once a script has dealt with the last state, and waits."""
        until_s = time.monotonic() + timeout_s
        while self._hub:
            had_script = self._script is not None
            self._listen()
            read_s = self._script_read_s
            if self._script and read_s is not None and read_s >= self._script_told_s:
                return True
            if (had_script and not self._script) or (left_s := until_s - time.monotonic()) <= 0:
                break
            select.select(self._hub.sockets, [], [], min(left_s, 0.01))
        return False

    def close(self) -> None:
        if self._hub:
            self._hub.close()

    def _troubles(self) -> dict[str, str | None]:
        """Of what only this process uses, by the name of its check."""
        helm = self.director.helm
        troubles = helm.troubles | {"depth": helm.blind, GRIPPER: helm.numb}
        senses = {check_name(name): troubles.get(name) for name in self._senses}
        return senses | ({"fleet": self._team.problem} if self._team else {})

    def _say_new_troubles(self) -> None:
        """Only those that name their cause: every sense is silent for a moment at the start."""
        helm = self.director.helm
        troubles = {*helm.troubles.values(), (self._team and self._team.problem) or ""} - {""}
        for trouble in sorted(troubles - self._said_troubles):
            helm.say(trouble, Severity.WARNING)
        self._said_troubles = troubles

    def _publish(self, message: Stamped | None) -> None:
        if self._hub and message:
            self._hub.publish(message)

    def _as_shown(self, news: Stamped) -> Stamped | None:
        helm = self.director.helm
        if isinstance(news, Checklist) and helm.states:
            more = [CheckResult(*check) for check in self._troubles().items()]
            if self._picking and self._hub and self._hub.watched:
                more.append(CheckResult("colour", self._picking.problem))
            return replace(news, checks=(*news.checks, *more))
        if not isinstance(news, Frame | View):
            return news
        name = news.name if isinstance(news, View) else helm.settings.camera.facing
        too_soon = abs(news.t_s - self._shown_s.get(name, -1.0)) < FRAME_PERIOD_S
        if too_soon or not (self._hub and self._hub.watched):
            return None
        self._shown_s[name] = news.t_s
        if self._picking and name == colour_picking.CAMERA:
            mask = self._picking.mask(
                news.t_s, (news.frame if isinstance(news, View) else news).image
            )
            self._publish(Picture(news.t_s, colour_picking.MASK, as_jpeg(mask, _LIVE_QUALITY)))
        if isinstance(news, View):
            return Picture(news.t_s, name, as_jpeg(news.frame.image, _LIVE_QUALITY))
        markers = next((seen.markers for seen in helm.detections if seen.t_s == news.t_s), ())
        return Picture(news.t_s, name, as_jpeg(news.image, _LIVE_QUALITY), markers)

    def _listen(self) -> None:
        director = self.director
        director.helm.operator_present = self.simulated_operator
        if self._hub is None:
            return
        for peer, message in self._hub.poll():
            if isinstance(message, Hello) and message.role == peer.role == "script":
                self._admit(peer)
            elif isinstance(message, Operate | Answer) and peer.role == "operator":
                self.take_from_operator(message)
            elif isinstance(message, PickColour) and peer.role == "operator":
                self._pick_colour(message)
            elif isinstance(message, Call | Pulse) and peer is self._script and director.script:
                director.script.take(message)
                if isinstance(message, Pulse):
                    self._script_read_s = message.t_s
        self._notice_a_lost_script()
        director.helm.operator_present |= self._hub.watched

    def _pick_colour(self, click: PickColour) -> None:
        """Not under a mission, which must neither change its target nor wait for the disk."""
        helm = self.director.helm
        try:
            if self._picking is None:
                raise InputError("this mission looks for no colour")
            if self.director.in_charge:
                raise InputError("a mission is under way; abort it first")
            helm.say(self._picking.pick(helm.t_s, click))
        except InputError as error:
            helm.say(f"The colour was not changed: {error}", Severity.WARNING)

    def _notice_a_lost_script(self) -> None:
        if self._script and not self._script.line.open:
            self._script = None
            self.director.dismiss_script()

    def _admit(self, peer: Peer) -> None:
        self._notice_a_lost_script()
        if why_not := self.director.admit_script():
            peer.dismiss(why_not)
        else:
            self._script, self._script_read_s, self._script_told_s = peer, None, -math.inf

    def _tell_script(self, state: PilotState) -> None:
        if self._script and (script := self.director.script):
            for message in (*script.replies, state):
                self._script.send(message)
            script.replies.clear()
            self._script_told_s = state.t_s


def serve(
    parent: Parent,
    header: Header,
    programme: Programme,
    address: Path | None,
    log_folder: str,
    instance: str,
    fitted: Sequence[Sense],
) -> None:
    cv2.setNumThreads(1)
    with ExitStack() as stack:
        senses, team = stack.enter_context(closing(Senses(instance, fitted))), None
        if programme.fleet_key:
            network = stack.enter_context(closing(Network(header.settings.fleet)))
            team = Teamwork(header.settings, programme, network)
        host = stack.enter_context(
            closing(MissionHost(header, programme, address, log_folder, team))
        )
        parent.send([])  # it has loaded
        unsent: deque[list[Stamped]] = deque(maxlen=_MOST_UNSENT)
        while not parent.finished:
            parent.wait(_WAIT_S)
            news = [message for batch in parent.receive() for message in batch]
            if said := host.step([*senses.receive(), *news]):
                senses.send(said)
                unsent.append(said)
            while unsent and parent.send(unsent[0]):  # in order, so no heartbeat passes a request
                unsent.popleft()
