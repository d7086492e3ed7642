"""The lines of /etc/hosts by which a network's routers and endpoints find each other."""

import re
from collections.abc import Mapping

from reknit.model import Network

_HOST_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,252}")


def is_host_name(name: str) -> bool:
    return bool(_HOST_NAME.fullmatch(name)) and name.lower() != "localhost"


def host_lines(network: Network, found: Mapping[str, tuple[str, str]] | None = None) -> str:
    """Leave out what is no host name. Resolvers ignore case, so of `A` and `a` the first stays.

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
