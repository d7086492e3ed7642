"""Writes the `setup` commands that do for a node what containerlab would."""

import re
import shlex
from collections.abc import Iterator, Sequence

from reknit.scenarios.labs import shell
from reknit.scenarios.labs.frr import script_text
from reknit.scenarios.labs.links import Link
from reknit.scenarios.labs.nodes import Command, Node

_BRIDGE = "lab-bridge"
_GATEWAY, _MANAGED = "172.20.20.1", "172.20.20.2/24"
_NEEDS_DEFAULT = re.compile(r"\br\w* +(?:d\w*|flush|change) +(?:default|0\.0\.0\.0/0|0/0)")
_IDLE = re.compile(r"(sleep (inf\w*|\d+[dh]|\d{4,})|tail -[fF] /dev/null|(ba|a|da)?sh( -\w+)?|cat)")


def setup_of(node: Node, links: Sequence[Link], mtus: Sequence[int | None]) -> list[str]:
    """Each link has its MTU beside it, if that is not the network's."""
    commands = [f"ip link add name {_BRIDGE} up type bridge"] * node.is_bridge
    for link, mtu in zip(links, mtus, strict=True):
        commands += _for_link(node, link, mtu)
    execs = [_exec(node, each.words) for each in node.execs]
    names = {end.interface for link in links for end in link.ends if end.node == node.name}
    return commands + (execs if "eth0" in names else _with_management(node, execs))


def command_of(node: Node) -> list[str]:
    """Leave out one that only keeps a container alive. Nodes stay without it."""
    words = node.command.words if node.command else []
    position = shell.script_position(words)
    lines = [each.words for each in shell.statements(words[position])] if position else [words]
    plain = (" ".join([shell.program(line), *line[1:]]) for line in lines if line)
    return [] if all(line == "true" or _IDLE.fullmatch(line) for line in plain) else words


def env_of(node: Node, lab: str, links: Sequence[Link]) -> dict[str, str]:
    """Add containerlab's variables only where they are used, so that routers stay alike."""
    offered = {
        "CLAB_INTFS": str(sum(end.node == node.name for link in links for end in link.ends)),
        "CLAB_LABEL_CLAB_NODE_NAME": node.name,
        "CLAB_LABEL_CONTAINERLAB": lab,
    }
    text = _text_of(node, [*node.execs, *filter(None, [node.command])])
    return {name: value for name, value in offered.items() if name in text} | node.env


def _exec(node: Node, words: list[str]) -> str:
    """There is no shell to expand or redirect, and a failure does not stop a lab."""
    starts_at_root = any(node.bound(word) for word in words if not word.startswith("/"))
    return f"-{'cd / && ' * starts_at_root}exec {shlex.join(words)}"


def _for_link(node: Node, link: Link, mtu: int | None) -> Iterator[str]:
    ends = [end for end in link.ends if end.node == node.name]
    add = f"ip link add name {ends[0].interface} type"
    if len(link.ends) == 1:
        yield f"{add} dummy || {add} bridge"  # An empty bridge does as well.
    elif len(ends) == 2:
        yield f"{add} veth peer name {ends[1].interface}"
    for end in ends:
        settings = [f"mtu {mtu}"] * bool(mtu) + [f"address {end.mac}"] * bool(end.mac)
        settings += [f"master {_BRIDGE}"] * node.is_bridge + ["up"] * (not link.joins_two)
        if settings:
            yield f"ip link set dev {end.interface} {' '.join(settings)}"
        for address in () if link.joins_two else end.addresses:
            yield f"ip address add {shlex.quote(address)} dev {end.interface}"


def _with_management(node: Node, execs: list[str]) -> list[str]:
    """Lend an eth0 that leads nowhere, so that `ip route del default && ...` goes on."""
    text = _text_of(node, node.execs)
    needs_default = bool(_NEEDS_DEFAULT.search(text))
    if not (needs_default or re.search(r"\beth0\b", text)):
        return execs
    steps = ["link add eth0 type veth", f"address add {_MANAGED} dev eth0", "link set eth0 up"]
    steps += [f"route add default via {_GATEWAY} dev eth0"] * needs_default
    lend = " && ".join(f"ip {step}" for step in steps)
    return [f"{lend} || true", *execs, "ip link del eth0 || true"]


def _text_of(node: Node, commands: Sequence[Command]) -> str:
    """Give their words, and the bound scripts that they name."""
    words = [word for each in commands for word in each.words]
    paths = {node.bound(part) for word in words for part in re.findall(r"[\w./-]+", word)}
    scripts = (node.place.remarks.spend(script_text(path, True)) for path in paths if path)
    return " ".join([*words, *scripts])
