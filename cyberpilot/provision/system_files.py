"""Changes the system's files and changes them back, without losing anything of the user's."""

import re
from collections.abc import Callable
from typing import NamedTuple

from cyberpilot.errors import InputError
from cyberpilot.provision import boot_config, kernel_line
from cyberpilot.provision.layout import BACKUP_SUFFIX, LEDGER, Entry, Link, own_entries
from cyberpilot.provision.ledger import Ledger
from cyberpilot.provision.target import Target

# A character a byte, so that the user's lines come back exactly, whatever their encoding.
_BYTES = "latin-1"


class _Edit(NamedTuple):
    apply: Callable[[str], str]
    revert: Callable[[str, str], str]  # from the text now and the text before the first install


_EDITS = {
    "config.txt": _Edit(boot_config.with_block, lambda now, _: boot_config.without_block(now)),
    "cmdline.txt": _Edit(kernel_line.without_console, kernel_line.with_console),
}


def boot_files(target: Target) -> dict[str, bytes]:
    """What config.txt and cmdline.txt should hold."""
    old_layout = (
        target.path("boot/config.txt").exists() and not target.path("boot/firmware").exists()
    )
    folder = "boot" if old_layout else "boot/firmware"
    wanted = {}
    for file, edit in _EDITS.items():
        name = f"{folder}/{file}"
        text = _boot_text(target, name)
        if text is None and target.runs:
            raise InputError(f"{target.path(name)}: no such file. Mount the boot partition.")
        if new := edit.apply(text or ""):
            wanted[name] = new.encode(_BYTES)
    return wanted


def change_files(target: Target, ledger: Ledger) -> None:
    edited = boot_files(target)
    for name, entry in {**own_entries(), **edited}.items():
        old = target.read(name)
        if old == entry:  # if the user made it so, it is not ours to undo
            continue
        if old is not None:
            if name not in ledger.written:
                _back_up(target, ledger, name)
            elif name not in edited and not ledger.wrote(name, old):
                target.say(f"keep {target.path(name)}, which you changed; delete it for ours")
                continue
        ledger.note(target, name, entry)
        target.put(name, entry)


def restore_files(target: Target, ledger: Ledger) -> None:
    for name in reversed(ledger.written):
        now = target.read(name)
        original = target.read(name + BACKUP_SUFFIX) if name in ledger.backed_up else None
        if edit := _EDITS.get(name.rpartition("/")[2]):
            _revert(target, name, edit, original)
            continue
        if now is not None and not ledger.wrote(name, now):
            if now == original or (original is None and name in ledger.backed_up):
                continue  # an earlier undo got this far
            target.put(f"{name}.cyberpilot.yours", now)
        target.put(name, original)
        if original is not None:
            target.copy(name + BACKUP_SUFFIX, name)
            target.put(name + BACKUP_SUFFIX, None)
    target.put(LEDGER, None)
    for folder in sorted(ledger.folders, reverse=True):
        target.remove_if_empty(folder)


def _back_up(target: Target, ledger: Ledger, name: str) -> None:
    target.say(f"{target.tense('back up')} {target.path(name)} as *{BACKUP_SUFFIX}")
    target.copy(name, name + BACKUP_SUFFIX)
    ledger.backed_up.append(name)


def _revert(target: Target, name: str, edit: _Edit, original: Entry | None) -> None:
    now = _boot_text(target, name)
    if now is None:
        return
    before = original.decode(_BYTES) if isinstance(original, bytes) else ""
    if now in (before, edit.apply(before)):
        target.put(name, original)
        target.put(name + BACKUP_SUFFIX, None)
    else:
        target.put(name, edit.revert(now, before).encode(_BYTES))


def _boot_text(target: Target, name: str) -> str | None:
    data = target.read(name)
    if isinstance(data, Link) or re.search(rb"\0|\r[^\r\n]", data or b""):
        raise InputError(
            f"{target.path(name)}: not a plain text file as the Pi's firmware expects. "
            "Save it there as UTF-8, with Unix or Windows line ends."
        )
    return None if data is None else data.decode(_BYTES)
