"""The one YAML reader: plain values only, in the dialects of ROS, OpenCV and Kalibr."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from cyberpilot.errors import InputError

LIMIT_CHARACTERS = 4_000_000
LIMIT_DEPTH = 32
# With every alias written out. OpenCV's sample keeps each corner it found: 10,000 numbers or so.
LIMIT_VALUES = 250_000

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DIRECTIVE = re.compile(r"^[ \t]*%YAML[: \t].*", re.MULTILINE | re.IGNORECASE)
_CORE = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {
    _CORE + name
    for name in (
        *("map", "seq", "str", "int", "float", "bool", "null"),
        *("opencv-matrix", "opencv-nd-matrix", "python/tuple"),
    )
}
# YAML 1.2's scalars. In 1.1, which PyYAML follows, 1e-3 is a word, 010 is 8 and 1:30 is 90.
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    **{"true": True, "false": False},
    **{word: float(word.replace(".", "")) for word in (".nan", ".inf", "+.inf", "-.inf")},
}


def load_yaml(text: str, source: str) -> Any:
    """Dictionaries with text keys, lists, numbers, text and switches; None if there is nothing.

    An `!!opencv-matrix` is the dictionary of its `rows`, `cols`, `dt` and `data`.
    """
    if len(text) > LIMIT_CHARACTERS:
        raise InputError(
            f"{source}: longer than the limit of {LIMIT_CHARACTERS} characters for YAML. "
            "Check that it is the right file."
        )
    text = _DIRECTIVE.sub("", text)  # OpenCV's is not valid YAML
    text = text.replace(":\xa0", ": ")  # as pasted from a web page
    try:
        return _Builder(yaml.parse(text, _PARSER), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = str(error.problem)
        if re.match(r" *[\t\xa0]", "".join(text.split("\n", line)[line - 1 : line])):
            problem = "indented with other than plain spaces"
        elif error.context_mark and error.context_mark.line + 1 != line:
            problem += f", {error.context} from line {error.context_mark.line + 1}"
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(0, text.find(chr(max(0, error.character))))) + 1
        problem = "a control character"
    raise InputError(f"{source}, line {line}: not valid YAML ({problem}). Mend that line.")


class _Builder:
    """Works from the parser's events, so that a limit stops it before the rest is read."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its count and its depth
        self._count = 0
        self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if found is not None and value is not None:
                    raise self._fault(event, "a second document starts here. Keep one in a file")
                found = found if value is None else value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._fault(event, f"*{event.anchor:.40} is not defined above. Write it out")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value
        if event.tag not in (None, "!") and event.tag not in _HARMLESS_TAGS:
            tag = event.tag.replace(_CORE, "!!")
            raise self._fault(event, f"the tag {tag!r:.60} is not read. Save plain numbers")
        count_before, deepest_before = self._count, self._deepest
        self._deepest = 0
        self._spend(event, 1, depth)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            is_text = event.tag == _CORE + "str" or (event.style and not event.tag)
            value = event.value if is_text else _scalar(event.value)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._fault(key, "a key should be a plain name. Mend that line")
            if key.value in table:
                raise self._fault(key, f"{key.value!r:.40} is given twice. Keep one")
            table[key.value] = self._value(next(self._events), depth)
        merged = table.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._fault(key, "'<<' in this table should name another table. Mend it")
            table = other | table
        return table

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > LIMIT_DEPTH:
            raise self._fault(event, f"nested more than {LIMIT_DEPTH} deep. Check the file")
        if self._count > LIMIT_VALUES:
            raise self._fault(
                event, f"more than {LIMIT_VALUES} values, counting aliases. Delete what is not used"
            )

    def _fault(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {problem}.")


def _scalar(text: str) -> Any:
    if _WHOLE.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)
