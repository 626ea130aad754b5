"""The libraries that we measure against, which are an optional extra."""

import importlib
from types import ModuleType

from cyberpilot.errors import InputError


def import_peer(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"this bench compares with '{name}', which is not installed. "
            'In the cyberpilot folder, run: pip install ".[bench]"'
        ) from None
