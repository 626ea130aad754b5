"""What goes where on the Pi. Paths are relative to its root."""

from pathlib import Path
from typing import NamedTuple

USER = "cyberpilot"
DEVICE_GROUPS = ("dialout", "gpio", "i2c", "spi", "video")
SERVICE = "cyberpilot.service"

# Not under a home folder, which only its owner may enter.
VENV = "opt/cyberpilot/venv"
PROGRAM = f"{VENV}/bin/cyberpilot"
NUMBA_CACHE = "var/cache/cyberpilot"
SETTINGS = "etc/cyberpilot/settings.toml"
LOGS = "var/lib/cyberpilot/logs"
SYSUSERS = "etc/sysusers.d/cyberpilot.conf"
TMPFILES = "etc/tmpfiles.d/cyberpilot.conf"
UNITS = "etc/systemd/system"
# Root acts on the ledger, so it is kept out of the folders that the service may write.
LEDGER = "var/lib/cyberpilot-install/ledger.json"
BACKUP_SUFFIX = ".cyberpilot.bak"

_GOVERNOR = "cyberpilot-governor.service"
_TEMPLATES = {
    "etc/modules-load.d/cyberpilot.conf": "modules-load.conf",
    "etc/security/limits.d/cyberpilot.conf": "limits.conf",
    SYSUSERS: "sysusers.conf",
    TMPFILES: "tmpfiles.conf",
    f"{UNITS}/{_GOVERNOR}": _GOVERNOR,
    f"{UNITS}/{SERVICE}": SERVICE,
}
# Each would open the UART that leads to the mixer.
_MASKED = ("hciuart.service", "serial-getty@serial0.service", "serial-getty@ttyAMA0.service")


class Link(NamedTuple):
    target: str


Entry = bytes | Link


def own_entries() -> dict[str, Entry]:
    """The files and links that are ours alone. The links do what `systemctl` would."""
    folder = Path(__file__).with_name("system")
    return {
        **{path: (folder / name).read_bytes() for path, name in _TEMPLATES.items()},
        **{f"{UNITS}/{unit}": Link("/dev/null") for unit in _MASKED},
        **{
            f"{UNITS}/multi-user.target.wants/{unit}": Link(f"/{UNITS}/{unit}")
            for unit in (_GOVERNOR, SERVICE)
        },
        "usr/local/bin/cyberpilot": Link(f"/{PROGRAM}"),
    }
