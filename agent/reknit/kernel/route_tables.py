"""Reads a namespace's main table of routes, and copies routes to a table that goes before it."""

import struct
from collections.abc import Iterable, Iterator
from socket import AF_INET
from typing import NamedTuple

from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import CREATE, REPLACE, attribute, attributes, message, u32

Prefix = tuple[bytes, int]

_HELD_TABLE, _PREFIX_RULE, _HELD_RULE, _FALLBACK_RULE = 77, 32699, 32700, 32800
"""The rules come after any that a user is likely to add, and the last after the main table."""
_GET_ROUTE = 26
_TARGET, _INTERFACE, _GATEWAY, _METRIC, _SOURCE, _METRICS, _MULTIPATH = 1, 4, 5, 6, 7, 8, 9
_VIA, _ENCAP_TYPE, _ENCAP = 18, 21, 22
_BLACKHOLE, _UNREACHABLE, _PROHIBIT, _THROW = 6, 7, 8, 9
_DEAD, _CLONED = 0x1, 0x200
_FRR_STATIC = 196
_HOP = struct.Struct("=HBBi")


class Hop(NamedTuple):
    interface: int
    gateway: bytes = b""
    """It may be of the other family."""
    weight: int = 0
    encapsulation: bytes = b""


class KernelRoute(NamedTuple):
    hops: tuple[Hop, ...] = ()
    """The kernel spells out those of a nexthop object too."""
    kind: int = messages.UNICAST
    protocol: int = 0
    source: bytes = b""
    metrics: bytes = b""

    @property
    def exits(self) -> tuple[int, ...]:
        """Give the interface towards each gateway. It is empty if the prefix is here."""
        return tuple(hop.interface for hop in self.hops if hop.gateway)

    @property
    def is_from_daemon(self) -> bool:
        return self.protocol > messages.STATIC

    @property
    def is_learnt(self) -> bool:
        return self.is_from_daemon and self.protocol != _FRR_STATIC


class Rule(NamedTuple):
    """Sends packets to the held table: those for a prefix, or all."""

    priority: int
    prefix: Prefix | None = None


HELD_FIRST = frozenset([Rule(_HELD_RULE)])
PASS_ON = KernelRoute(kind=_THROW)
"""In the held table, it leaves its prefix to the main one."""


def _hop(index: int, weight: int, found: dict[int, bytes]) -> Hop:
    gateway = found.get(_GATEWAY) or found.get(_VIA, b"")[2:]
    kinds = (each for each in (_ENCAP_TYPE, _ENCAP) if each in found)
    return Hop(index, gateway, weight, b"".join(attribute(each, found[each]) for each in kinds))


def _hops(found: dict[int, bytes]) -> Iterator[Hop]:
    if _INTERFACE in found:
        yield _hop(struct.unpack("=i", found[_INTERFACE])[0], 0, found)
    rest = found.get(_MULTIPATH, b"")
    while rest:
        length, flags, weight, index = _HOP.unpack_from(rest)
        if not flags & _DEAD:
            yield _hop(index, weight, attributes(rest[_HOP.size : length]))
        rest = rest[(length + 3) & ~3 :]


def read_main(namespace: Namespace) -> dict[Prefix, KernelRoute]:
    """Give the route in use for each prefix, whoever installed it."""
    kinds = messages.UNICAST, _BLACKHOLE, _UNREACHABLE, _PROHIBIT
    best: dict[Prefix, tuple[int, KernelRoute]] = {}
    for header, rest in namespace.netlink.dump(_GET_ROUTE, messages.ROUTE, namespace.families):
        family, length, by_source, tos, table, by, _, kind, flags = header
        is_plain = not (by_source or tos or flags & _CLONED)
        if table == messages.TABLE_MAIN and kind in kinds and is_plain:
            found = attributes(rest)
            (metric,) = struct.unpack("=I", found.get(_METRIC, bytes(4)))
            prefix = found.get(_TARGET, bytes(4 if family == AF_INET else 16)), length
            if prefix not in best or metric < best[prefix][0]:
                hops = tuple(_hops(found)) if kind == messages.UNICAST else ()
                details = found.get(_SOURCE, b""), found.get(_METRICS, b"")
                best[prefix] = metric, KernelRoute(hops, kind, by, *details)
    return {prefix: route for prefix, (_, route) in best.items()}


def only(address: bytes) -> Prefix:
    return address, 8 * len(address)


def subnet(address: Prefix) -> Prefix:
    packed, length = address
    rest = 8 * len(packed) - length
    return (int.from_bytes(packed) >> rest << rest).to_bytes(len(packed)), length


def is_link_local(address: bytes) -> bool:
    """Say so of an IPv6 address. IPv4's are routed like any other."""
    return len(address) > 4 and subnet((address[:2], 10))[0] == b"\xfe\x80"


def _way(hop: Hop, target: bytes) -> bytes:
    if not hop.gateway:
        return hop.encapsulation
    if len(hop.gateway) == len(target):
        return attribute(_GATEWAY, hop.gateway) + hop.encapsulation
    family = struct.pack("=H", messages.family_of(hop.gateway))
    return attribute(_VIA, family + hop.gateway) + hop.encapsulation


def _flags(hop: Hop) -> int:
    """A gateway is taken to be on its link, where the address beside it may not be there yet."""
    return messages.ON_LINK if hop.gateway and not is_link_local(hop.gateway) else 0


def hold(prefix: Prefix, route: KernelRoute) -> bytes:
    (target, length), flags, way = prefix, 0, b""
    if len(route.hops) == 1:
        (hop,) = route.hops
        flags, way = _flags(hop), u32(_INTERFACE, hop.interface) + _way(hop, target)
    elif route.hops:
        ways = ((hop, _way(hop, target)) for hop in route.hops)
        hops = (
            _HOP.pack(_HOP.size + len(w), _flags(h), h.weight, h.interface) + w for h, w in ways
        )
        way = attribute(_MULTIPATH, b"".join(hops))
    way += route.source and attribute(_SOURCE, route.source)
    way += route.metrics and attribute(_METRICS, route.metrics)
    scope = messages.SCOPE_LINK if route.hops and not route.exits else 0
    header = length, 0, 0, _HELD_TABLE, messages.STATIC, scope, route.kind, flags
    body = messages.ROUTE.pack(messages.family_of(target), *header) + attribute(_TARGET, target)
    return message(messages.NEW_ROUTE, CREATE | REPLACE, body + way)


def release(prefix: Prefix) -> bytes:
    family = messages.family_of(prefix[0])
    header = family, prefix[1], 0, 0, _HELD_TABLE, 0, messages.SCOPE_NOWHERE, 0, 0
    body = messages.ROUTE.pack(*header) + attribute(_TARGET, prefix[0])
    return message(messages.DELETE_ROUTE, 0, body)


def held_after_main(but: Iterable[Prefix]) -> frozenset[Rule]:
    """Give the rules that put the held table after the main one, except for some prefixes."""
    return frozenset([Rule(_FALLBACK_RULE), *(Rule(_PREFIX_RULE, prefix) for prefix in but)])


def set_rules(namespace: Namespace, rules: Iterable[Rule], are_wanted: bool) -> Iterator[bytes]:
    for priority, prefix in rules:
        if prefix:
            yield messages.prefix_rule(priority, _HELD_TABLE, are_wanted, *prefix)
        else:
            for family in namespace.families:
                yield messages.table_rule(priority, _HELD_TABLE, are_wanted, family=family)
