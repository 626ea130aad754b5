"""Taking a disc to the box in turn with the others, or else to its own part of the drop zone."""

import math

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry.fence import Point
from cyberpilot.messages import Intent, Lease, Severity, Steer
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.helm import Doing, Helm
from cyberpilot.missions.picking.beat import Beat, near
from cyberpilot.missions.picking.hand import Hand
from cyberpilot.missions.picking.servo import STEER_S

_DROP_M = 0.6  # from the magnet down to the box
_DROP_WITHIN_M = 0.2
_WAITING_M = 1.5  # outside the zone
_CLAIMING_M = 8.0  # from where it waits
_OWN_SPOT_SHARE = 0.8  # of the zone's radius
_ZONE_M_S = 2.0
_NEWS_S = 1.0
_LANDING_S = 30.0
_HURRY_S = 20.0


class Delivery:
    """Its states, with the team's score and the time that is left."""

    def __init__(self, arena: Arena, beat: Beat, hand: Hand, helm: Helm) -> None:
        self.waiting_m = beat.sector.out_from_hub_m(arena.zone_m + _WAITING_M)
        self.intent = Intent(helm.t_s, False)
        helm.outbox.append(self.intent)
        self._arena, self._beat, self._hand = arena, beat, hand
        self._scores: dict[str, int] = {}  # of the others
        home_s = math.dist(arena.box_m, beat.vehicle.start_m) / arena.speed_m_s
        self._leaves_s = helm.t_s + arena.flight_s - _LANDING_S - home_s

    def left_s(self, helm: Helm) -> float:
        """Until it must set off home from the box."""
        return self._leaves_s - helm.t_s

    def all_delivered(self, helm: Helm) -> bool:
        """The score of a vehicle that stands may be from its last flight."""
        for other in helm.fleet.others if helm.fleet else ():
            if other.flying:
                self._scores[other.name] = other.score
        return self.intent.score + sum(self._scores.values()) >= self._arena.discs

    def intend(self, helm: Helm, wants_lease: bool, scored: bool = False) -> None:
        if scored or wants_lease != self.intent.wants_lease:
            self.intent = Intent(helm.t_s, wants_lease, self.intent.score + scored)
            helm.outbox.append(self.intent)

    def carry(self, helm: Helm) -> Doing[str]:
        """A disc that seems to have gone may not have, so the magnet stays on."""
        self._hand.loaded = True
        while math.dist(helm.here_m[:2], self.waiting_m) > _CLAIMING_M:
            if self._hand.has_lost(helm):
                helm.say("The disc has fallen off", Severity.WARNING)
                self._hand.now_empty(helm)
                return "search"
            self._beat.head_for(helm, self.waiting_m)
            yield
        return "wait for the box"

    def wait_for_box(self, helm: Helm) -> Doing[str]:
        """A vehicle that fell silent over the box may have come down on it."""
        self.intend(helm, wants_lease=True)
        asked_s = helm.t_s
        while True:
            self._beat.head_for(helm, self.waiting_m)
            yield
            if math.dist(helm.here_m[:2], self.waiting_m) > _WAITING_M:
                continue
            lease = self._lease(helm, asked_s)
            there = {other.name for other in near(helm, self._arena.box_m, self._arena.zone_m / 2)}
            if lease is Lease.HELD and not there:
                return "to the box"
            blocked = lease is Lease.HELD and helm.fleet and there & set(helm.fleet.silent)
            if blocked or lease is Lease.CUT_OFF or self.left_s(helm) < _HURRY_S:
                return "to its own spot"

    def to_box(self, helm: Helm) -> Doing[str]:
        over = self._hover_over(helm, self._arena.box_m)
        arrived = yield from alongside(over, lambda: self._lease(helm) is not Lease.HELD)
        return "drop" if arrived else "to its own spot"

    def to_own_spot(self, helm: Helm) -> Doing[str]:
        spot_m = self._beat.sector.out_from_hub_m(_OWN_SPOT_SHARE * self._arena.zone_m)
        yield from self._hover_over(helm, spot_m)
        return "drop"

    def drop(self, helm: Helm) -> Doing[str]:
        loaded = self._hand.was_loaded
        yield from self._hand.let_go(helm)
        self.intend(helm, self.intent.wants_lease, scored=loaded)
        return "leave"

    def leave(self, helm: Helm) -> Doing[str]:
        goal_m = (*self.waiting_m, self._beat.vehicle.height_m)
        while math.dist(helm.here_m[:2], self._arena.box_m) < _OWN_SPOT_SHARE * self._arena.zone_m:
            helm.ask(Steer, (0.0, 0.0, 0.0), STEER_S, towards_m=goal_m, closing_m_s=_ZONE_M_S)
            yield
        return "search"

    def _hover_over(self, helm: Helm, spot_m: Point) -> Doing[bool]:
        goal_m = (*spot_m, self._arena.box_height_m + _DROP_M - self._arena.magnet_m[2])
        while math.dist(helm.state.position_m, goal_m) > _DROP_WITHIN_M:
            helm.ask(Steer, (0.0, 0.0, 0.0), STEER_S, towards_m=goal_m, closing_m_s=_ZONE_M_S)
            yield
        return True

    def _lease(self, helm: Helm, since_s: float = -math.inf) -> Lease:
        if len(self._arena.vehicles) == 1:
            return Lease.HELD
        fleet = helm.fleet
        if fleet is None or helm.t_s - fleet.t_s > _NEWS_S:
            return Lease.CUT_OFF
        return fleet.lease if fleet.t_s > since_s else Lease.WAITING
