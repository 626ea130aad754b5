"""A referee's check of a landing order. It shares nothing with the planner that chose it."""

import re
from collections.abc import Mapping, Sequence

Times = dict[tuple[int | None, int], float]  # from a pad, or None for where it planned, to a pad


def read_times(text: str) -> Times | None:
    """From the mission's words, if they are its timetable."""
    if not (heading := re.match(r"Seconds to pads ([\d ]+);", text)):
        return None
    return {
        (None if start == "here" else int(start), int(end)): float(time_s)
        for start, row in re.findall(r"from (\w+): ([^;]+)", text)
        for end, time_s in zip(heading[1].split(), row.split(), strict=True)
        if start != end
    }


def read_order(text: str) -> tuple[list[int], float] | None:
    """The pads and the time that the mission allowed itself, if those are its words."""
    if not (found := re.match(r"Landing order: (.*); \d+ points in \S+ of (\d+) s", text)):
        return None
    return [int(pad) for pad in re.findall(r"\d+", found[1])], float(found[2])


def time_of_s(order: Sequence[int], times_s: Times) -> float:
    return sum(times_s[leg] for leg in zip((None, *order), order, strict=False))


def most_reward(rewards: Mapping[int, int], times_s: Times, budget_s: float) -> int:
    """By trying every order. One is dropped when it is late, or all that is left cannot win."""
    best = 0

    def try_on(
        at: int | None, left: tuple[int, ...], spent_s: float, earned: int, rest: int
    ) -> None:
        nonlocal best
        best = max(best, earned)
        for index, pad in enumerate(left):
            if earned + rest > best and (then_s := spent_s + times_s[at, pad]) <= budget_s:
                others = left[:index] + left[index + 1 :]
                try_on(pad, others, then_s, earned + rewards[pad], rest - rewards[pad])

    try_on(None, tuple(rewards), 0.0, 0, sum(rewards.values()))
    return best
