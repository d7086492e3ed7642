"""Lets FRR stand in for Quagga, from which it was forked, in a Kathará lab."""

import re

from reknit.scenarios.labs.lab import Node

_FOLDERS = "/etc/frr", "/etc/quagga", "/etc/zebra"
_SERVICE = re.compile(r"(/etc/init\.d/|service |systemctl \w+ )quagga\b")
_CHANGES = {
    r"ip (?=as-path access-list|(ext|large-)?community-list)": "bgp ",
    r"log file /var/log/(quagga|zebra)/": "log file /var/log/frr/",
    r"debug ": "! debug ",
}
_DEFAULTS = " no bgp ebgp-requires-policy\n no bgp network import-check\n"


def folder_of(node: Node) -> str:
    """Find where a device has its `daemons` file."""
    return next((each for each in _FOLDERS if node.files and node.bound(f"{each}/daemons")), "")


def is_start(node: Node, words: list[str]) -> bool:
    return bool(node.files and _SERVICE.match(" ".join(words)))


def as_frr(node: Node, pieces: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Give FRR's names to the commands, and Quagga's defaults to BGP."""
    node.place.warn("FRR runs in place of Quagga", node.name)
    node.image = "" if "quagga" in node.image else node.image
    for old, new in _CHANGES.items():
        pieces = [(name, re.sub(rf"(?m)^[ \t]*{old}", new, text)) for name, text in pieces]
    routers = [r for _, text in pieces for r in re.findall(r"(?m)^[ \t]*(router bgp \d+)", text)]
    return [("Quagga's defaults", f"{each}\n{_DEFAULTS}") for each in routers[:1]] + pieces
