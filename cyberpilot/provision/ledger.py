"""The record of what the installer changed, which is what lets it undo exactly that."""

import hashlib
import json
from dataclasses import asdict, dataclass, field

from cyberpilot.errors import InputError
from cyberpilot.provision.layout import LEDGER, Entry, Link
from cyberpilot.provision.target import Target

_VERSION = 1


@dataclass
class Ledger:
    """It is saved before each change, so that an install that is cut short can be undone too."""

    written: dict[str, list[str]] = field(default_factory=dict)  # each fingerprint a path was given
    backed_up: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)  # the ones that we made

    def wrote(self, name: str, entry: Entry) -> bool:
        return _fingerprint(entry) in self.written.get(name, ())

    def note(self, target: Target, name: str, entry: Entry) -> None:
        if not self.wrote(name, entry):
            self.written.setdefault(name, []).append(_fingerprint(entry))
        for path in (*target.path(name).parents, *target.path(LEDGER).parents):
            if target.root in path.parents and not path.exists():
                self.folders = sorted({*self.folders, str(path.relative_to(target.root))})
        text = json.dumps({"version": _VERSION, **asdict(self)}, indent=1)
        target.put(LEDGER, f"{text}\n".encode(), quietly=True)


def load_ledger(target: Target) -> Ledger:
    data = target.read(LEDGER)
    if data is None:
        return Ledger()
    try:
        table = json.loads(data if isinstance(data, bytes) else b"")
        if table["version"] == _VERSION:
            written = {name: list(marks) for name, marks in table["written"].items()}
            return Ledger(written, [*map(str, table["backed_up"])], [*map(str, table["folders"])])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{target.path(LEDGER)}: damaged, or written by a newer release. "
        "Use that release, or delete the file and install again."
    )


def _fingerprint(entry: Entry) -> str:
    return f"-> {entry.target}" if isinstance(entry, Link) else hashlib.sha256(entry).hexdigest()
