"""Reads what carries a user's own traffic: a network's endpoints and flows, its MTU and IPv6."""

from collections.abc import Collection
from dataclasses import replace

from reknit import limits
from reknit.inputs.own_routing import first_address, read_port, read_setup
from reknit.inputs.problems import Problems
from reknit.inputs.workloads import read_program
from reknit.model import Endpoint, Flow, Network, Workload, first_links, links_at, to_bps
from reknit.model.network import USUAL_MTU, USUAL_READY_S
from reknit.v1 import scenario_pb2

_LEAST_MTU, _LEAST_IPV6_MTU = 576, 1280
_USUAL_PACKET_BYTES = 1200
_LEAST_DATAGRAM_BYTES, _LEAST_SEGMENT_BYTES = 20, 88
"""Room for a flow's number, a packet's number and a time; and the least that Linux takes."""


def with_traffic(
    problems: Problems, field: str, message: scenario_pb2.Network, network: Network
) -> Network:
    if not (message.endpoints or message.flows or message.ipv6 or message.HasField("mtu")):
        return network
    problems.at_most(f"{field}.endpoints", message.endpoints, limits.MOST_ENDPOINTS)
    problems.at_most(f"{field}.flows", message.flows, limits.MOST_FLOWS)
    least_mtu = _LEAST_IPV6_MTU if message.ipv6 else _LEAST_MTU
    mtu = int(problems.amount(message, field, "mtu", USUAL_MTU, least_mtu, limits.LARGEST_MTU))
    # A capture names an endpoint as it names a virtual link.
    taken, endpoints = {*network.routers, *network.standbys, *network.links}, {}
    for position, each in enumerate(message.endpoints):
        at = f"{field}.endpoints[{position}]"
        problems.known(f"{at}.router", "router", each.router, network.routers)
        endpoint = _read_endpoint(problems, at, each)
        if problems.new_name(f"{at}.name", each.name, taken):
            taken.add(each.name)
            endpoints[each.name] = endpoint
    network = replace(network, endpoints=endpoints, ipv6=message.ipv6, mtu=mtu)
    members, flows = {*network.routers, *endpoints}, dict[str, Flow]()
    for position, flow in enumerate(message.flows):
        at = f"{field}.flows[{position}]"
        problems.new_name(f"{at}.name", flow.name, flows)
        _check_ends(problems, at, flow, network, members)
        flows[flow.name] = _read_flow(problems, at, flow, network)
    return replace(network, flows=flows)


def _read_endpoint(problems: Problems, field: str, message: scenario_pb2.Endpoint) -> Endpoint:
    port = read_port(problems, field, message)
    router_port = read_port(problems, field, message, "router_")
    is_named = bool(port.addresses or router_port.addresses)
    if is_named and message.auto_addresses:
        problems.add(f"{field}.auto_addresses", "must not be true where addresses are named")
    problems.script(f"{field}.ready", message.ready)
    if message.HasField("ready_timeout_s") and not message.ready:
        problems.add(f"{field}.ready_timeout_s", "has no effect without `ready`")
    return Endpoint(
        message.name,
        message.router,
        read_program(problems, field, message, Workload()),
        first_address(port.addresses, 4),
        first_address(port.addresses, 6),
        read_setup(problems, field, message),
        port,
        router_port,
        not is_named and (message.auto_addresses or not message.HasField("auto_addresses")),
        message.at,
        message.ready,
        problems.amount(message, field, "ready_timeout_s", USUAL_READY_S, least=0.001),
    )


def _check_ends(
    problems: Problems,
    field: str,
    flow: scenario_pb2.Flow,
    network: Network,
    members: Collection[str],
) -> None:
    if not problems.known_ends(field, "endpoint or router", flow, members):
        return
    a, b = network.router_of(flow.a), network.router_of(flow.b)
    if flow.a == flow.b:
        problems.add(field, f"joins {flow.a} to itself")
    elif a == b or not {a, b} <= network.routers.keys():
        return
    elif b not in first_links(links_at(network.routers, network.links.values()), a):
        problems.add(field, f"no virtual links lead from router {a} to router {b}")


def _read_flow(
    problems: Problems, field: str, message: scenario_pb2.Flow, network: Network
) -> Flow:
    problems.known(f"{field}.protocol", "protocol", message.protocol or "udp", ("udp", "tcp"))
    is_tcp = message.protocol == "tcp"
    version = message.ip_version if message.HasField("ip_version") else 4
    if version not in (4, 6):
        problems.add(f"{field}.ip_version", f"must be 4 or 6, not {version}")
    elif version == 6 and not (network.ipv6 or network.has_own_routing):
        problems.add(f"{field}.ip_version", "6 needs `ipv6: true` on its network")
    dscp = int(problems.amount(message, field, "dscp", 0, most=63))
    mbps = problems.amount(message, field, "rate_mbps", None, 0.001, limits.MOST_FLOW_MBPS)
    if not (is_tcp or message.HasField("rate_mbps")):
        problems.add(f"{field}.rate_mbps", "is required for UDP")
    rate_bps = None if mbps is None else to_bps(mbps)
    flow = Flow(message.name, message.a, message.b, is_tcp, rate_bps, None, dscp, version)
    room, size = network.mtu - flow.header_bytes, message.packet_bytes
    least = _LEAST_SEGMENT_BYTES if is_tcp else _LEAST_DATAGRAM_BYTES
    if not message.HasField("packet_bytes"):
        size = 0 if is_tcp else min(room, _USUAL_PACKET_BYTES)
    elif not least <= size <= room:
        why = f"it is the payload, and headers take {flow.header_bytes} of the mtu, {network.mtu}"
        problems.add(f"{field}.packet_bytes", f"must be from {least} to {room}, not {size}: {why}")
        return flow
    if rate_bps and size and (rate := rate_bps / 8 / size) > limits.MOST_FLOW_PACKETS_A_SECOND:
        limit = f"the limit is {limits.MOST_FLOW_PACKETS_A_SECOND:,}"
        problems.add(f"{field}.rate_mbps", f"takes {rate:,.0f} packets a second, and {limit}")
    return replace(flow, packet_bytes=size or None)
