"""Arena files. A mission with keys of its own has them in the `Arena` of its namesake here."""

from pathlib import Path

from cyberpilot.config.arena import KIND, VERSION, ArenaTable
from cyberpilot.config.discovery import ARENAS, MISSIONS
from cyberpilot.config.section import check
from cyberpilot.config.tables import pop_format, read_table
from cyberpilot.errors import InputError, suggest


def read_arena(path: Path) -> ArenaTable:
    table = read_table(path)
    pop_format(table, KIND, VERSION, str(path))
    name = str(table.get("contest", "")).strip().lower()
    if name not in (names := MISSIONS.names):
        raise InputError(f"{path}: 'contest' cannot be {name!r:.40}. {suggest(name, names)}")
    model: type[ArenaTable] = ARENAS.load(name).Arena if name in ARENAS.names else ArenaTable
    return check(model, table | {"contest": name}, str(path))
