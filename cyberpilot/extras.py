"""Libraries that only some features need."""

import importlib
from types import ModuleType

from cyberpilot.errors import InputError


def import_extra(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"this needs '{name}', which is not installed. "
            f'In the cyberpilot folder, run: pip install ".[{extra}]"'
        ) from None
