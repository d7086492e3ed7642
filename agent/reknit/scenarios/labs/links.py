"""Reads a lab's links, in their short and their long form."""

import re
from collections.abc import Collection, Mapping
from ipaddress import ip_interface

from reknit.errors import unknown
from reknit.scenarios.labs.lab import End, Link, Node
from reknit.scenarios.labs.values import Value

_OUTSIDE = ("host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch")
_FAMILIES = ("ipv4", "ipv6")
_INTERFACE = re.compile(r"(?!(lo|all|default)$)[A-Za-z0-9_][A-Za-z0-9_.+-]{0,14}")
MAC = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}", re.IGNORECASE)


def read_links(links: Value, nodes: Mapping[str, Node]) -> list[Link]:
    read, taken = [], set()
    for place in links.items():
        if link := _link(place, nodes):
            read.append(link)
            for end in link.ends:
                if (end.node, end.interface) in taken:
                    place.refuse(f"{end.interface} is in two links", end.node)
                taken.add((end.node, end.interface))
    return read


def read_ends(place: Value, nodes: Collection[str]) -> tuple[str, list[End]]:
    """Give a link's type and its ends. It has none if it leaves the lab, or is refused."""
    kind = place["type"].text() or "veth"
    given = [place["endpoint"]] if kind == "dummy" else place["endpoints"].items()
    ends = [_end(each) for each in given]
    kind = next((e.node for e in ends if e.node in _OUTSIDE and e.node not in nodes), kind)
    if kind in _OUTSIDE:
        return kind, []
    if len(ends) != 2 and kind != "dummy":
        place.refuse("a link needs two `endpoints`")
        return kind, []
    for end in (end for end in ends if end.node not in nodes):
        end.place.refuse(unknown("node", end.node[:60], nodes))
    return kind, ends


def _link(place: Value, nodes: Mapping[str, Node]) -> Link | None:
    kind, ends = read_ends(place, nodes)
    if kind in _OUTSIDE:
        place.refuse(f"a {kind} link cannot be made: nothing leaves a virtual network")
    elif kind not in ("veth", "veth-stitch", "dummy"):
        place.refuse(unknown("type of link", kind[:60], ("veth", "dummy")))
    if not ends:
        return None
    for end in (end for end in ends if end.node in nodes):
        if not (_INTERFACE.fullmatch(end.interface) or nodes[end.node].is_refused):
            end.place.refuse(f"{end.interface[:60]!r} is no interface's name, as eth1 is", end.node)
    for family in _FAMILIES:
        if len(addresses := place[family].items()) > len(ends):
            place[family].refuse(f"`{family}` has more addresses than the link has ends")
        for end, address in zip(ends, addresses, strict=False):
            end.addresses += _address(address)
    _warn_of_others(place, ("type", "endpoints", "endpoint", "mtu", *_FAMILIES))
    mtu = place["mtu"].text() or "0"
    if not re.fullmatch(r"[0-9]{1,5}", mtu):
        place["mtu"].refuse(f"`mtu` must be a whole number, not {mtu[:60]!r}")
        return None
    return Link(ends, int(mtu) or None, place)


def _end(value: Value) -> End:
    if value.is_text:
        node, _, interface = value.text().partition(":")
        return End(value, node.strip(), interface.strip())
    _warn_of_others(value, ("node", "interface", "mac", *_FAMILIES))
    if (mac := value["mac"].text()) and not MAC.fullmatch(mac):
        value["mac"].refuse(f"{mac[:60]!r} is no MAC address")
    addresses = [each for family in _FAMILIES for each in _address(value[family])]
    node, interface = value["node"].text(), value["interface"].text()
    return End(value, node, interface, mac.replace("-", ":"), addresses)


def _address(value: Value) -> list[str]:
    try:
        return [str(ip_interface(value.text()))] if value else []
    except ValueError:
        value.refuse(f"{value.text()[:60]!r} is no address, as 192.0.2.1/24 is")
        return []


def _warn_of_others(place: Value, read: Collection[str]) -> None:
    for key, value in place.fields().items():
        if value and key not in read:
            value.warn(f"`{key[:60]}` of links is ignored")
