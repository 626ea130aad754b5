"""Numbers, tables and paragraphs."""

import re
import textwrap
from collections.abc import Iterable, Mapping

_WIDTH = 100
_UNBROKEN = re.compile(r"`[^`]*`|\[[^\]]*\]\(|\d [%a-zµ]{1,2}\b|\d %")


def fixed(value: float | None, places: int = 0, scale: float = 1.0) -> str:
    """A failed run may lack a figure."""
    return "–" if value is None else f"{scale * value:,.{places}f}"


def cm(value_m: float | None, places: int = 1) -> str:
    return fixed(value_m, places, 100)


def percent(share: float | None, places: int = 1) -> str:
    return f"{fixed(share, places, 100)} %"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    """The header's cells are parted by " | "."""
    names = header.split(" | ")
    lines = [f"| {header} |", "|---" * len(names) + "|"]
    for row in rows:
        cells = (_one_line(cell).replace("|", r"\|") for _, cell in zip(names, row, strict=True))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def failures(reasons: Mapping[str, str], case: str = "") -> str:
    """`reasons` are by seed, or by a run's name."""
    lines = []
    for run, reason in reasons.items():
        names = filter(None, (case, f"seed {run}" if run.isdigit() else run))
        lines.append(f"- **Failed**, {listed(names)}: {_one_line(reason)}")
    return "\n".join(lines)


def paragraphs(*blocks: str) -> str:
    """Empty blocks are left out, and prose is wrapped."""
    parts = (part.strip() for block in blocks for part in block.split("\n\n"))
    return "\n\n".join(
        part if part.startswith(("|", "- ", "#")) else _wrapped(part) for part in parts if part
    )


def _wrapped(text: str) -> str:
    glued = _UNBROKEN.sub(lambda match: match[0].replace(" ", "\0"), _one_line(text))
    lines = textwrap.fill(glued, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _one_line(text: object) -> str:
    return " ".join(str(text).split())
