"""Where an agent listens."""

import errno
import ipaddress
import os
import re
import socket
import stat
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from reknit.errors import InvalidInput, WrongState

_LONGEST_PATH_BYTES = 103  # The least among the systems that Reknit runs on.


def default_socket() -> Path:
    if runtime := os.environ.get("XDG_RUNTIME_DIR"):
        return Path(runtime, "reknit", "agent.sock")
    return Path("/tmp", f"reknit-{os.getuid()}", "agent.sock")


@dataclass(frozen=True)
class Endpoint:
    """A Unix socket, or else a TCP port."""

    path: Path | None = None
    host: str = ""
    port: int = 0

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"unix:{self.path}" if self.path else f"{host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def read_endpoint(address: str | None, option: str) -> Endpoint:
    """Read `unix:PATH`, a bare path or `HOST:PORT`. Else use REKNIT_AGENT, then the default."""
    address = address or os.environ.get("REKNIT_AGENT")
    if not address:
        _check_private(default_socket().parent)
        return Endpoint(default_socket())
    is_tcp = address.startswith("tcp:") or (":" in address and "/" not in address)
    if address.startswith("unix:") or not is_tcp:
        return Endpoint(_socket_path(address, option))
    match = re.fullmatch(
        r"(?:tcp:(?://)?)?(?:\[([\da-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})", address, re.ASCII
    )
    if not match or int(match[3]) > 65535:
        raise InvalidInput(f"{option}: must be unix:PATH or HOST:PORT")
    return Endpoint(None, match[1] or match[2], int(match[3]))


def _socket_path(address: str, option: str) -> Path:
    path = Path(os.path.abspath(address.removeprefix("unix://").removeprefix("unix:")))
    if len(os.fsencode(path)) > _LONGEST_PATH_BYTES:
        raise InvalidInput(f"{option}: a socket's path takes {_LONGEST_PATH_BYTES} bytes at most")
    return path


def grpc_target(path: Path) -> str:
    return f"unix:{quote(os.fsencode(path))}"


def check_free(path: Path) -> None:
    """Make sure that listening there harms nothing. gRPC would replace a live agent's socket."""
    if path == default_socket():
        path.parent.mkdir(mode=0o700, exist_ok=True)
        _check_private(path.parent)
    if not os.access(path.parent, os.W_OK):
        raise InvalidInput(f"--listen: {path.parent} is no folder that this user can write to")
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise InvalidInput(f"--listen: {path} exists and is not a socket")
    if not is_stale(path):
        raise WrongState(f"{path} is in use; give another agent its own --listen")
    path.unlink()


def is_stale(path: Path) -> bool:
    """Say whether a file is a socket on which nothing listens, as a killed agent leaves it."""
    with socket.socket(socket.AF_UNIX) as caller:
        caller.settimeout(2)
        is_refused = caller.connect_ex(str(path)) == errno.ECONNREFUSED
    return is_refused and stat.S_ISSOCK(path.lstat().st_mode)


def _check_private(folder: Path) -> None:
    """Refuse a default folder that another user could have planted a socket in."""
    if os.path.lexists(folder):
        details = folder.lstat()
        if details.st_uid != os.getuid() or details.st_mode & 0o022:
            raise WrongState(f"{folder} is not this user's alone; remove it, or name a socket")


def page_beside(metrics_url: str) -> str:
    """Give the address of the live page, which is served with the metrics."""
    return metrics_url and metrics_url.removesuffix("metrics") + "live"
