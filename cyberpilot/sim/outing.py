"""A scenario's flights: one, or for some contests a second that follows from the first."""

from collections.abc import Callable
from contextlib import ExitStack

from cyberpilot.flightlog.records import Verdict
from cyberpilot.sim.flight import Flight
from cyberpilot.sim.game import Game
from cyberpilot.sim.games import game_called
from cyberpilot.sim.scenario import Scenario


def fly_all(
    scenario: Scenario,
    seed: int,
    make: Callable[..., Flight],
    fly: Callable[[Flight, int], Verdict] = lambda flight, _: flight.fly(),
) -> Verdict:
    """The last one's verdict. `make` makes a flight, and `fly` is given each with its index."""
    with ExitStack() as stack:
        game: Game | None = game_called(scenario.game)(scenario, seed) if scenario.game else None
        index = 0
        while True:
            if game:
                stack.callback(game.close)
            with make(scenario, seed, game=game) as flight:
                for other in game.companions() if game and not flight.scripted else ():
                    stack.callback(other.close)
                    flight.companions.append(stack.enter_context(make(scenario, seed, game=other)))
                verdict = fly(flight, index)
            game, index = game.sequel() if game and verdict.success else None, index + 1
            if game is None:
                return verdict
