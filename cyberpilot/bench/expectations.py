"""The `expected.json` that lies beside a set of real photos."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_text

SIZE_LIMIT_BYTES = 20 * MEGABYTE
T = TypeVar("T")


def read_expected(folder: Path, shape: type[T], name: str = "expected.json") -> T:
    path = folder / name
    try:
        return TypeAdapter(shape).validate_python(json.loads(read_text(path, SIZE_LIMIT_BYTES)))
    except ValidationError as error:
        problem = error.errors()[0]
        place = "/".join(map(str, problem["loc"])) or "the top"
        raise InputError(f"{path}: at {place}: {problem['msg']}. Mend that entry.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. Mend that line.") from None
