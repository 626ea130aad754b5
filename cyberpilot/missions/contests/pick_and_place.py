"""Search, pick and deliver, alone or as one of a team (Bähnemann et al., section 6.1)."""

import math
from collections.abc import Callable
from pathlib import Path

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry.fence import Point
from cyberpilot.geometry.rotations import vec3
from cyberpilot.messages import Action, Intent, Lease, Severity, Steer
from cyberpilot.missions import moves
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.picking.beat import Beat, near
from cyberpilot.missions.picking.eyes import Disc, Eyes
from cyberpilot.missions.picking.hand import Hand
from cyberpilot.missions.picking.servo import STEER_S, Servo

_RTK_WAIT_S = 20.0
_OVER_IT_M = 1.0
_SEEN_S, _UNSEEN_S = 0.5, 2.5
_STAYING_S = 8.0  # for which a moving disc must be bound to stay within reach
_SHUNNED_S = 10.0
_TARE_M = 0.3  # above a disc: lower, the ground may bear some weight
_LIFTED_M, _LIFT_M, _LIFT_M_S = 0.4, 0.9, 0.7
_DOUBTING_S, _BACKING_S = 9.0, 10.0
_DROP_M = 0.6  # from the magnet down to the box
_DROP_WITHIN_M = 0.2
_WAITING_M = 1.5  # outside the zone
_CLAIMING_M = 8.0  # from where it waits
_OWN_SPOT_SHARE = 0.8  # of the zone's radius
_ZONE_M_S = 2.0
_LAST_DROP_S = 50.0  # it begins no more, this long before it must set off home
_LANDING_S = 25.0


class _States:
    def __init__(self, arena: Arena, helm: Helm) -> None:
        self._arena = arena
        self._beat, self._eyes, self._hand = (
            Beat(arena, helm),
            Eyes(arena, helm),
            Hand(arena.heavier_share),
        )
        self._disc: Disc | None = None
        self._intent = Intent(helm.t_s, False)
        helm.outbox.append(self._intent)
        self._scores: dict[str, int] = {}  # of the others
        self._ends_s = helm.t_s + arena.flight_s
        self._waiting_m = self._beat.sector.out_from_hub_m(arena.zone_m + _WAITING_M)

    def watched(
        self, run: Callable[[Helm], Doing[str]], leased: bool
    ) -> Callable[[Helm], Doing[str]]:
        """Only a `leased` state may keep the lease, so that no failure leaves it held."""

        def doing(helm: Helm) -> Doing[str]:
            self._intend(helm, wants_lease=leased and self._intent.wants_lease)
            return str((yield from alongside(run(helm), lambda: self._hand.step(helm))))

        return doing

    def take_off(self, helm: Helm) -> Doing[str]:
        if not (yield from moves.until_rtk(helm, _RTK_WAIT_S)):
            raise MissionError("there is no RTK fix; check the base station's corrections")
        if problem := self._hand.problem(helm):
            raise MissionError(problem)
        height_m, climb_m_s = self._beat.vehicle.height_m, helm.settings.control.climb_m_s
        yield from moves.take_off(helm, height_m - helm.settings.localisation.standing_height_m)
        highest_m = max(vehicle.height_m for vehicle in self._arena.vehicles)
        yield from helm.wait((highest_m - height_m) / climb_m_s)  # for those that climb past it
        self._hand.now_empty(helm)
        return "carry" if helm.grip and helm.grip.on and helm.grip.contact else "search"

    def search(self, helm: Helm) -> Doing[str]:
        while not self._done(helm):
            if not helm.has_rtk:
                return "wait for RTK"
            if problem := self._hand.problem(helm):
                raise MissionError(problem)
            self._eyes.look(helm)
            self._disc = self._nearest(helm)
            if self._disc:
                return "approach"
            self._beat.sweep(helm)
            yield
        return "go home"

    def approach(self, helm: Helm) -> Doing[str]:
        disc, over_since_s = self._chosen, math.inf
        disc.shunned_until_s = helm.t_s + _SHUNNED_S
        while True:
            self._keep_watch(helm, disc)
            x, y, _ = vec3(disc.track.place_m(helm.t_s))
            if math.dist(helm.state.position_m[:2], (x, y)) < _OVER_IT_M:
                if helm.t_s - disc.track.t_s < _SEEN_S:
                    return "servo" if self._in_reach(helm, disc) else "search"
                over_since_s = min(over_since_s, helm.t_s)
            if helm.t_s - max(over_since_s, disc.track.t_s) > _UNSEEN_S:
                self._eyes.forget(disc)
                raise MissionError("the disc is not there")
            self._beat.head_for(helm, (x, y), vec3(disc.track.velocity_m_s)[:2])
            yield

    def servo(self, helm: Helm) -> Doing[str]:
        disc = self._chosen
        disc.attempts += 1
        servo = Servo(self._arena, disc, helm)
        while not servo.step(helm):
            self._hand.switch(helm, True)
            if servo.above_m > _TARE_M:
                self._hand.weigh_empty(helm)
            yield
            self._keep_watch(helm, disc)
            if helm.t_s - disc.track.t_s > _UNSEEN_S:
                raise MissionError("the disc is lost to sight")
        return "lift"

    def lift(self, helm: Helm) -> Doing[str]:
        """It keeps pace with a moving disc, which it cannot be sure of having lifted yet."""
        track = self._chosen.track
        touched_m = float(track.place_m(track.t_s)[2]) - self._arena.magnet_m[2]
        while helm.state.position_m[2] < touched_m + _LIFTED_M:
            up_m_s = min(_LIFT_M_S, 2 * (touched_m + _LIFT_M - helm.here_m[2]))
            helm.ask(Steer, (*vec3(track.velocity_m_s)[:2], up_m_s), STEER_S)
            yield
        self._hand.now_lifted(helm)
        return "weigh"

    def weigh(self, helm: Helm) -> Doing[str]:
        """Low, so that a disc that it does not believe in has not far to fall."""
        while (holds := self._hand.holds(helm)) is None:
            yield
        if not holds:
            raise MissionError("the grip failed")
        helm.say(f"Holding a disc: hovering takes {self._hand.gain_share():.0%} more throttle")
        self._eyes.forget(self._chosen)
        return "carry"

    def back_off(self, helm: Helm) -> Doing[str]:
        """The magnet may have taken the disc after all, so it is switched off low."""
        x, y, z = helm.here_m
        clear_m = self._arena.highest_disc_m + _LIFTED_M - self._arena.magnet_m[2]
        helm.ask(
            Steer, (0.0, 0.0, 0.0), _BACKING_S, towards_m=(x, y, max(z, clear_m)), closing_m_s=1
        )
        yield from self._hand.let_go(helm)
        self._chosen.shunned_until_s = helm.t_s
        return "search"

    def carry(self, helm: Helm) -> Doing[str]:
        while math.dist(helm.here_m[:2], self._waiting_m) > _CLAIMING_M:
            if self._hand.has_lost(helm):
                helm.say("The disc has fallen off", Severity.WARNING)
                yield from self._hand.let_go(helm)
                return "search"
            self._beat.head_for(helm, self._waiting_m)
            yield
        return "wait for the box"

    def wait_for_box(self, helm: Helm) -> Doing[str]:
        self._intend(helm, wants_lease=True)
        asked_s = helm.t_s
        while True:
            self._beat.head_for(helm, self._waiting_m)
            yield
            lease = self._lease(helm, asked_s)
            if math.dist(helm.here_m[:2], self._waiting_m) < _WAITING_M:
                if lease is Lease.CUT_OFF:
                    return "to its own spot"
                if lease is Lease.HELD and not near(
                    helm, self._arena.box_m, self._arena.zone_m / 2
                ):
                    return "to the box"

    def to_box(self, helm: Helm) -> Doing[str]:
        over = self._hover_over(helm, self._arena.box_m)
        lost = yield from alongside(over, lambda: self._lease(helm) is not Lease.HELD)
        return "to its own spot" if lost is None else "drop"

    def to_own_spot(self, helm: Helm) -> Doing[str]:
        spot_m = self._beat.sector.out_from_hub_m(_OWN_SPOT_SHARE * self._arena.zone_m)
        yield from self._hover_over(helm, spot_m)
        return "drop"

    def drop(self, helm: Helm) -> Doing[str]:
        loaded = self._hand.was_loaded
        yield from self._hand.let_go(helm)
        self._intend(helm, self._intent.wants_lease, scored=loaded)
        return "leave"

    def leave(self, helm: Helm) -> Doing[str]:
        goal_m = (*self._waiting_m, self._beat.vehicle.height_m)
        while math.dist(helm.here_m[:2], self._arena.box_m) < _OWN_SPOT_SHARE * self._arena.zone_m:
            helm.ask(Steer, (0.0, 0.0, 0.0), STEER_S, towards_m=goal_m, closing_m_s=_ZONE_M_S)
            yield
        return "search"

    def wait_for_rtk(self, helm: Helm) -> Doing[str]:
        helm.say("The RTK fix is lost: holding until it is back", Severity.WARNING)
        yield from moves.steady(helm)
        if not (yield from moves.until_rtk(helm, _RTK_WAIT_S)):
            raise MissionError("the RTK fix did not come back")
        return "search"

    def go_home(self, helm: Helm) -> Doing[str]:
        """Across the others' sectors only while it hears them. If not, it lands in its own."""
        beat = self._beat
        yield from beat.climb(helm)
        start_m = beat.vehicle.start_m
        own = beat.sector.own.side_clearance_m(start_m) > 0
        yield from beat.go(helm, start_m if own or beat.in_touch(helm) else self._waiting_m)
        return "land"

    def land(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        helm.say(f"Discs delivered: {self._intent.score}")
        return END

    @property
    def _chosen(self) -> Disc:
        assert self._disc is not None
        return self._disc

    def _done(self, helm: Helm) -> bool:
        """The score of one that stands may be from its last flight."""
        for other in helm.fleet.others if helm.fleet else ():
            if other.flying:
                self._scores[other.name] = other.score
        delivered = self._intent.score + sum(self._scores.values())
        return delivered >= self._arena.discs or self._left_s(helm) < _LAST_DROP_S

    def _left_s(self, helm: Helm) -> float:
        """Until it must set off home from the box."""
        home_s = math.dist(self._arena.box_m, self._beat.vehicle.start_m) / self._arena.speed_m_s
        return self._ends_s - _LANDING_S - home_s - helm.t_s

    def _nearest(self, helm: Helm) -> Disc | None:
        worth = [
            disc
            for disc in self._eyes.discs
            if disc.sure
            and disc.attempts < self._arena.attempts
            and disc.shunned_until_s <= helm.t_s
            and self._in_reach(helm, disc)
        ]
        here_m = helm.state.position_m
        # A still disc will wait.
        return min(
            worth,
            key=lambda disc: (not disc.moves, math.dist(disc.track.place_m(helm.t_s), here_m)),
            default=None,
        )

    def _in_reach(self, helm: Helm, disc: Disc) -> bool:
        now_m, later_m = (disc.track.place_m(helm.t_s + ahead_s) for ahead_s in (0.0, _STAYING_S))
        return self._beat.may_fetch(helm, now_m) and self._beat.may_follow(helm, later_m)

    def _keep_watch(self, helm: Helm, disc: Disc) -> None:
        self._eyes.look(helm, closely=True)
        if problem := self._hand.problem(helm):
            raise MissionError(problem)
        if not helm.has_rtk:
            raise MissionError("the RTK fix is lost")
        if helm.state.action is Action.HOLD:
            raise MissionError(helm.state.reason)
        if self._left_s(helm) < _LAST_DROP_S / 2:
            raise MissionError("time is up")
        if not self._beat.may_follow(helm, disc.track.place_m(helm.t_s)):
            raise MissionError("the disc has gone out of bounds")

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
        if fleet is None or helm.t_s - fleet.t_s > 1.0:
            return Lease.CUT_OFF
        return fleet.lease if fleet.t_s > since_s else Lease.WAITING

    def _intend(self, helm: Helm, wants_lease: bool, scored: bool = False) -> None:
        if scored or wants_lease != self._intent.wants_lease:
            self._intent = Intent(helm.t_s, wants_lease, self._intent.score + scored)
            helm.outbox.append(self._intent)


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    states = _States(arena, helm)
    across_s = 20 + 2 * max(math.dist(arena.box_m, at) for at in arena.field_m) / arena.speed_m_s
    climb_s = max(vehicle.height_m for vehicle in arena.vehicles) / helm.settings.control.climb_m_s
    table = {
        "take off": (states.take_off, 60 + _RTK_WAIT_S + climb_s, "land"),
        "search": (states.search, math.inf, "go home"),
        "approach": (states.approach, across_s, "search"),
        "servo": (states.servo, 45, "back off"),
        "lift": (states.lift, 4, "back off"),
        "weigh": (states.weigh, _DOUBTING_S, "back off"),
        "back off": (states.back_off, _BACKING_S, "go home"),
        "carry": (states.carry, across_s, "to its own spot"),
        "wait for the box": (states.wait_for_box, 45, "to its own spot"),
        "to the box": (states.to_box, 25, "to its own spot"),
        "to its own spot": (states.to_own_spot, across_s, "go home"),
        "drop": (states.drop, 10, "go home"),
        "leave": (states.leave, 15, "search"),
        "wait for RTK": (states.wait_for_rtk, _RTK_WAIT_S + 10, "land"),
        "go home": (states.go_home, across_s, "land"),
        "land": (states.land, 90, None),
    }
    leased = ("wait for the box", "to the box", "drop", "leave")
    return Mission(
        "pick-and-place",
        {
            name: State(states.watched(run, name in leased), timeout_s, on_failure)
            for name, (run, timeout_s, on_failure) in table.items()
        },
    )
