"""What to tell a user whose device file will not open."""

import errno
import os

from cyberpilot.errors import InputError

STOP_THE_OTHER = "Stop that program first; for the service, run `sudo systemctl stop cyberpilot`."


def cannot_open(path: str, code: int | None, group: str, advice: str) -> InputError:
    """`group` owns such devices, and `advice` says how to find the right one."""
    if code in (errno.EACCES, errno.EPERM):
        return InputError(
            f"{path}: no right to use it. Run `sudo usermod -aG {group} $USER` and log in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return InputError(f"{path}: busy, as another program has it open. {STOP_THE_OTHER}")
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return InputError(f"{path}: no such device. {advice}")
    if code in (None, errno.ENOTTY, errno.EISDIR):
        return InputError(f"{path}: not the right kind of device. {advice}")
    return InputError(f"{path}: cannot be opened: {os.strerror(code or 0)}. {advice}")
