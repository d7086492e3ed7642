"""Puts a lab's routers, endpoints and links in the place of a network's `source`."""

import os
from collections import Counter
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_AMOUNT
from reknit.scenarios.labs import images, kathara
from reknit.scenarios.labs.frr import Frr, take_frr
from reknit.scenarios.labs.lab import Lab, Link, Node
from reknit.scenarios.labs.lab_file import read_containerlab
from reknit.scenarios.labs.overrides import add_lab
from reknit.scenarios.labs.setups import command_of, env_of, exec_setup, interface_setup
from reknit.scenarios.text_file import named_path, read_configuration
from reknit.v1.scenario_pb2 import Endpoint, Network, Router

_USUAL_MBPS = 100
_FORWARDS_IPV6 = "net.ipv6.conf.all.forwarding"


def resolve_lab(network: Network, folder: Path, field: str) -> None:
    """Change nothing if it raises."""
    mbps = network.bandwidth_mbps if network.HasField("bandwidth_mbps") else _USUAL_MBPS
    if not 0 <= mbps <= LARGEST_AMOUNT:
        problem = f"must be a number from 0 to {LARGEST_AMOUNT:g}, not {mbps:g}"
        raise InvalidInput(f"{field}.bandwidth_mbps: {problem}")
    if network.routing not in ("", "frr", "none"):
        raise InvalidInput(f"{field}.routing: has no effect with a `source`, which brings its own")
    try:
        lab = _read(named_path(folder, network.source))
        parts = _Builder(lab, network).build()
    except InvalidInput as error:
        lines = (f"{field}.source: {line}" for line in str(error).splitlines())
        raise InvalidInput("\n".join(lines)) from None
    add_lab(network, parts, field)
    for link in network.links:
        if not link.HasField("bandwidth_mbps"):
            link.bandwidth_mbps = mbps
    network.name, network.mtu = network.name or lab.name, parts.mtu
    network.auto_addresses = network.auto_addresses  # False, unless the scenario says true.
    network.share_folder = network.share_folder  # Likewise.
    network.warnings.extend(lab.remarks.warnings())
    network.ClearField("source")
    network.ClearField("bandwidth_mbps")
    _fit_standbys(network)


def _read(path: Path) -> Lab:
    if os.path.isdir(path):
        found = sorted([*path.glob("*.clab.y*ml"), *path.glob("clab.yml"), *path.glob("lab.conf")])
        if len(found) != 1:
            problem = f"is a folder with {len(found)} files named *.clab.yml or lab.conf"
            raise InvalidInput(f"{path}: {problem}")
        path = found[0]
    text = read_configuration(path)
    return (kathara.read_kathara if path.suffix.lower() == ".conf" else read_containerlab)(
        path, text
    )


def _fit_standbys(network: Network) -> None:
    """Make them like most routers. They get what the network says."""
    kinds = Counter((each.routing == "frr", each.image) for each in network.routers)
    runs_frr, image = max(kinds, key=lambda kind: (kind[0], kinds[kind]))
    network.routing = network.routing or ("frr" if runs_frr else "none")
    if all(each.image for each in network.routers):  # The others would inherit it.
        network.image = network.image or image


class _Builder:
    def __init__(self, lab: Lab, given: Network) -> None:
        self._lab, self._given = lab, given
        self._links: dict[str, list[Link]] = {name: [] for name in lab.nodes}
        for link in lab.links:
            for end in link.ends:
                lab.nodes[end.node].interfaces.add(end.interface)
            for name in {end.node for end in link.ends}:
                self._links[name].append(link)
        self._numbers = {name: number for number, name in enumerate(lab.nodes)}
        self._speakers: set[str] = set()
        """The nodes that run FRR or BIRD."""
        self._usual_mtu = given.mtu if given.HasField("mtu") else lab.usual_mtu
        mtus = [self._mtu(link) for link in lab.links]
        self._parts = Network(mtu=given.mtu if given.HasField("mtu") else max([1500, *mtus]))

    def build(self) -> Network:
        nodes, parts = self._lab.nodes, self._parts
        asked = {each.name for each in self._given.routers if each.routing == "frr"}
        frrs = {
            name: take_frr(node, len(self._cables(name)) <= 1, name in asked)
            for name, node in nodes.items()
            if not node.is_bridge
        }
        self._lab.remarks.raise_any()
        self._speakers = {name for name in frrs if frrs[name] or images.take_bird(nodes[name])}
        routers = {each.name for each in self._given.routers} | self._speakers
        routers |= {n for n in nodes if nodes[n].is_bridge or len(self._cables(n)) > 1}
        leaves = {
            name
            for name in nodes.keys() - routers
            if any(end.node in routers for link in self._cables(name) for end in link.ends)
        }
        for name, node in nodes.items():
            if name in leaves:
                self._add_endpoint(node)
            elif name in routers or self._links[name] or not self._lab.links:
                self._add_router(node, frrs.get(name))
            else:
                node.place.warn(
                    "left out, having no link"
                    + " but to the management network" * (not node.files),
                    name,
                )
        for a, b in (link.ends for link in self._lab.links if link.joins_two):
            if a.node not in leaves and b.node not in leaves:
                added = parts.links.add(a=a.node, a_interface=a.interface, a_addresses=a.addresses)
                added.b, added.b_interface = b.node, b.interface
                added.b_addresses.extend(b.addresses)
        return parts

    def _cables(self, name: str) -> list[Link]:
        return [link for link in self._links[name] if link.joins_two]

    def _mtu(self, link: Link) -> int:
        if link.mtu and link.mtu > self._usual_mtu:
            link.place.warn(f"an `mtu` of {link.mtu} is lowered to {self._usual_mtu}")
        return min(link.mtu or self._usual_mtu, self._usual_mtu)

    def _add_router(self, node: Node, frr: Frr | None) -> None:
        router = self._parts.routers.add(name=node.name, routing="frr" if frr else "none")
        self._fill(router, node, frr)
        if self._given.image:
            router.ClearField("image")
        for name, limit in node.limits.items():
            setattr(router, name, limit)
        if not (node.name in self._speakers or node.files or _FORWARDS_IPV6 in router.sysctls):
            router.sysctls[_FORWARDS_IPV6] = "0"  # Or it would ignore router advertisements.

    def _add_endpoint(self, node: Node) -> None:
        own, far = sorted(self._cables(node.name)[0].ends, key=lambda end: end.node != node.name)
        endpoint = self._parts.endpoints.add(
            name=node.name,
            router=far.node,
            interface=own.interface,
            router_interface=far.interface,
            addresses=own.addresses,
            router_addresses=far.addresses,
            auto_addresses=False,
        )
        self._fill(endpoint, node)
        if node.limits:
            node.place.warn("`cpu` and `memory` are ignored for endpoints", node.name)

    def _fill(self, member: Router | Endpoint, node: Node, frr: Frr | None = None) -> None:
        links = self._links[node.name]
        mtus = [None if (mtu := self._mtu(each)) == self._parts.mtu else mtu for each in links]
        member.image = node.image
        member.command.extend(command_of(node))
        member.skip_entrypoint = node.has_entrypoint
        execs, clearing = exec_setup(node, self._numbers[node.name])
        member.setup.extend([*interface_setup(node, links, mtus), *execs])
        if frr and isinstance(member, Router):
            member.MergeFrom(frr.settings)
            if frr.late_execs:
                member.setup_before_frr = len(member.setup) - frr.late_execs
        else:
            images.warn_of_image(node)
        member.setup.extend(clearing)
        member.env.update(env_of(node, self._lab.name))
        member.sysctls.update(node.sysctls)
        for target, bind in sorted(node.binds.items()):
            member.mounts.append(f"{bind.source}:{target}{':ro' * bind.is_read_only}")
