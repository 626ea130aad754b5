"""The install and its undoing, from top to bottom."""

from pathlib import Path, PurePosixPath

from cyberpilot.errors import InputError
from cyberpilot.provision import layout
from cyberpilot.provision.ledger import load_ledger
from cyberpilot.provision.system_check import RELEASES, check_system, release
from cyberpilot.provision.system_files import boot_files, change_files, restore_files
from cyberpilot.provision.target import Target

APT_PACKAGES = (
    *("python3-venv", "python3-dev", "python3-picamera2", "python3-lgpio", "i2c-tools"),
    *("make", "gcc", "libc6-dev", "gcc-avr", "avr-libc", "avrdude", "libsimavr-dev", "libelf-dev"),
)
# apt's picamera2 is compiled against apt's numpy and breaks under the next major version.
# OpenCV asks for numpy 2 from 4.12 on.
PIP_LIMITS = {"bookworm": ("numpy<2", "opencv-python-headless<4.12"), "trixie": ("numpy>=2,<3",)}


def install(target: Target, package: Path, login: str | None) -> None:
    """Whatever can be refused is refused, and the downloads are done, before a file changes."""
    _check(target)
    ledger = load_ledger(target)
    boot_files(target)
    _stop_service(target)
    _install_software(target, package)
    change_files(target, ledger)
    _prepare_service(target, login)
    if target.runs:
        target.say("Done. Reboot to start the service: sudo reboot")
    elif target.writes:
        target.say("Only files were changed. Run `sudo ./install.sh --pi` on the Pi for the rest.")


def undo(target: Target) -> None:
    ledger = load_ledger(target)
    if not ledger.written and not target.path(layout.VENV).exists():
        target.say("cyberpilot is not installed here, so there is nothing to undo.")
        return
    _stop_service(target)
    target.remove_folder(layout.VENV)
    target.remove_if_empty(str(Path(layout.VENV).parent))
    target.remove_folder(layout.NUMBA_CACHE)
    restore_files(target, ledger)
    target.run("systemctl", "daemon-reload")
    target.run("sync")
    target.say(
        f"Kept: /{Path(layout.SETTINGS).parent}, /{layout.LOGS}, the user who owns them, and apt's "
        "packages. Bluetooth and the serial console come back at the next boot."
    )


def _check(target: Target) -> None:
    try:
        check_system(target)
    except InputError as error:
        if target.writes or target.root != Path("/"):
            raise
        target.say(f"A real run would be refused here: {error}")


def _stop_service(target: Target) -> None:
    if target.read(f"{layout.UNITS}/{layout.SERVICE}") is not None:
        target.run("systemctl", "daemon-reload")
        target.run("systemctl", "stop", layout.SERVICE)


def _install_software(target: Target, package: Path) -> None:
    name = release(target)
    if name not in RELEASES:
        name = RELEASES[0]
        target.say(f"No supported release is named in os-release; showing the steps for {name}.")
    venv = target.program_path(layout.VENV)
    target.run("apt-get", "update")
    target.run("apt-get", "install", "--yes", "--no-install-recommends", *APT_PACKAGES)
    # The system's own Python, because only that one sees apt's picamera2 and lgpio.
    target.run(target.program_path("usr/bin/python3"), "-m", "venv", "--system-site-packages", venv)
    pip = (venv / "bin/python", "-m", "pip", "install", "--prefer-binary")
    target.run(*pip, f"{package}[all]", *PIP_LIMITS[name])


def _prepare_service(target: Target, login: str | None) -> None:
    at = target.program_path
    target.run("systemd-sysusers", at(layout.SYSUSERS))
    target.run("systemd-tmpfiles", "--create", at(layout.TMPFILES))
    groups = ",".join((layout.USER, *layout.DEVICE_GROUPS))
    if login:
        target.run("usermod", "--append", "--groups", groups, "--", login)
    else:
        target.say(f"To let a login use the devices and logs: sudo usermod -aG {groups} NAME")
    as_service = ("runuser", "-u", layout.USER, "--", "env")
    target.run(*as_service, at(f"{layout.VENV}/bin/python"), "-c", "import cv2, numba, picamera2")
    if target.read(layout.SETTINGS) is None:
        target.run(*as_service, at(layout.PROGRAM), "init", at(layout.SETTINGS))
        target.run("chmod", "-R", "g+w", at(str(PurePosixPath(layout.SETTINGS).parent)))
    target.run("systemctl", "daemon-reload")
    # numba notices an edit only in a kernel's own file, so an upgrade starts from an empty cache.
    target.run("find", at(layout.NUMBA_CACHE), "-mindepth", "1", "-delete")
    cache = f"NUMBA_CACHE_DIR={at(layout.NUMBA_CACHE)}"
    target.run(*as_service, cache, at(layout.PROGRAM), "run", "--warm-up")
    target.run("sync")
