"""Libraries that only some features need."""

import importlib
import importlib.util
from types import ModuleType

from cyberpilot.errors import InputError


def import_extra(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise _missing(name, extra) from None


def require_extra(name: str, extra: str) -> None:
    """Without loading it."""
    if importlib.util.find_spec(name) is None:
        raise _missing(name, extra)


def _missing(name: str, extra: str) -> InputError:
    return InputError(
        f"this needs '{name}', which is not installed. "
        f'In the cyberpilot folder, run: pip install ".[{extra}]"'
    )
