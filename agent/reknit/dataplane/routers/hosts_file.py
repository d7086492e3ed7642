"""The lines of /etc/hosts by which a network's routers and endpoints find each other."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from reknit.model import Network

_HOST_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,252}")


def is_host_name(name: str) -> bool:
    return bool(_HOST_NAME.fullmatch(name)) and name.lower() != "localhost"


def kernel_host_name(name: str) -> str:
    return name.encode()[:63].decode(errors="ignore")


def host_lines(network: Network, found: Mapping[str, tuple[str, str]] | None = None) -> str:
    """Give a line for each valid host name. Of `A` and `a` the first stays: case is ignored.

    `found` has the addresses of members to which the agent gave none.
    """
    lines: dict[str, str] = {}
    for name in filter(is_host_name, (*network.routers, *network.endpoints)):
        four, six = (found or {}).get(name, ("", ""))
        addresses = filter(
            None, (network.address_of(name) or four, network.address_of(name, 6) or six)
        )
        lines.setdefault(name.lower(), "".join(f"{each}\t{name}\n" for each in addresses))
    return "".join(lines.values())


class HostsFile:
    """A hosts file to which lines are only added, so that its user's own lines stay."""

    def __init__(self, path: Path) -> None:
        self.path, self._given = path, set[str]()

    def add(self, lines: str) -> None:
        if new := [each for each in lines.splitlines(keepends=True) if each not in self._given]:
            self._given.update(new)
            with open(os.open(self.path, os.O_WRONLY | os.O_APPEND), "w") as file:
                file.writelines(new)
