"""What is served, and to whom."""

import ipaddress
import secrets
import socket
from dataclasses import dataclass, field
from pathlib import Path

from svdb.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class Site:
    """The options of svdb serve. It refuses those that would show people's data to a network by accident."""

    database: Path
    host: str = "127.0.0.1"
    port: int = 0
    edit: bool = False
    decisions: Path | None = None
    public: bool = False
    min_carriers: int | None = None
    behind_proxy: bool = False
    allowed_hosts: tuple[str, ...] = ()
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)
    """What a request must have to change the file of decisions."""

    def __post_init__(self) -> None:
        if self.public and (self.edit or self.decisions):
            raise UsageError("--public shows no decisions, and takes none. Leave out --edit and --decisions.")
        if not 0 <= self.port < 2**16:
            raise UsageError(f"--port {self.port} is no port. Give a number up to 65535, or 0 for any free one.")
        if not (self.public or self.behind_proxy):
            opening = "--allow-host" if self.allowed_hosts else f"--host {self.host}"
            if self.allowed_hosts or not is_loopback(self.host):
                raise UsageError(
                    f"{opening} would show people's variants to other machines, and svdb has no logins. Add --public "
                    "to show only what a public release has, or --behind-proxy if a proxy does the logins."
                )

    def answers_to(self, name: str) -> bool:
        """Whether a request's Host is this server's.

        A stranger's web page can point a name of its own at this machine. It cannot do that with a bare address.
        """
        name = name.lower().removesuffix(".")
        if is_loopback(name) or name in {it.lower() for it in self.allowed_hosts}:
            return True
        if is_loopback(self.host):
            return False
        return _address(name) is not None or name in (self.host.lower(), socket.gethostname().lower())


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach it.

    >>> [is_loopback(it) for it in ("localhost", "127.0.0.1", "::1", "0.0.0.0", "localhost.example.org")]
    [True, True, True, False, False]
    """
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
