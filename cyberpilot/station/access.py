"""Who may look, and who may command."""

import contextlib
import hmac
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Iterable
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_text
from cyberpilot.files.writing import unwritable

_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,200}")
_NAME = r"[a-z0-9_.-]{1,253}"
_HOST_HEADER = re.compile(rf"(?:({_NAME})|\[([0-9a-f:.]{{2,45}})\])(?::[0-9]{{1,5}})?")


def new_token() -> str:
    return secrets.token_urlsafe(18)


def token_in(path: Path) -> str:
    """A file that does not exist is made, with a new token, for its owner's eyes only."""
    try:
        with contextlib.suppress(FileExistsError):
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
            with os.fdopen(os.open(path, flags, 0o600), "w") as file:
                file.write(f"{new_token()}\n")
    except OSError as error:
        raise unwritable(path, error) from None
    if not _TOKEN.fullmatch(token := read_text(path, 10_000).strip()):
        raise InputError(
            f"{path}: a token is one line of 16 to 200 letters, digits, '-' and '_'. "
            "Name a file that does not exist, and one is made."
        )
    return token


class Access:
    """`host` is what the station listens on, and `names` are further ones that lead to it."""

    def __init__(self, token: str, host: str = "127.0.0.1", names: Iterable[str] = ()) -> None:
        self.token = token
        # Browsers send a cookie to every port of a host, so it holds a key that only views.
        self.viewing_key = hmac.new(token.encode(), b"view", "sha256").hexdigest()
        self._names = {name.lower() for name in names}
        for name in self._names:
            if not re.fullmatch(_NAME, name):
                raise InputError(
                    f"--allow-host cannot be {name!a:.80}. Give a name alone, such as drone.lan."
                )
        # A further name means a proxy, which brings strangers to loopback.
        self.local = is_loopback(host) and not self._names
        self._names |= {"localhost", host.lower()}
        if not self.local:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local", local_name().lower()}

    def knows_host(self, header: str) -> bool:
        """Another site's name can be pointed at this computer; an address cannot.

        The port does not count, as a tunnel may change it.
        """
        if not (match := _HOST_HEADER.fullmatch(header.lower())):
            return False
        name = match[1] or match[2]
        if name in self._names:
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or not self.local
        except ValueError:
            return False

    def may_command(self, authorization: str) -> bool:
        return _same(authorization, f"Bearer {self.token}")

    def may_view(self, authorization: str, cookie: str) -> bool:
        return self.local or self.may_command(authorization) or _same(cookie, self.viewing_key)


def local_name() -> str:
    """What mDNS calls this computer."""
    return f"{socket.gethostname().partition('.')[0]}.local"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
