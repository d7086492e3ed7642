"""OSPF and OSPFv3: one area, with point-to-point links at equal cost."""

import re
from collections.abc import Iterator
from ipaddress import ip_interface
from socket import inet_ntoa
from typing import TYPE_CHECKING, Any

from reknit.model import Timers
from reknit.routing.protocol import Answers, Daemon, Protocol, Session, entries, parsed

if TYPE_CHECKING:
    from reknit.dataplane.routers.wiring import Wiring

_STATE, _LINKS = "show ip ospf json", "show ip ospf interface json"
_PEERS = "show ip ospf neighbor json"
_LINKS6, _PEERS6 = "show ipv6 ospf6 interface json", "show ipv6 ospf6 neighbor detail json"


def _configuration(wiring: "Wiring", router: str, timers: Timers) -> list[str]:
    router_id = inet_ntoa(wiring.addresses[router])
    # FRR's defaults hold changes back for up to five seconds, to spare a large network.
    hurried = " timers throttle spf 0 50 1000", " timers lsa min-arrival 0"
    lines = [
        "router ospf",
        f" ospf router-id {router_id}",
        " maximum-paths 1",
        # It would undo the permanent entries, and traffic would wait for ARP behind a full queue.
        " no proactive-arp",
        *hurried,
        " timers throttle lsa all 0",
        "exit",
    ]
    versions = ["ip ospf"]
    if wiring.addresses6:
        versions.append("ipv6 ospf6")
        lines += ["router ospf6", f" ospf6 router-id {router_id}", " maximum-paths 1"]
        lines += [*hurried, "exit"]
    of_link = [
        "network point-to-point",
        "cost 10",
        f"hello-interval {timers.hello_s}",
        f"dead-interval {timers.dead_s}",
        "retransmit-interval 1",
        *(["bfd", "bfd profile reknit"] if timers.bfd_interval_ms else []),
    ]
    settings = {name: ["passive"] for name in wiring.stub_interfaces(router)}
    settings |= {end.device.name: of_link for end in wiring.ends_at[router]}
    for name, own in settings.items():
        # The area comes last, since it sets the interface to work.
        commands = (f" {version} {each}" for version in versions for each in (*own, "area 0"))
        lines += [f"interface {name}", *commands, "exit"]
    return lines


def _adjacencies(answers: Answers) -> Iterator[Session]:
    """A second interface on one subnet, as VRRP has, may never get an adjacency of its own."""
    links = dict(entries(parsed(answers, _LINKS).get("interfaces", {})))
    served = {_subnet(each) for each in links.values() if each.get("nbrAdjacentCount")} - {None}
    for name, each in links.items():
        if "nbrCount" in each and not each.get("timerPassiveIface"):
            is_up = each["nbrAdjacentCount"] > 0 or _subnet(each) in served
            yield Session("", name, is_up, each["nbrCount"] > 0)


def _subnet(link: dict[str, Any]) -> object:
    length = link.get("ipAddressPrefixlen", 32)
    return ip_interface(f"{link['ipAddress']}/{length}").network if length < 32 else None


def _adjacencies6(answers: Answers) -> Iterator[Session]:
    peers = [each for _, each in entries(parsed(answers, _PEERS6))]
    for name, each in entries(parsed(answers, _LINKS6)):
        is_passive = each.get("timerPassiveIface") or each.get("timerIntervalsConfigHello") == 0
        if each.get("attachedToArea") and not is_passive:
            states = [peer.get("neighborState") for peer in peers if peer.get("interface") == name]
            yield Session("", name, "Full" in states, bool(states))


def _is_busy(answers: Answers) -> bool:
    retransmits = re.search(r'[rR]etransmi\w+Counter": *[1-9]', answers[_PEERS])
    return bool(retransmits) or "spfTimerDueInMsecs" in answers[_STATE]


def _is_busy6(answers: Answers) -> bool:
    return bool(re.search(r'"reTransListCount": *[1-9]', answers[_PEERS6]))


PROTOCOL = Protocol(
    _configuration,
    least_dead_s=lambda hello_s: hello_s + 1,
    daemons=(
        Daemon("ospfd", "OSPF", (_STATE, _LINKS, _PEERS), _adjacencies, _is_busy),
        Daemon("ospf6d", "OSPFv3", (_LINKS6, _PEERS6), _adjacencies6, _is_busy6),
    ),
)
