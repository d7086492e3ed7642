"""Reads what a user brings of a network's inside: names, addresses, commands, configurations."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import ip_interface

from reknit import limits
from reknit.inputs.problems import Problems
from reknit.model import FrrConfig, Network, Port, Setup
from reknit.model.network import USUAL_SETTLE_S
from reknit.v1 import scenario_pb2

FRR_DAEMONS = (
    *("babeld", "bfdd", "bgpd", "eigrpd", "fabricd", "isisd", "ldpd", "nhrpd", "ospf6d", "ospfd"),
    *("pathd", "pbrd", "pim6d", "pimd", "ripd", "ripngd", "sharpd", "staticd", "vrrpd", "zebra"),
)
FRR_FIELDS = (
    *("frr_config", "frr_text", "frr_daemons", "frr_profile", "frr_modules", "frr_may_reject"),
    "setup_before_frr",
)
FRR_PROFILES = "traditional", "datacenter"
FRR_MODULE = re.compile(rf"(?:mgmtd|{'|'.join(FRR_DAEMONS)}):\w[\w:,.-]{{0,100}}", re.ASCII)
_INTERFACE = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,14}")
_SYSCTL = re.compile(r"net(\.[A-Za-z0-9_+-]+(/[A-Za-z0-9_+-]+)*)+")
_PREFIX = re.compile(r"(?<![\w.:])(?:\d+(?:\.\d+){3}|[Ff][Dd]52:[0-9A-Fa-f:]+)(?:/\d+)?")
_WIDEST_CLAIM = 8
"""A shorter prefix in a command or a configuration is a route, and no subnet."""


def read_addresses(problems: Problems, field: str, texts: Sequence[str]) -> tuple[str, ...]:
    problems.at_most(field, texts, limits.MOST_ADDRESSES)
    addresses: dict[object, str] = {}
    for position, text in enumerate(texts):
        try:
            named = ip_interface(text)
        except ValueError:
            problems.add(
                f"{field}[{position}]", f"{text[:100]!r} is no address, as 192.0.2.1/24 is"
            )
            continue
        if named.ip.is_multicast or named.ip.is_unspecified or "%" in text:
            problems.add(f"{field}[{position}]", f"an interface cannot have {text}")
        elif named.ip in addresses:
            problems.add(f"{field}[{position}]", f"{named.ip} is used twice")
        addresses[named.ip] = str(named)
    return tuple(addresses.values())


def first_address(addresses: Sequence[str], version: int) -> str:
    found = (each.ip for each in map(ip_interface, addresses) if each.version == version)
    return next((str(each) for each in found if not each.is_link_local), "")


def read_port(problems: Problems, field: str, message: object, prefix: str = "") -> Port:
    """Read the fields `interface` and `addresses`, whose names may have a prefix."""
    name, addresses = (getattr(message, prefix + each) for each in ("interface", "addresses"))
    if not (name or addresses):
        return Port()
    if name and (not _INTERFACE.fullmatch(name) or name in ("lo", "all", "default")):
        rule = "it takes up to 15 letters, digits and _.+-, and is not lo, all or default"
        problems.add(f"{field}.{prefix}interface", f"{name[:100]!r} is no interface's name: {rule}")
    return Port(name, read_addresses(problems, f"{field}.{prefix}addresses", addresses))


def read_setup(
    problems: Problems, field: str, message: scenario_pb2.Router | scenario_pb2.Endpoint
) -> Setup:
    problems.at_most(f"{field}.setup", message.setup, limits.MOST_SETUP_COMMANDS)
    for position, command in enumerate(message.setup):
        problems.script(f"{field}.setup[{position}]", command)
    for name in message.sysctls:
        if not _SYSCTL.fullmatch(name):
            problem = "only settings under `net.` belong to a namespace"
            problems.add(f"{field}.sysctls", f"{name[:100]!r} cannot be set: {problem}")
    return Setup(tuple(message.setup), tuple(sorted(message.sysctls.items())))


def read_frr(
    problems: Problems, field: str, message: scenario_pb2.Router, routing: str
) -> FrrConfig | None:
    file, text = message.frr_config, message.frr_text
    if routing != "frr":
        for name in FRR_FIELDS:
            if getattr(message, name) and not (name == "frr_text" and file):
                problems.add(f"{field}.{name}", f"has no effect with `routing: {routing}`")
        return None
    if not (file or text):
        problems.add(f"{field}.frr_config", "is required with `routing: frr`")
    elif not text:
        problems.add(
            f"{field}.frr_text", f"is required, since the agent does not read {file[:200]}"
        )
    elif "\0" in text or len(text.encode()) > limits.LARGEST_CONFIG_BYTES:
        problem = f"holds a null character, or over {limits.LARGEST_CONFIG_BYTES >> 20} MiB"
        problems.add(f"{field}.frr_config", problem)
    for position, daemon in enumerate(message.frr_daemons):
        problems.known(f"{field}.frr_daemons[{position}]", "daemon", daemon, FRR_DAEMONS)
    for position, module in enumerate(message.frr_modules):
        if not FRR_MODULE.fullmatch(module):
            problem = f"{module[:100]!r} is not DAEMON:MODULE, as bgpd:rpki is"
            problems.add(f"{field}.frr_modules[{position}]", problem)
    if message.frr_profile:
        problems.known(f"{field}.frr_profile", "profile", message.frr_profile, FRR_PROFILES)
    before = problems.amount(message, field, "setup_before_frr", None, most=len(message.setup))
    return FrrConfig(
        file or "frr_text",
        text,
        tuple(dict.fromkeys(message.frr_daemons)),
        message.frr_profile,
        tuple(dict.fromkeys(message.frr_modules)),
        message.frr_may_reject,
        None if before is None or before == len(message.setup) else int(before),
    )


def with_routing(
    problems: Problems, field: str, message: scenario_pb2.Network, network: Network
) -> Network:
    """Check what concerns the whole network, once its parts are read."""
    routings = {router.workload.routing for router in network.routers.values()}
    if message.source:
        problems.add(
            f"{field}.source", "the agent reads no file; a client puts the lab in its place"
        )
    elif message.HasField("bandwidth_mbps"):
        problems.add(f"{field}.bandwidth_mbps", "has no effect without a `source`")
    if message.HasField("hold_routes") and network.is_static:
        problems.add(f"{field}.hold_routes", "has no effect with static routes")
    _check_names(problems, field, network)
    named, is_all_own = list(_named(network)), routings <= {"frr", "none"}
    has_setup = any(router.setup.commands for router in network.routers.values())
    auto_addresses = not (is_all_own and ("frr" in routings or named or has_setup))
    if message.HasField("auto_addresses"):
        auto_addresses = message.auto_addresses
    if not (auto_addresses or is_all_own):
        problems.add(
            f"{field}.auto_addresses", "false needs `routing: frr` or `none` on every router"
        )
    if not (network.ipv6 or is_all_own) and any(":" in each for each in named):
        problems.add(f"{field}.ipv6", "must be true, since IPv6 addresses are named")
    return replace(
        network,
        auto_addresses=auto_addresses,
        shares_folder=message.share_folder or not message.HasField("share_folder"),
        holds_routes=message.hold_routes or not message.HasField("hold_routes"),
        settle_s=problems.amount(message, field, "settle_s", USUAL_SETTLE_S, 1, 3600),
        claimed=_claimed(network, named),
    )


def _ports(network: Network) -> Iterator[tuple[str, Port]]:
    for link in network.links.values():
        yield from zip((link.a, link.b), link.ports, strict=True)
    for endpoint in network.endpoints.values():
        yield endpoint.router, endpoint.router_port
        yield endpoint.name, endpoint.port


def _named(network: Network) -> Iterator[str]:
    for router in network.routers.values():
        yield from router.addresses
    for _, port in _ports(network):
        yield from port.addresses


def _check_names(problems: Problems, field: str, network: Network) -> None:
    taken = defaultdict[str, set[str]](set)
    for owner, port in (each for each in _ports(network) if each[1].name):
        if port.name in taken[owner]:
            problems.add(f"{field}.links", f"router {owner} has two interfaces named {port.name}")
        taken[owner].add(port.name)
    owners: dict[str, str] = {}
    for router in (each for each in network.routers.values() if not each.workload.is_own):
        for address in (each.partition("/")[0] for each in router.addresses):
            if (first := owners.setdefault(address, router.name)) != router.name:
                problem = f"{first} and {router.name} both have {address}"
                problems.add(f"{field}.routers", f"{problem}, which only your own routing allows")


def _claimed(network: Network, named: Sequence[str]) -> tuple[str, ...]:
    setups = [each.setup for each in network.routers.values()]
    setups += [each.setup for each in network.endpoints.values()]
    texts = [
        text for each in setups for text in (*each.commands, each.frr.text if each.frr else "")
    ]
    claimed = {str(ip_interface(each).network) for each in named}
    for mention in {found for text in texts if text for found in _PREFIX.findall(text)}:
        try:
            subnet = ip_interface(mention).network
        except ValueError:
            continue
        if subnet.prefixlen >= _WIDEST_CLAIM:
            claimed.add(str(subnet))
    return tuple(sorted(claimed))
