"""Search, pick and deliver, alone or as one of a team (Bähnemann et al., section 6.1)."""

import math
from collections.abc import Callable
from pathlib import Path

from cyberpilot.config.contests.pick_and_place import Arena
from cyberpilot.geometry.rotations import vec3
from cyberpilot.messages import Action, Severity, Steer
from cyberpilot.missions import moves
from cyberpilot.missions.alongside import alongside
from cyberpilot.missions.engine import END, Mission, State
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.missions.picking.beat import Beat
from cyberpilot.missions.picking.delivery import Delivery
from cyberpilot.missions.picking.eyes import Disc, Eyes
from cyberpilot.missions.picking.hand import Hand
from cyberpilot.missions.picking.servo import STEER_S, Servo

_RTK_WAIT_S = 20.0
_OVER_IT_M = 1.0
_SEEN_S, _UNSEEN_S = 0.5, 4.0
_STAYING_S = (3.0, 6.0, 9.0)  # ahead, at which a moving disc must be bound to be within reach
_SHUNNED_S = 10.0
_TARE_M = 0.3  # above a disc: lower, the ground may bear some weight
_LIFTED_M, _LIFT_M, _LIFT_M_S = 0.4, 0.9, 0.7
_DOUBTING_S, _BACKING_S = 14.0, 10.0
_HIGHEST_RELEASE_M = 1.3  # of the magnet
_FEELING_S, _SUSPECTING_S = 3.0, 8.0
_LAST_DROP_S = 70.0  # it begins no more, this long before it must set off home

_Run = Callable[[Helm], Doing[str]]
_LEASED = ("wait for the box", "to the box", "drop", "leave")
# Plain GNSS wanders by metres, so these are left at once when RTK is lost.
_ON_RTK = ("search", "approach", "carry", "wait for the box", "to the box", "to its own spot")


class _States:
    def __init__(self, arena: Arena, helm: Helm) -> None:
        self._arena = arena
        self._beat, self._eyes, self._hand = (
            Beat(arena, helm),
            Eyes(arena, helm),
            Hand(arena.heavier_share),
        )
        self._disc: Disc | None = None
        self.delivery = Delivery(arena, self._beat, self._hand, helm)

    def watched(self, name: str, run: _Run) -> _Run:
        """Only some states may keep the lease, so that no failure leaves it held."""

        def doing(helm: Helm) -> Doing[str]:
            def watch() -> bool:
                self._hand.step(helm)
                return name in _ON_RTK and not helm.has_rtk

            self.delivery.intend(helm, name in _LEASED and self.delivery.intent.wants_lease)
            then = yield from alongside(run(helm), watch)
            return "wait for RTK" if then is None else then

        return doing

    def take_off(self, helm: Helm) -> Doing[str]:
        if not (yield from moves.until_rtk(helm, _RTK_WAIT_S)):
            raise MissionError("there is no RTK fix; check the base station's corrections")
        if problem := helm.numb:
            raise MissionError(problem)
        height_m, climb_m_s = self._beat.vehicle.height_m, helm.settings.control.climb_m_s
        if helm.flying:  # started again, perhaps with a disc
            self._hand.now_empty(helm)
            yield from self._beat.climb(helm)
            yield from helm.wait(_FEELING_S)
            return "carry" if self._hand.feels_a_load(helm, _FEELING_S, 0.3) else "search"
        yield from self._hand.let_go(helm)
        yield from moves.take_off(helm, height_m - helm.settings.localisation.standing_height_m)
        highest_m = max(vehicle.height_m for vehicle in self._arena.vehicles)
        yield from helm.wait((highest_m - height_m) / climb_m_s)  # for those that climb past it
        self._hand.now_empty(helm)
        self._beat.set_out(helm)
        return "search"

    def search(self, helm: Helm) -> Doing[str]:
        while not self.delivery.all_delivered(helm) and self.delivery.left_s(helm) > _LAST_DROP_S:
            if self._hand.feels_a_load(helm, _SUSPECTING_S, 0.9):
                self._hand.now_lifted(helm)
                return "carry"
            if problem := helm.numb:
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
        x, y, _ = vec3(disc.track.place_m(helm.t_s))
        helm.say(f"Going for a disc of colour {disc.colour + 1}, at [{x:.1f}, {y:.1f}]")
        while True:
            disc.shunned_until_s = helm.t_s + _SHUNNED_S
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
        """The magnet may have taken the disc after all, so it is switched off only if it is low."""
        (x, y, z), magnet_m = helm.here_m, self._arena.magnet_m[2]
        clear_m = (x, y, max(z, self._arena.highest_disc_m + _LIFTED_M - magnet_m))
        helm.ask(Steer, (0.0, 0.0, 0.0), _BACKING_S, towards_m=clear_m, closing_m_s=1.0)
        climb_m = max(helm.state.velocity_m_s[2], 0.0) / 2
        if z + climb_m + magnet_m < _HIGHEST_RELEASE_M:
            yield from self._hand.let_go(helm)
        self._chosen.shunned_until_s = helm.t_s
        return "search"

    def wait_for_rtk(self, helm: Helm) -> Doing[str]:
        helm.say("The RTK fix is lost: holding at its height until it is back", Severity.WARNING)
        yield from self._beat.climb(helm)
        yield from moves.steady(helm)
        if not (yield from moves.until_rtk(helm, _RTK_WAIT_S)):
            raise MissionError("the RTK fix did not come back")
        return "carry" if self._hand.loaded else "search"

    def go_home(self, helm: Helm) -> Doing[str]:
        """Across the others' sectors only with RTK and in touch. If not, it lands in its own."""
        beat, start_m = self._beat, self._beat.vehicle.start_m
        if helm.flying:
            yield from beat.climb(helm)
            own = beat.sector.own.side_clearance_m(start_m) > 0
            way = alongside(
                beat.go(helm, start_m), lambda: not (own or (helm.has_rtk and beat.in_touch(helm)))
            )
            if not (yield from way):
                yield from beat.go(helm, self.delivery.waiting_m)
        return "land"

    def land(self, helm: Helm) -> Doing[str]:
        yield from moves.land(helm)
        helm.say(f"Discs delivered: {self.delivery.intent.score}")
        return END

    @property
    def _chosen(self) -> Disc:
        assert self._disc is not None
        return self._disc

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
        later_m = (disc.track.place_m(helm.t_s + ahead_s) for ahead_s in _STAYING_S if disc.moves)
        return self._beat.may_fetch(helm, disc.track.place_m(helm.t_s)) and all(
            self._beat.may_follow(helm, place_m) for place_m in later_m
        )

    def _keep_watch(self, helm: Helm, disc: Disc) -> None:
        self._eyes.look(helm, closely=True)
        if problem := helm.numb:
            raise MissionError(problem)
        if not helm.has_rtk:
            raise MissionError("the RTK fix is lost")
        if helm.state.action is Action.HOLD:
            raise MissionError(helm.state.reason)
        if self.delivery.left_s(helm) < _LAST_DROP_S / 2:
            raise MissionError("time is up")
        if not self._beat.may_follow(helm, disc.track.place_m(helm.t_s)):
            raise MissionError("the disc has gone out of bounds")


def mission(arena: Arena, folder: Path, helm: Helm) -> Mission:
    states = _States(arena, helm)
    across_s = 20 + 2 * max(math.dist(arena.box_m, at) for at in arena.field_m) / arena.speed_m_s
    climb_s = max(vehicle.height_m for vehicle in arena.vehicles) / helm.settings.control.climb_m_s
    table = {
        "take off": (states.take_off, 60 + _RTK_WAIT_S + climb_s, "go home"),
        "search": (states.search, math.inf, "go home"),
        "approach": (states.approach, across_s, "search"),
        "servo": (states.servo, 45, "back off"),
        "lift": (states.lift, 4, "back off"),
        "weigh": (states.weigh, _DOUBTING_S, "back off"),
        "back off": (states.back_off, _BACKING_S, "go home"),
        "carry": (states.delivery.carry, across_s, "to its own spot"),
        "wait for the box": (states.delivery.wait_for_box, 45, "to its own spot"),
        "to the box": (states.delivery.to_box, 25, "to its own spot"),
        "to its own spot": (states.delivery.to_own_spot, across_s, "go home"),
        "drop": (states.delivery.drop, 10, "go home"),
        "leave": (states.delivery.leave, 15, "search"),
        "wait for RTK": (states.wait_for_rtk, _RTK_WAIT_S + 10 + climb_s, "go home"),
        "go home": (states.go_home, 2 * across_s, "land"),
        "land": (states.land, 90, None),
    }
    return Mission(
        "pick-and-place",
        {
            name: State(states.watched(name, run), timeout_s, on_failure)
            for name, (run, timeout_s, on_failure) in table.items()
        },
    )
