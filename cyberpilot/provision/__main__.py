"""What `install.sh --pi` runs. It uses argparse because typer is not installed yet."""

import argparse
import os
import signal
import sys
from functools import partial
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.provision.steps import install, undo
from cyberpilot.provision.target import Target

_CHECKOUT = Path(__file__).resolve().parents[2]


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="install.sh --pi",
        description="Set up a Raspberry Pi and the boot service.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--dry-run", action="store_true", help="print the changes and make none")
    add("--root", metavar="DIR", help="make the file changes under DIR and run no command")
    add("--undo", action="store_true", help="take the set-up away, but keep settings and logs")
    add("--package", metavar="WHEEL", type=Path, default=_CHECKOUT, help="what pip installs")
    return parser.parse_args(arguments)


def _target(root: str | None, dry_run: bool) -> Target:
    say = partial(print, flush=True)  # in order with what the commands print
    if root is None:
        if not dry_run and os.geteuid() != 0:
            raise InputError("--pi changes the system. Run it with sudo, or try --dry-run.")
        return Target(Path("/"), say, writes=not dry_run, runs=not dry_run)
    if not root or Path(root).resolve() == Path("/"):
        raise InputError(f"--root '{root}': name a folder, or leave --root out to set up this Pi.")
    if Path(root).exists() and not Path(root).is_dir():
        raise InputError(f"--root {root}: this is a file. Name a folder.")
    return Target(Path(root), say, writes=not dry_run, runs=False)


def main(arguments: list[str] | None = None) -> int:
    options = _parse(arguments)
    try:
        target = _target(options.root, options.dry_run)
        package = options.package.resolve()
        if options.undo:
            undo(target)
        elif package.is_file() or (package / "pyproject.toml").is_file():
            login = os.environ.get("SUDO_USER")
            install(target, package, None if login == "root" else login)
        else:
            raise InputError(f"{package}: not a checkout or a wheel. Name one with --package.")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"error: {error.filename}: {error.strerror}. Check its rights.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Run it again to finish, or add --undo.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    os.umask(0o022)  # the service user must be able to read what root installs
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # as in `--dry-run | head`
    sys.exit(main())
