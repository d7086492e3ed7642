"""Reads a namespace's main table of routes, and copies routes to a table that goes before it."""

import struct
from collections.abc import Iterator
from socket import AF_INET
from typing import NamedTuple

from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import CREATE, REPLACE, attribute, message

Prefix = tuple[bytes, int]

_HELD_TABLE, _HELD_RULE = 77, 32700
"""The rule comes after any that a user is likely to add."""
_GET_ROUTE, _DUMP = 26, 0x300
_TARGET, _INTERFACE, _GATEWAY, _METRIC, _SOURCE, _MULTIPATH = 1, 4, 5, 6, 7, 9
_HOP = struct.Struct("=HBBi")


class KernelRoute(NamedTuple):
    exits: tuple[int, ...]
    """The interface towards each gateway. It is empty if the prefix is here."""
    way: bytes = b""
    """The attributes that say so."""


def attributes(data: bytes) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset < len(data):
        length, kind = struct.unpack_from("=HH", data, offset)
        yield kind & 0x3FFF, data[offset + 4 : offset + length]
        offset += (length + 3) & ~3


def _exits(hops: bytes) -> Iterator[int]:
    while hops:
        length, _, _, index = _HOP.unpack_from(hops)
        yield index
        hops = hops[(length + 3) & ~3 :]


def _main_routes(namespace: Namespace) -> Iterator[tuple[Prefix, int, dict[int, bytes]]]:
    """Yield the prefix, the metric and the attributes of each."""
    for family in namespace.families:
        question = message(_GET_ROUTE, _DUMP, messages.ROUTE.pack(family, *[0] * 8))
        for body in namespace.netlink.send([question]):
            if len(body) < messages.ROUTE.size:
                continue  # The end of the list.
            _, length, _, _, table, _, _, kind, _ = messages.ROUTE.unpack_from(body)
            if (table, kind) == (messages.TABLE_MAIN, messages.UNICAST):
                found = dict(attributes(body[messages.ROUTE.size :]))
                (metric,) = struct.unpack("=I", found.get(_METRIC, bytes(4)))
                target = found.get(_TARGET, bytes(4 if family == AF_INET else 16))
                yield (target, length), metric, found


def with_metric(namespace: Namespace, wanted: int) -> set[Prefix]:
    return {prefix for prefix, metric, _ in _main_routes(namespace) if metric == wanted}


def read_main(namespace: Namespace, below_metric: int) -> dict[Prefix, KernelRoute]:
    """Give the route in use for each prefix, whoever installed it."""
    best: dict[Prefix, tuple[int, KernelRoute]] = {}
    for prefix, metric, found in _main_routes(namespace):
        if metric < best.get(prefix, (below_metric,))[0]:
            single = struct.unpack("=i", found[_INTERFACE]) if _GATEWAY in found else ()
            ways = (_INTERFACE, _GATEWAY, _SOURCE, _MULTIPATH)
            way = b"".join(attribute(each, found[each]) for each in ways if each in found)
            best[prefix] = metric, KernelRoute((*single, *_exits(found.get(_MULTIPATH, b""))), way)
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


def hold(prefix: Prefix, route: KernelRoute) -> bytes:
    family = messages.family_of(prefix[0])
    flags = messages.ON_LINK if len(route.exits) == 1 and family == AF_INET else 0
    header = family, prefix[1], 0, 0, _HELD_TABLE, messages.STATIC, 0, messages.UNICAST, flags
    body = messages.ROUTE.pack(*header) + attribute(_TARGET, prefix[0]) + route.way
    return message(messages.NEW_ROUTE, CREATE | REPLACE, body)


def release(prefix: Prefix) -> bytes:
    family = messages.family_of(prefix[0])
    header = family, prefix[1], 0, 0, _HELD_TABLE, 0, messages.SCOPE_NOWHERE, 0, 0
    body = messages.ROUTE.pack(*header) + attribute(_TARGET, prefix[0])
    return message(messages.DELETE_ROUTE, 0, body)


def use_held(namespace: Namespace, is_used: bool) -> list[bytes]:
    return [
        messages.table_rule(_HELD_RULE, _HELD_TABLE, is_used, family=family)
        for family in namespace.families
    ]
