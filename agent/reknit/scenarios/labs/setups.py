"""Writes the `setup` commands that do for a node what containerlab or Kathará would."""

import re
import shlex
from collections.abc import Iterator, Sequence
from ipaddress import ip_address

from reknit.dataplane.addressing import link_local
from reknit.scenarios.labs import kathara, shell
from reknit.scenarios.labs.frr import text_of
from reknit.scenarios.labs.lab import Command, Link, Node

_BRIDGE, _RESOLVER = "lab-bridge", "/etc/resolv.conf"
_AS_HUB = " ageing_time 0 mcast_snooping 0 group_fwd_mask 0xfff8"
"""In a collision domain of Kathará, each device hears every frame."""
_MANAGEMENT, _MANAGED_NODES = "172.20.20", 253
_NEEDS_DEFAULT = re.compile(r"\br\w* +(?:d\w*|flush|change) +(?:default|0\.0\.0\.0/0|0/0)")
_IDLE = re.compile(r"(sleep (inf\w*|\d+[dh]|\d{4,})|tail -[fF] /dev/null|(ba|a|da)?sh( -\w+)?|cat)")


def interface_setup(node: Node, links: Sequence[Link], mtus: Sequence[int | None]) -> list[str]:
    """Each link has its MTU beside it, if that is not the network's."""
    commands = [
        f"ip link add name {_BRIDGE} up type bridge{_AS_HUB * bool(node.files)}"
    ] * node.is_bridge
    for link, mtu in zip(links, mtus, strict=True):
        commands += _for_link(node, link, mtu)
    if node.resolver and not node.bound(_RESOLVER):  # It may be a link that leads nowhere.
        write = shlex.join(["printf", r"%s\n", *node.resolver])
        commands.append(f"-rm -f {_RESOLVER} 2> /dev/null; {write} > {_RESOLVER}")
    return commands


def exec_setup(node: Node, number: int) -> tuple[list[str], list[str]]:
    """Give the commands that end with the node's `exec`, and those that clear up after them.

    They may lend an eth0 that leads nowhere, so that `ip route del default && ...` goes on.
    FRR may take its router id from that, so each node has its own `number`.
    """
    execs, text = [_exec(node, each) for each in node.execs], text_of(node, node.execs)
    needs_default = bool(_NEEDS_DEFAULT.search(text))
    if (
        "eth0" in node.interfaces
        or node.files
        or not (needs_default or re.search(r"\beth0\b", text))
    ):
        return execs, []
    address = f"{_MANAGEMENT}.{2 + number % _MANAGED_NODES}/24"
    steps = ["link add eth0 type veth", f"address add {address} dev eth0", "link set eth0 up"]
    steps += [f"route add default via {_MANAGEMENT}.1 dev eth0"] * needs_default
    lend = " && ".join(f"ip {step}" for step in steps)
    return [f"{lend} || true", *execs], ["ip link del eth0 || true"]


def command_of(node: Node) -> list[str]:
    """Leave out one that only keeps a container alive. Nodes stay without it."""
    words = node.command.words if node.command else []
    position = shell.script_position(words)
    lines = [each.words for each in shell.statements(words[position])] if position else [words]
    plain = (" ".join([shell.program(line), *line[1:]]) for line in lines if line)
    return [] if all(line == "true" or _IDLE.fullmatch(line) for line in plain) else words


def env_of(node: Node, lab: str) -> dict[str, str]:
    """Add containerlab's variables only where they are used, so that routers stay alike."""
    offered = {
        "CLAB_INTFS": str(len(node.interfaces)),
        "CLAB_LABEL_CLAB_NODE_NAME": node.name,
        "CLAB_LABEL_CONTAINERLAB": lab,
    }
    text = text_of(node, [*node.execs, *filter(None, [node.command])])
    return {name: value for name, value in offered.items() if name in text} | node.env


def _exec(node: Node, command: Command) -> str:
    """There is no shell to expand or redirect, and a failure does not stop a lab."""
    words = kathara.as_started(command.words) if node.files else command.words
    starts_at_root = any(node.bound(word) for word in words if not word.startswith("/"))
    title = f"# {command.title}\n" * bool(command.title)
    return f"-{title}{'cd / && ' * starts_at_root}exec {shlex.join(words)}"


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
        if end.mac:  # Other nodes may route by the address that the kernel would have made of it.
            own = ip_address(link_local(bytes.fromhex(end.mac.replace(":", ""))))
            yield f"ip address add {own}/64 dev {end.interface} nodad 2> /dev/null || true"
        for address in () if link.joins_two else end.addresses:
            yield f"ip address add {shlex.quote(address)} dev {end.interface}"
