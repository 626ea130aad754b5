"""Adds our block to config.txt and takes it out again, leaving every other line as it is."""

import re
from collections.abc import Iterator

_BEGIN = "# cyberpilot begins. `sudo ./install.sh --pi --undo` removes this block."
_END = "# cyberpilot ends."
_SET_ASIDE = "# set aside by cyberpilot: "

# The overlay comes first: a dtparam goes to the last overlay if that has one of the same name.
_DEVICES = (
    "enable_uart=1",
    "dtoverlay=disable-bt",
    "dtparam=i2c_arm=on",
    "dtparam=i2c_arm_baudrate=400000",
    "dtparam=spi=on",
)
# I2C's clock follows the core's, so that is held at the board's own maximum.
_CORE_MHZ = {"pi3": 400, "pi4": 500}
_CORE_CLOCK = re.compile(r"core_freq(?:_min)?=\d+")
# Gives the header's UART to us, but fights disable-bt for the pins.
_CLASH = re.compile(r"\s*dtoverlay\s*=\s*(pi3-)?miniuart-bt\b", re.IGNORECASE)
_MODEL_FILTER = re.compile(r"(pi|cm)\d\w*\+?")
_SEEN_BY = {"pi3": ("pi3", "pi3+"), "pi4": ("pi4",)}


def with_block(text: str) -> str:
    """The block goes last and under `[all]`, so that it wins over whatever comes before."""
    end = "\r\n" if "\r\n" in text else "\n"
    lines = _lines(without_block(text))
    if lines and not lines[-1].endswith("\n"):
        lines[-1] += end
    block = [_BEGIN, "[all]", *_DEVICES]
    for board, factory_mhz in _CORE_MHZ.items():
        mhz = _chosen_core_mhz(lines, board) or factory_mhz
        block += [f"[{board}]", f"core_freq={mhz}", f"core_freq_min={mhz}"]
    kept = [
        _SET_ASIDE + line if _CLASH.match(line) and _may_apply(filters) else line
        for line, filters in _filtered(lines)
    ]
    return "".join(kept) + end.join([*block, "[all]", _END, ""])


def without_block(text: str) -> str:
    """Lines that the user put in or after the block stay, under the filters they had."""
    lines = [line.removeprefix(_SET_ASIDE) for line in _lines(text)]
    marks = [line.strip() for line in lines]
    if _BEGIN not in marks:
        return "".join(lines)
    first = marks.index(_BEGIN)
    last = marks.index(_END, first) if _END in marks[first:] else len(lines) - 1
    before, after = lines[:first], lines[last + 1 :]
    inside = [line for line in lines[first : last + 1] if not _is_ours(line.strip())]
    if not any(line.strip() and _filter(line) is None for line in inside):
        _, filters = list(_filtered([*before, ""]))[-1]
        inside = inside[-1:] if filters and "".join(after).strip() else []
    return "".join(before + inside + after)


def _lines(text: str) -> list[str]:
    return re.findall(r"[^\n]*\n|[^\n]+", text)


def _is_ours(line: str) -> bool:
    return line in (_BEGIN, _END, *_DEVICES) or bool(_CORE_CLOCK.fullmatch(line))


def _filter(line: str) -> str | None:
    found = re.match(r"(?:\xef\xbb\xbf)?\s*\[(.*?)\]", line)
    return found[1].lower() if found else None


def _filtered(lines: list[str]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each line with the filters in force. A filter replaces one of its own kind."""
    filters: dict[str, str] = {}
    for line in lines:
        if (name := _filter(line)) == "all":
            filters = {}
        elif name is not None:
            filters = filters | {"model" if _MODEL_FILTER.fullmatch(name) else name: name}
        yield line, filters


def _may_apply(filters: dict[str, str]) -> bool:
    models = [name for names in _SEEN_BY.values() for name in names]
    return "none" not in filters and filters.get("model", "pi4") in models


def _chosen_core_mhz(lines: list[str], board: str) -> int | None:
    """The user's own core clock, if this board is sure to see it."""
    chosen = None
    for line, filters in _filtered(lines):
        sure = filters.keys() <= {"model"} and filters.get("model", board) in _SEEN_BY[board]
        if sure and (found := re.match(r"\s*core_freq\s*=\s*(\d{3})\b", line)):
            chosen = int(found[1])
    return chosen
