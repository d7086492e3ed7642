"""Encoders for the link, address, route, rule and nexthop messages that the data plane sends.

They are written out because a general netlink library takes ten times as long per message, on the
recovery path. The tests decode each with pyroute2. Numbers are those of the kernel's uapi headers.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from socket import AF_BRIDGE, AF_INET, AF_INET6, AF_UNSPEC

from reknit.kernel.netlink import CREATE, DUMP, EXCLUSIVE, REPLACE, attribute, message, text, u32

NEW_LINK, DELETE_LINK, _GET_LINK = 16, 17, 18
_NEW_ADDRESS, NEW_ROUTE, DELETE_ROUTE, _NEW_NEIGHBOUR, _DELETE_NEIGHBOUR = 20, 24, 25, 28, 29
_NEW_RULE, _DELETE_RULE, _GET_RULE, _NEW_NEXTHOP, _DELETE_NEXTHOP = 32, 33, 34, 104, 105

_UP, _RUNNING, _LOWER_UP = 0x1, 0x40, 0x10000
_IFLA_ADDRESS, _IFLA_IFNAME, _IFLA_MTU, _IFLA_TXQLEN, _IFLA_LINKINFO = 1, 3, 4, 13, 18
_IFLA_IFALIAS, _IFLA_GROUP, _IFLA_NET_NS_FD, _IFLA_TX_QUEUES, _IFLA_RX_QUEUES = 20, 27, 28, 31, 32
_IFLA_PROTO_DOWN, _IFLA_GSO_MAX_SEGS = 39, 40
_INFO_KIND, _INFO_DATA, _VETH_PEER = 1, 2, 1
_VXLAN_ID, _VXLAN_TOS, _VXLAN_TTL, _VXLAN_LEARNING, _VXLAN_PORT = 1, 6, 5, 7, 15
_IFA_ADDRESS, _IFA_LOCAL, _NO_DAD = 1, 2, 0x2
_RTA_DST, _RTA_OIF, _RTA_GATEWAY, _RTA_PRIORITY, _RTA_PREFSRC = 1, 4, 5, 6, 7
_NDA_DST, _NDA_LLADDR, _NDA_NH_ID = 1, 2, 13
_NHA_ID, _NHA_GROUP, _NHA_GATEWAY, _NHA_FDB = 1, 2, 6, 11
_FRA_DST, _FRA_IIFNAME, _FRA_PRIORITY = 1, 3, 6
DIVERTED_METRIC, _LOCAL_METRIC = 1, 2
TABLE_MAIN, _TABLE_LOCAL, STATIC = 254, 255, 4
SCOPE_LINK, _SCOPE_HOST, SCOPE_NOWHERE, UNICAST, _LOCAL, ON_LINK = 253, 254, 255, 1, 2, 4
_PERMANENT, _SELF = 0x80, 0x2
_TO_TABLE, _BLACKHOLE = 1, 6

LOOPBACK = 1
VXLAN_PORT = 4789
_TUNNEL_GROUP, _APART_GROUP = 1, 2

_LINK = struct.Struct("=BxHiII")
ROUTE = struct.Struct("=8BI")
_NEIGHBOUR = struct.Struct("=BxxxiHBB")
_NEXTHOP = struct.Struct("=BBBxI")


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    mac: bytes


def family_of(address: bytes) -> int:
    return AF_INET if len(address) == 4 else AF_INET6


def _describe(device: Device, namespace_fd: int, mtu: int, flags: int) -> bytes:
    return (
        _LINK.pack(AF_UNSPEC, 0, device.index, flags, flags)
        + text(_IFLA_IFNAME, device.name)
        + attribute(_IFLA_ADDRESS, device.mac)
        + u32(_IFLA_MTU, mtu)
        + u32(_IFLA_NET_NS_FD, namespace_fd)
        + u32(_IFLA_TX_QUEUES, 1)
        + u32(_IFLA_RX_QUEUES, 1)
    )


def _kind(kind: str, data: bytes) -> bytes:
    return attribute(_IFLA_LINKINFO, text(_INFO_KIND, kind) + attribute(_INFO_DATA, data))


def new_veth(one: Device, one_fd: int, other: Device, other_fd: int, mtu: int) -> bytes:
    """Make a pair, down, with each end straight in its namespace."""
    peer = attribute(_VETH_PEER, _describe(other, other_fd, mtu, 0))
    body = _describe(one, one_fd, mtu, 0) + _kind("veth", peer)
    return message(NEW_LINK, CREATE | EXCLUSIVE, body)


def new_vxlan(device: Device, router_fd: int, vni: int, mtu: int, batch: int = 1) -> bytes:
    """Make a device in a router, up, that tunnels through the namespace this is sent to."""
    data = (
        u32(_VXLAN_ID, vni)
        + attribute(_VXLAN_LEARNING, b"\0")
        + attribute(_VXLAN_TOS, b"\1")  # Inherit.
        + attribute(_VXLAN_TTL, b"\xff")  # The default of 64 would limit a path's length.
        + attribute(_VXLAN_PORT, struct.pack("!H", VXLAN_PORT))
    )
    body = _describe(device, router_fd, mtu, _UP) + u32(_IFLA_GROUP, _TUNNEL_GROUP)
    body += u32(_IFLA_GSO_MAX_SEGS, batch)
    return message(NEW_LINK, CREATE | EXCLUSIVE, body + _kind("vxlan", data))


def limit_batches(index: int, packets: int) -> bytes:
    """Have an interface cut up a batch of more packets than this, as it sends it."""
    body = _LINK.pack(AF_UNSPEC, 0, index, 0, 0) + u32(_IFLA_GSO_MAX_SEGS, packets)
    return message(NEW_LINK, 0, body)


def set_up_beside_vxlans(index: int) -> bytes:
    """Set an interface up, and have `delete_all_vxlans` take it along."""
    body = _LINK.pack(AF_UNSPEC, 0, index, _UP, _UP) + u32(_IFLA_GROUP, _TUNNEL_GROUP)
    return message(NEW_LINK, 0, body)


def delete_all_vxlans() -> bytes:
    """Delete a router's devices together, which waits for the kernel once and not once each."""
    body = _LINK.pack(AF_UNSPEC, 0, 0, 0, 0) + u32(_IFLA_GROUP, _TUNNEL_GROUP)
    return message(DELETE_LINK, 0, body)


def delete_all_apart() -> bytes:
    body = _LINK.pack(AF_UNSPEC, 0, 0, 0, 0) + u32(_IFLA_GROUP, _APART_GROUP)
    return message(DELETE_LINK, 0, body)


def set_link(index: int, up: bool) -> bytes:
    return message(NEW_LINK, 0, _LINK.pack(AF_UNSPEC, 0, index, _UP if up else 0, _UP))


def set_carrier(index: int, has_carrier: bool) -> bytes:
    """A VXLAN device has no other switch for its carrier than `protodown`."""
    protodown = attribute(_IFLA_PROTO_DOWN, bytes([not has_carrier]))
    return message(NEW_LINK, 0, _LINK.pack(AF_UNSPEC, 0, index, 0, 0) + protodown)


def set_up_apart(index: int) -> bytes:
    """Set an interface up, in a group that `set_all_links_down` leaves alone."""
    body = _LINK.pack(AF_UNSPEC, 0, index, _UP, _UP) + u32(_IFLA_GROUP, _APART_GROUP)
    return message(NEW_LINK, 0, body)


def delete_link(index: int) -> bytes:
    return message(DELETE_LINK, 0, _LINK.pack(AF_UNSPEC, 0, index, 0, 0))


def set_all_links_down() -> bytes:
    return message(NEW_LINK, 0, _LINK.pack(AF_UNSPEC, 0, 0, 0, _UP) + u32(_IFLA_GROUP, 0))


def tune_link(index: int, queue_packets: int, alias: str) -> bytes:
    body = _LINK.pack(AF_UNSPEC, 0, index, 0, 0) + u32(_IFLA_TXQLEN, queue_packets)
    short_alias = alias.encode()[:255].decode(errors="ignore").encode()
    return message(NEW_LINK, 0, body + attribute(_IFLA_IFALIAS, short_alias))


def get_link(index: int) -> bytes:
    return message(_GET_LINK, 0, _LINK.pack(AF_UNSPEC, 0, index, 0, 0))


def link_state(body: bytes) -> tuple[int, bool]:
    """Read a link message: the interface's index, and whether it can carry packets."""
    _, _, index, flags, _ = _LINK.unpack_from(body)
    working = _UP if index == LOOPBACK else _UP | _RUNNING | _LOWER_UP
    return index, flags & working == working


def is_switched(body: bytes) -> bool:
    """Say whether a report is of an interface being set up or down, and not of its making."""
    changes: int = _LINK.unpack_from(body)[4]
    return bool(changes & _UP) and changes != 0xFFFFFFFF


def is_set_up(body: bytes) -> bool:
    return bool(_LINK.unpack_from(body)[3] & _UP)


def new_address(index: int, address: bytes, prefix: int) -> bytes:
    family = family_of(address)
    body = struct.pack("=BBBBI", family, prefix, _NO_DAD * (family == AF_INET6), 0, index)
    addresses = attribute(_IFA_LOCAL, address) + attribute(_IFA_ADDRESS, address)
    return message(_NEW_ADDRESS, CREATE | REPLACE, body + addresses)


def new_neighbour(index: int, address: bytes, mac: bytes) -> bytes:
    """Add a permanent entry: no ARP delays a recovery, and no machine-wide table overflows."""
    body = _NEIGHBOUR.pack(family_of(address), index, _PERMANENT, 0, 0)
    body += attribute(_NDA_DST, address) + attribute(_NDA_LLADDR, mac)
    return message(_NEW_NEIGHBOUR, CREATE | REPLACE, body)


def new_default_fdb(index: int, group_id: int) -> bytes:
    """Send all of a VXLAN device's frames by a nexthop group of its host."""
    return new_fdb(index, bytes(6), group_id)


def _fdb(index: int, mac: bytes) -> bytes:
    return _NEIGHBOUR.pack(AF_BRIDGE, index, _PERMANENT, _SELF, 0) + attribute(_NDA_LLADDR, mac)


def new_fdb(index: int, mac: bytes, group_id: int) -> bytes:
    """Send a VXLAN device's frames for one address by a nexthop group of its host."""
    return message(_NEW_NEIGHBOUR, CREATE | EXCLUSIVE, _fdb(index, mac) + u32(_NDA_NH_ID, group_id))


def delete_fdb(index: int, mac: bytes) -> bytes:
    return message(_DELETE_NEIGHBOUR, 0, _fdb(index, mac))


def new_route(
    target: bytes,
    index: int,
    gateway: bytes,
    source: bytes = b"",
    metric: int = 0,
    replaces: bool = True,
    length: int | None = None,
    local: bool = False,
) -> bytes:
    """Without the `length` of a prefix, it is for one address."""
    family, length = family_of(target), 8 * len(target) if length is None else length
    flags = ON_LINK if family == AF_INET else 0
    table = _TABLE_LOCAL if local else TABLE_MAIN
    body = ROUTE.pack(family, length, 0, 0, table, STATIC, 0, UNICAST, flags)
    body += attribute(_RTA_DST, target) + u32(_RTA_OIF, index)
    body += attribute(_RTA_GATEWAY, gateway) + (source and attribute(_RTA_PREFSRC, source))
    body += u32(_RTA_PRIORITY, metric) if metric else b""
    return message(NEW_ROUTE, CREATE | (REPLACE if replaces else EXCLUSIVE), body)


def new_local_route(target: bytes) -> bytes:
    """Accept packets for an address. It costs less than giving the address to an interface."""
    here = family_of(target), 8 * len(target), 0, 0, _TABLE_LOCAL, STATIC, _SCOPE_HOST, _LOCAL, 0
    body = ROUTE.pack(*here) + attribute(_RTA_DST, target) + u32(_RTA_OIF, LOOPBACK)
    return message(NEW_ROUTE, CREATE | REPLACE, body + u32(_RTA_PRIORITY, _LOCAL_METRIC))


def delete_local_route(target: bytes) -> bytes:
    return delete_route(target, local=True, metric=_LOCAL_METRIC)


def new_hidden_route(target: bytes, index: int, source: bytes) -> bytes:
    """Reach a neighbour by the local table. A diversion there goes before it."""
    body = ROUTE.pack(AF_INET, 32, 0, 0, _TABLE_LOCAL, STATIC, SCOPE_LINK, UNICAST, 0)
    body += attribute(_RTA_DST, target) + u32(_RTA_OIF, index) + attribute(_RTA_PREFSRC, source)
    return message(NEW_ROUTE, CREATE | REPLACE, body + u32(_RTA_PRIORITY, _LOCAL_METRIC))


def divert_local_route(target: bytes, index: int, gateway: bytes) -> bytes:
    """Send an address out of an interface, although `new_local_route` accepts it."""
    body = ROUTE.pack(AF_INET, 32, 0, 0, _TABLE_LOCAL, STATIC, 0, UNICAST, ON_LINK)
    body += attribute(_RTA_DST, target) + u32(_RTA_OIF, index) + attribute(_RTA_GATEWAY, gateway)
    return message(NEW_ROUTE, CREATE | REPLACE, body + u32(_RTA_PRIORITY, DIVERTED_METRIC))


def end_diversion(target: bytes) -> bytes:
    return delete_route(target, local=True, metric=DIVERTED_METRIC)


def accept_all(index: int, table: int) -> bytes:
    """Make every address local in a table, for as long as an interface is there."""
    body = ROUTE.pack(AF_INET, 0, 0, 0, table, STATIC, _SCOPE_HOST, _LOCAL, 0)
    return message(NEW_ROUTE, CREATE | REPLACE, body + u32(_RTA_OIF, index))


def delete_route(
    target: bytes, local: bool = False, metric: int = 0, length: int | None = None
) -> bytes:
    table = _TABLE_LOCAL if local else TABLE_MAIN
    length = 8 * len(target) if length is None else length
    body = ROUTE.pack(family_of(target), length, 0, 0, table, 0, SCOPE_NOWHERE, 0, 0)
    return message(DELETE_ROUTE, 0, body + attribute(_RTA_DST, target) + u32(_RTA_PRIORITY, metric))


def new_nexthop(nexthop_id: int, remote: bytes) -> bytes:
    body = _NEXTHOP.pack(AF_INET, 0, STATIC, 0) + u32(_NHA_ID, nexthop_id)
    body += attribute(_NHA_GATEWAY, remote) + attribute(_NHA_FDB, b"")
    return message(_NEW_NEXTHOP, CREATE | REPLACE, body)


def set_nexthop_group(group_id: int, weights: Iterable[tuple[int, int]]) -> bytes:
    """Make or replace a group from nexthop ids and their weights, 1 to 255."""
    members = b"".join(struct.pack("=IBxxx", member, weight - 1) for member, weight in weights)
    body = _NEXTHOP.pack(AF_UNSPEC, 0, STATIC, 0) + u32(_NHA_ID, group_id)
    body += attribute(_NHA_GROUP, members) + attribute(_NHA_FDB, b"")
    return message(_NEW_NEXTHOP, CREATE | REPLACE, body)


def delete_nexthop(nexthop_id: int) -> bytes:
    return message(_DELETE_NEXTHOP, 0, _NEXTHOP.pack(AF_UNSPEC, 0, 0, 0) + u32(_NHA_ID, nexthop_id))


def _rule(priority: int, is_wanted: bool, body: bytes) -> bytes:
    kind, flags = (_NEW_RULE, CREATE | EXCLUSIVE) if is_wanted else (_DELETE_RULE, 0)
    return message(kind, flags, body + u32(_FRA_PRIORITY, priority))


def table_rule(
    priority: int, table: int, is_wanted: bool, interface: str = "", family: int = AF_INET
) -> bytes:
    """With an interface, it is for what arrives there."""
    body = ROUTE.pack(family, 0, 0, 0, table, 0, 0, _TO_TABLE, 0)
    return _rule(priority, is_wanted, body + (text(_FRA_IIFNAME, interface) if interface else b""))


def prefix_rule(priority: int, table: int, is_wanted: bool, target: bytes, length: int) -> bytes:
    body = ROUTE.pack(family_of(target), length, 0, 0, table, 0, 0, _TO_TABLE, 0)
    return _rule(priority, is_wanted, body + attribute(_FRA_DST, target))


def list_rules(family: int) -> bytes:
    return message(_GET_RULE, DUMP, ROUTE.pack(family, 0, 0, 0, 0, 0, 0, 0, 0))


def make_room_for_silence(family: int = AF_INET) -> list[bytes]:
    """Move the rule for local addresses back, so that `silence` can go before it."""
    return [
        table_rule(10, _TABLE_LOCAL, True, family=family),
        table_rule(0, _TABLE_LOCAL, False, family=family),
    ]


def silence(silent: bool, family: int = AF_INET) -> bytes:
    """Stop, or let again, a namespace send, forward and answer: all at one instant."""
    return _rule(1, silent, ROUTE.pack(family, 0, 0, 0, 0, 0, 0, _BLACKHOLE, 0))
