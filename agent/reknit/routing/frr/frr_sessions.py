"""Reads FRR's own account of its sessions and adjacencies, as versions 8 to 10 give it."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from reknit.errors import ReknitError

Answers = Mapping[str, str]

_BFD, _BGP = "show bfd peers json", "show bgp vrf all neighbors json"
_OSPF, _OSPF_LINKS = "show ip ospf json", "show ip ospf interface json"
_OSPF_PEERS = "show ip ospf neighbor json"
_OSPF6_LINKS, _OSPF6_PEERS = (
    "show ipv6 ospf6 interface json",
    "show ipv6 ospf6 neighbor detail json",
)
_ISIS_LINKS, _ISIS_LSPS = "show isis interface detail", "show isis database detail"
QUESTIONS = {
    "bfdd": (_BFD,),
    "bgpd": (_BGP,),
    "ospfd": (_OSPF, _OSPF_LINKS, _OSPF_PEERS),
    "ospf6d": (_OSPF6_LINKS, _OSPF6_PEERS),
    "isisd": (_ISIS_LINKS, _ISIS_LSPS),
}
TITLES = {"bfdd": "BFD", "bgpd": "BGP", "ospfd": "OSPF", "ospf6d": "OSPFv3", "isisd": "IS-IS"}
_FIRST_UPDATES_MS = 3000
"""How long a BGP peer that marks no end of its routes is given to send them."""


class Session(NamedTuple):
    """It has a peer's address, an interface, or both."""

    daemon: str
    peer: str
    interface: str
    is_up: bool
    has_heard: bool = False
    """Somebody speaks the protocol there."""
    ids: tuple[int, int] = (0, 0)
    """BFD's, here and at the peer."""
    asked_ms: int = 0
    heard_ms: int = 0
    """BFD's interval as configured here, and as the peer now sends."""

    def __str__(self) -> str:
        where = f"with {self.peer}" if self.peer else f"on {self.interface}"
        return f"{TITLES[self.daemon]} {where}"


def sessions(answers: Answers) -> list[Session]:
    readers = bfd_sessions, _bgp_sessions, _ospf_adjacencies, _ospf6_adjacencies, _isis_adjacencies
    return [session for read in readers for session in read(answers)]


def unfinished(answers: Answers) -> list[str]:
    """Name the protocols that still have news to spread, or to work on."""
    busy = {
        "ospfd": "spfTimerDueInMsecs" in answers.get(_OSPF, "")
        or re.search(r'[rR]etransmi\w+Counter": *[1-9]', answers.get(_OSPF_PEERS, "")),
        "ospf6d": re.search(r'"reTransListCount": *[1-9]', answers.get(_OSPF6_PEERS, "")),
        "isisd": _has_stale_lsp(answers),
    }
    return [TITLES[daemon] for daemon, is_busy in busy.items() if is_busy]


def bfd_sessions(answers: Answers) -> Iterator[Session]:
    for each in _parsed(answers, _BFD):
        if each.get("status") != "shutdown":
            yield Session(
                "bfdd",
                each.get("peer", ""),
                each.get("interface", ""),
                each.get("status") == "up",
                ids=(each.get("id", 0), each.get("remote-id", 0)),
                asked_ms=each.get("transmit-interval", 0),
                heard_ms=each.get("remote-transmit-interval", 0),
            )


def _parsed(answers: Answers, question: str) -> Any:
    """A daemon that has nothing configured answers in words, or not at all."""
    answer = answers.get(question, "")
    if not (start := re.search(r"^[\[{]", answer, re.M)):
        return {}
    try:
        return json.JSONDecoder(strict=False).raw_decode(answer, start.start())[0]
    except ValueError:
        raise ReknitError(f"vtysh garbled its answer to `{question}`") from None


def _tables(found: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((name, each) for name, each in dict(found).items() if isinstance(each, dict))


def _bgp_sessions(answers: Answers) -> Iterator[Session]:
    for _, vrf in _tables(_parsed(answers, _BGP)):
        for name, peer in _tables(vrf):
            if peer.get("adminShutDown") or not peer.get("addressFamilyInfo"):
                continue
            ends = peer.get("gracefulRestartInfo", {}).get("endOfRibRecv")
            has_told = bool(ends) or peer.get("bgpTimerUpMsec", 0) >= _FIRST_UPDATES_MS
            is_established = peer.get("bgpState") == "Established"
            address, interface = ("", name) if "bgpNeighborAddr" in peer else (name, "")
            yield Session("bgpd", address, interface, is_established and has_told, is_established)


def _ospf_adjacencies(answers: Answers) -> Iterator[Session]:
    for name, each in _tables(_parsed(answers, _OSPF_LINKS).get("interfaces", {})):
        if "nbrCount" in each and not each.get("timerPassiveIface"):
            yield Session("ospfd", "", name, each["nbrAdjacentCount"] > 0, each["nbrCount"] > 0)


def _ospf6_adjacencies(answers: Answers) -> Iterator[Session]:
    peers = [each for _, each in _tables(_parsed(answers, _OSPF6_PEERS))]
    for name, each in _tables(_parsed(answers, _OSPF6_LINKS)):
        is_passive = each.get("timerPassiveIface") or each.get("timerIntervalsConfigHello") == 0
        if each.get("attachedToArea") and not is_passive:
            states = [peer.get("neighborState") for peer in peers if peer.get("interface") == name]
            yield Session("ospf6d", "", name, "Full" in states, bool(states))


def _isis_adjacencies(answers: Answers) -> Iterator[Session]:
    for block in answers.get(_ISIS_LINKS, "").split("Interface: ")[1:]:
        if active := re.match(r"(\S+), State: Up, Active", block):
            is_up = bool(re.search(r"Active neighbors: [1-9]", block))
            yield Session("isisd", "", active[1], is_up, is_up)


def _has_stale_lsp(answers: Answers) -> bool:
    """A router tells of its adjacencies only every `lsp-gen-interval`, which is 30 s by default."""
    lsps = re.split(r"^(?=\S+\.\w\w-\w\w )", answers.get(_ISIS_LSPS, ""), flags=re.M)
    own = "".join(each for each in lsps if re.match(r"\S+\.00-\w\w +\*", each))
    told = len(re.findall(r"(?:Extended|IS|MT) Reachability: \w{4}\.\w{4}\.", own))
    return told < sum(each.is_up for each in _isis_adjacencies(answers))
