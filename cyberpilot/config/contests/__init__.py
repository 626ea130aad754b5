"""Arena files. Each contest's table is the `Arena` of the module that has its name."""

import importlib
import pkgutil
from pathlib import Path

from cyberpilot.config.arena import KIND, VERSION, ArenaTable
from cyberpilot.config.section import check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.errors import InputError, suggest

NAMES = tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def read_arena(path: Path) -> ArenaTable:
    table = read_table(path)
    pop_format(table, KIND, VERSION, str(path))
    name = str(table.get("contest", "")).strip().lower()
    if name not in NAMES:
        raise InputError(f"{path}: 'contest' cannot be {name!r:.40}. {suggest(name, NAMES)}")
    model: type[ArenaTable] = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").Arena
    return check(model, table | {"contest": name}, str(path))
