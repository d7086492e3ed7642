"""eBGP on each link. Every router is an autonomous system of its own."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network
from typing import TYPE_CHECKING

from reknit.model import Timers
from reknit.routing.protocol import Answers, Daemon, Protocol, Session, entries, parsed

if TYPE_CHECKING:
    from reknit.dataplane.routers.wiring import End, Wiring

_PEERS = "show bgp vrf all neighbors json"
_FIRST_UPDATES_MS = 3000
"""How long a peer that marks no end of its routes is given to send them."""
_FIRST_AS = 4_200_000_001  # Private, by RFC 6996.
# bgpd replaces an external peer's first BFD session as BGP comes up, and if that was up already,
# BGP goes down with it. For a peer that is internal when it is given BFD, it makes no first one.
_BFD_ONCE_ESTABLISHED = "remote-as internal", "bfd", "bfd profile reknit"


def _peer_address(wiring: "Wiring", end: "End", version: int) -> str:
    """Give that of the far end, if both ends have one in this family."""
    near, far = (side.routable_addresses for side in (end, wiring.far_end(end)))
    is_numbered = any(each.version == version for each in near)
    return next((str(each) for each in far if is_numbered and each.version == version), "")


def _configuration(wiring: "Wiring", router: str, timers: Timers) -> list[str]:
    numbers = {name: number for number, name in enumerate(wiring.ends_at, _FIRST_AS)}
    lines = [
        *wiring.host_routes(router),
        f"router bgp {numbers[router]}",
        f" bgp router-id {ip_address(wiring.addresses[router])}",
        " no bgp ebgp-requires-policy",
        " no bgp default ipv4-unicast",
        # Otherwise the oldest of equal paths wins, and no two runs are alike.
        " bgp bestpath compare-routerid",
        " coalesce-time 0",
    ]
    peers: dict[int, list[str]] = {4: [], 6: []}
    for end in wiring.ends_at[router]:
        if (far := wiring.far_end(end)).router not in wiring.speakers:
            continue
        settings = [
            *(_BFD_ONCE_ESTABLISHED if timers.bfd_interval_ms else ()),
            f"remote-as {numbers[far.router]}",
            f"timers {timers.hello_s} {timers.dead_s}",
            "timers connect 1",
            "advertisement-interval 0",
        ]
        peer4 = _peer_address(wiring, end, 4)
        # In FRR 10 a peer that is named by its interface displaces an earlier one on that link.
        if wiring.addresses6:
            own = list(settings)
            if not (peer := _peer_address(wiring, end, 6)):
                peer, own[0] = end.device.name, f"interface v6only {own[0]}"
            peers[6].append(peer)
            if not peer4:  # This session then carries both families.
                peers[4].append(peer)
                own.append("capability extended-nexthop")
            lines += [f" neighbor {peer} {each}" for each in own]
        if peer4:
            peers[4].append(peer4)
            lines += [f" neighbor {peer4} {each}" for each in settings]
    # Its own packets come from the addresses of its links, so the answers need routes to those.
    of_links = (prefix for end in wiring.ends_at[router] for prefix in end.prefixes)
    prefixes = [ip_network(each) for each in dict.fromkeys([*wiring.prefixes[router], *of_links])]
    for version in (4, 6) if wiring.addresses6 else (4,):
        lines += [
            f" address-family ipv{version} unicast",
            "  maximum-paths 1",
            *(f"  network {each}" for each in prefixes if each.version == version),
            *(f"  neighbor {peer} activate" for peer in peers[version]),
            " exit-address-family",
        ]
    return lines


def _sessions(answers: Answers) -> Iterator[Session]:
    for _, vrf in entries(parsed(answers, _PEERS)):
        for name, peer in entries(vrf):
            if peer.get("adminShutDown") or not peer.get("addressFamilyInfo"):
                continue
            ends = peer.get("gracefulRestartInfo", {}).get("endOfRibRecv")
            has_told = bool(ends) or peer.get("bgpTimerUpMsec", 0) >= _FIRST_UPDATES_MS
            is_established = peer.get("bgpState") == "Established"
            address, interface = ("", name) if "bgpNeighborAddr" in peer else (name, "")
            yield Session(address, interface, is_established and has_told, is_established)


PROTOCOL = Protocol(
    _configuration,
    least_dead_s=lambda hello_s: 3 * hello_s,
    daemons=(Daemon("bgpd", "BGP", (_PEERS,), _sessions, names_peers=True),),
)
