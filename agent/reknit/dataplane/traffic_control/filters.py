"""Classic BPF programs, and the traffic control filters that run them.

On a substrate link a packet is Ethernet, IP, UDP and VXLAN, and then the virtual link's frame.
"""

import ctypes
import socket
import struct
from collections.abc import Iterable, Mapping, Sequence
from socket import AF_UNSPEC, IPPROTO_UDP, htons

from reknit.dataplane.addressing import (
    CLASS_TEST,
    FIRST_ROUTER_INDEX,
    HEARTBEAT_TYPE,
    IP_AND_UDP_BYTES,
    IPV4,
    PROBE,
    PROBE_PORT,
    TUNNEL_PREFIX,
    YIELDING_TEST,
    mac,
)
from reknit.kernel.netlink import CREATE, EXCLUSIVE, attribute, message, text, u32

TC = struct.Struct("=BxxxiIII")
KIND, OPTIONS = 1, 2
NEW_QDISC, DELETE_QDISC = 36, 37
INGRESS, EGRESS = 0xFFFFFFF2, 0xFFFFFFF3
HEADERS_BYTES = 14 + 20 + 8 + 8 + 14
"""From the start of a packet on a substrate link to the virtual link's IP header."""

_NEW_FILTER, _DELETE_FILTER = 44, 45
_BPF_ACTIONS, _BPF_LENGTH, _BPF_PROGRAM = 1, 4, 5
_CLSACT, _CLSACT_HANDLE = 0xFFFFFFF1, 0xFFFF0000
_MIRRED_PARMS, _STOLEN, _TO_EGRESS, _TO_INGRESS = 2, 4, 1, 3
_ALL_PROTOCOLS, _SO_ATTACH_FILTER = 0x0003, 26

_WORD, _HALF, _BYTE, _AND, _OR, _EQUAL, _AT_LEAST, _ANY_BIT = 32, 40, 48, 84, 68, 21, 53, 69
_ADD, _GIVE, _GIVE_LOADED, _LENGTH = 4, 6, 22, 128
_JUMP, _IPV6 = 5, 0x86DD
_MATCH, _NO_MATCH = 0xFFFFFFFF, 0
_ETHER_TYPE, _INTERFACE, _RANDOM = 12, 0xFFFFF000 + 8, 0xFFFFF000 + 56
_PACKET_TYPE, _OUTGOING = 0xFFFFF000 + 4, 4
_BPF_FLAGS, _GIVES_VERDICTS, _DROP, _GO_ON = 8, 1, 2, 0xFFFFFFFF
_OUTER_TOS, _OUTER_TTL, _OUTER_TARGET, _FRAME = 14 + 1, 14 + 8, 14 + 16, HEADERS_BYTES - 14
_FIRST_TTL = 255

Program = Sequence[tuple[int, int, int, int]]
"""Each instruction: its code, how many to skip if true and if false, and its operand."""

EVERYTHING: Program = [(_GIVE, 0, 0, _MATCH)]
NOTHING: Program = [(_GIVE, 0, 0, _NO_MATCH)]
NOT_LOOPBACK: Program = [(_WORD, 0, 0, _INTERFACE), (_EQUAL, 0, 1, 1), *NOTHING, *EVERYTHING]


def _unless(load: int, offset: int, value: int) -> Program:
    return [(load, 0, 0, offset), (_EQUAL, 1, 0, value), *NOTHING]


def _if_all(checks: Sequence[tuple[int, int, int, int]], then: Program) -> Program:
    """Each check loads from an offset, and compares that with a value. `then` must end it."""
    program = list(then)
    for load, offset, comparison, value in reversed(checks):
        program[:0] = (load, 0, 0, offset), (comparison, 0, len(program), value)
    return program


def _if_probe(verdict: int, ip: int = HEADERS_BYTES) -> Program:
    checks = [
        (_BYTE, ip + 9, _EQUAL, IPPROTO_UDP),
        (_HALF, ip + 2, _EQUAL, IP_AND_UDP_BYTES + PROBE.size),
        (_HALF, ip + 22, _EQUAL, PROBE_PORT),
    ]
    return _if_all(checks, [(_GIVE, 0, 0, verdict)])


def _if_test(mark: bytes, then: Program, ip: int = HEADERS_BYTES) -> Program:
    """The length comes first, since a load past the end would end the whole program."""
    checks = [
        (_LENGTH, 0, _AT_LEAST, ip + IP_AND_UDP_BYTES + len(mark)),
        (_WORD, ip + IP_AND_UDP_BYTES, _EQUAL, int.from_bytes(mark)),
        (_BYTE, ip + 9, _EQUAL, IPPROTO_UDP),
    ]
    return _if_all(checks, then)


def _if_test_sets_out(then: Program) -> Program:
    """Match the goodput test on the first hop of a path."""
    return _if_all([(_BYTE, _OUTER_TTL, _EQUAL, _FIRST_TTL)], _if_test(YIELDING_TEST, then))


def _unless_mac(offset: int, address: bytes) -> Program:
    return [
        *_unless(_WORD, offset + 2, int.from_bytes(address[2:])),
        *_unless(_HALF, offset, int.from_bytes(address[:2])),
    ]


def by_tunnel(major: int, probes: int, others: int, to_tests: int) -> Program:
    """Pick the class whose minor number is the tunnel's id, which is in the outer address.

    On its first hop, the goodput test has the class whose number is higher by `to_tests`.
    """
    tunnel, give = (_HALF, 0, 0, _OUTER_TARGET + 2), (_GIVE_LOADED, 0, 0, 0)
    return [
        (_HALF, 0, 0, _ETHER_TYPE),
        (_EQUAL, 0, 1, HEARTBEAT_TYPE),
        (_GIVE, 0, 0, major | probes),
        (_HALF, 0, 0, _OUTER_TARGET),
        (_AND, 0, 0, 0xFFFE),
        (_EQUAL, 1, 0, int.from_bytes(TUNNEL_PREFIX)),
        (_GIVE, 0, 0, major | others),
        *_if_probe(major | probes),
        *_if_test_sets_out([tunnel, (_ADD, 0, 0, major + to_tests), give]),
        tunnel,
        (_ADD, 0, 0, major),
        give,
    ]


def by_test(class_id: int) -> Program:
    return [*_if_test(YIELDING_TEST, [(_GIVE, 0, 0, class_id)]), *NOTHING]


def users_arrivals(most_bytes: int) -> Program:
    """Match the IP packets that come in on a virtual link, but for those of the instruments."""
    return [
        *_if_all([(_WORD, _PACKET_TYPE, _EQUAL, _OUTGOING)], NOTHING),
        *_if_probe(_NO_MATCH, 0),
        *_if_test(YIELDING_TEST, NOTHING, 0),
        *_if_test(CLASS_TEST, NOTHING, 0),
        (_GIVE, 0, 0, most_bytes),
    ]


def by_sender(tunnel_address: bytes, sender_mac: bytes, class_id: int, to_tests: int) -> Program:
    """Pick a class for the frames that one interface sends through a tunnel, but for probes."""
    return [
        *_unless(_WORD, _OUTER_TARGET, int.from_bytes(tunnel_address)),
        *_unless_mac(_FRAME + 6, sender_mac),
        *_if_probe(_NO_MATCH),
        *_if_test_sets_out([(_GIVE, 0, 0, class_id + to_tests)]),
        (_GIVE, 0, 0, class_id),
    ]


def by_dscp(classes: Sequence[tuple[int, int]]) -> Program:
    """Pick the first class whose least DSCP the packet has. A tunnel inherits it."""
    program = [(_BYTE, 0, 0, _OUTER_TOS)]
    for least_dscp, class_id in classes:
        program += [(_AT_LEAST, 0, 1, least_dscp << 2), (_GIVE, 0, 0, class_id)]
    return [*program, (_GIVE, 0, 0, _NO_MATCH)]


def by_chance(loss: float, spares_tunnels: bool = False) -> Program:
    """Drop this share of the frames, and leave the others to the next filter."""
    spared = [
        (_HALF, 0, 0, _ETHER_TYPE),
        (_EQUAL, 0, 4, IPV4),
        (_HALF, 0, 0, _OUTER_TARGET),
        (_AND, 0, 0, 0xFFFE),
        (_EQUAL, 0, 1, int.from_bytes(TUNNEL_PREFIX)),
        (_GIVE, 0, 0, _GO_ON),
    ]
    passes = [(_WORD, 0, 0, _RANDOM), (_AT_LEAST, 0, 1, int(loss * 2**32)), (_GIVE, 0, 0, _GO_ON)]
    return [*spared * spares_tunnels, *(passes if loss < 1 else ()), (_GIVE, 0, 0, _DROP)]


def drop_between(sources: Iterable[bytes], targets: Iterable[bytes]) -> Program:
    """Drop the IP packets from some addresses to others, and leave the rest to the next filter."""
    program: Program = [(_GIVE, 0, 0, _DROP)]
    for addresses, is_target in ((targets, True), (sources, False)):
        search: Program = [(_GIVE, 0, 0, _GO_ON)]
        for address in addresses:
            kind, start = (IPV4, 14 + 12) if len(address) == 4 else (_IPV6, 14 + 8)
            start += is_target * len(address)
            checks = [(_HALF, _ETHER_TYPE, _EQUAL, kind)]
            for at in range(0, len(address), 4):
                checks.append((_WORD, start + at, _EQUAL, int.from_bytes(address[at : at + 4])))
            search = [*_if_all(checks, [(_JUMP, 0, 0, len(search))]), *search]
        program = [*search, *program]
    return program


def frames_from(sender_mac: bytes, target_mac: bytes | None = None) -> Program:
    """Match an interface's frames: all, or those for a target and for groups."""
    program = [*_unless_mac(6, sender_mac)]
    if target_mac:
        program += [(_BYTE, 0, 0, 0), (_ANY_BIT, 0, 1, 1), (_GIVE, 0, 0, _MATCH)]
        program += _unless_mac(0, target_mac)
    return [*program, (_GIVE, 0, 0, _MATCH)]


def _if_on(index: int, outgoing: Program, incoming: Program) -> Program:
    return [
        (_WORD, 0, 0, _INTERFACE),
        (_EQUAL, 0, 2 + len(outgoing) + len(incoming), index),
        (_WORD, 0, 0, _PACKET_TYPE),
        (_EQUAL, 0, len(outgoing), _OUTGOING),
        *outgoing,
        *incoming,
    ]


def on_interface(index: int, way_out: int | None = None) -> Program:
    """With the `way_out` of the link's delay, take arrivals there."""
    if way_out is None:
        return [*_unless(_WORD, _INTERFACE, index), *EVERYTHING]
    return [*_if_on(index, EVERYTHING, NOTHING), *_if_on(way_out, NOTHING, EVERYTHING), *NOTHING]


def tunnelled_from(vni: int, ways_out: Mapping[int, int]) -> Program:
    """Match what either end of a virtual link sent, on a node's links and not on its own veths.

    `ways_out` has, for each interface with a delay, where its arrivals come out of that.
    It goes by the inner sender, since a link on a detour travels under another's VNI.
    """
    program = [
        *_unless(_HALF, _ETHER_TYPE, IPV4),
        *_unless(_HALF, _FRAME + 6, int.from_bytes(mac(2 * vni)[:2])),
        (_WORD, 0, 0, _FRAME + 8),
        (_OR, 0, 0, 1),
        (_EQUAL, 1, 0, int.from_bytes(mac(2 * vni + 1)[2:])),
        *NOTHING,
    ]
    for index, way_out in ways_out.items():
        program += [*_if_on(index, EVERYTHING, NOTHING), *_if_on(way_out, NOTHING, EVERYTHING)]
    veths = [(_WORD, 0, 0, _INTERFACE), (_AT_LEAST, 0, 1, FIRST_ROUTER_INDEX), *NOTHING]
    return [*program, *veths, *EVERYTHING]


def add_hooks(index: int, egress: bool = False) -> bytes:
    """Give an interface the parent INGRESS, and perhaps EGRESS."""
    kind = text(KIND, "clsact" if egress else "ingress")
    body = TC.pack(AF_UNSPEC, index, _CLSACT_HANDLE, _CLSACT, 0) + kind
    return message(NEW_QDISC, CREATE | EXCLUSIVE, body)


def redirect(index: int, inwards: bool = False) -> bytes:
    """Make the action that sends a frame out of an interface, or in as if it had arrived there."""
    settings = struct.pack(
        "=IIiiiiI", 0, 0, _STOLEN, 0, 0, _TO_INGRESS if inwards else _TO_EGRESS, index
    )
    action = text(KIND, "mirred") + attribute(OPTIONS, attribute(_MIRRED_PARMS, settings))
    return attribute(_BPF_ACTIONS, attribute(1, action))


def assemble(program: Program) -> bytes:
    return b"".join(struct.pack("=HBBI", *instruction) for instruction in program)


def attach(tap: socket.socket, program: Program) -> None:
    code = ctypes.create_string_buffer(assemble(program))
    pointer = struct.pack("HP", len(program), ctypes.addressof(code))
    tap.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, pointer)


def encode(program: Program, action: bytes = b"") -> bytes:
    options = attribute(_BPF_LENGTH, struct.pack("=H", len(program)))
    options += attribute(_BPF_PROGRAM, assemble(program))
    return text(KIND, "bpf") + attribute(OPTIONS, options + action)


def encode_verdict(program: Program) -> bytes:
    return encode(program, u32(_BPF_FLAGS, _GIVES_VERDICTS))


def set_filter(index: int, parent: int, rank: int, handle: int, encoded: bytes) -> bytes:
    """Add a filter, or replace the one with this handle. Lower ranks are asked first."""
    return message(_NEW_FILTER, CREATE, _header(index, parent, rank, handle) + encoded)


def delete_filter(index: int, parent: int, rank: int, handle: int = 0) -> bytes:
    """Delete one filter, or without a handle all of its rank."""
    return message(_DELETE_FILTER, 0, _header(index, parent, rank, handle))


def _header(index: int, parent: int, rank: int, handle: int) -> bytes:
    return TC.pack(AF_UNSPEC, index, handle, parent, rank << 16 | htons(_ALL_PROTOCOLS))
