"""Keeping watch while something else is being done."""

from collections.abc import Callable

from cyberpilot.missions.helm import Doing, Result


def alongside(doing: Doing[Result], watch: Callable[[], object]) -> Doing[Result | None]:
    """`watch` is called after each step. If it returns something true, `doing` is given up."""
    try:
        while True:
            try:
                next(doing)
            except StopIteration as end:
                result: Result = end.value
                return result
            yield
            if watch():
                return None
    finally:
        doing.close()
