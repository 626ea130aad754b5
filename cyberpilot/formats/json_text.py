"""The one reader of users' JSON."""

import json
import re
from typing import Any

from cyberpilot.errors import InputError

_OPENING = re.compile(r"\s*+(?:(?://|/\*|```).*+\s*+)*+\{")


def is_json(text: str) -> bool:
    """Even below a comment, which JSON forbids, so that the refusal can name that line."""
    return _OPENING.match(text) is not None


def load_json(text: str, source: str) -> Any:
    """Plain values, with keys in lower case. A repeated key would hide a value, so is refused."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key.lower() in found:
                raise InputError(f"{source}: {key!r:.40} is given twice in one object. Keep one.")
            found[key.lower()] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not valid JSON ({error.msg}). Mend that line."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source}: nested too deep, or a number in it is too long. Check the file."
        ) from None
