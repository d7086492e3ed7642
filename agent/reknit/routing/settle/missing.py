"""Says what a network's routing still lacks, from one look at all of its routers."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import NamedTuple

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import RouterProcess
from reknit.kernel import address_tables
from reknit.kernel.messages import UNICAST
from reknit.kernel.route_tables import subnet
from reknit.routing.frr.daemons import DAEMONS
from reknit.routing.protocol import Daemon, Session
from reknit.routing.reach import Tables, reach_of, working_links

_FOR_EVER = float("inf")
_AFTER_SESSIONS_S, _FOR_A_SCRIPT_S, _FOR_SHORTER_WAYS_S = 4, 10, 10
_UNASKED = {"ripd", "ripngd", "babeld", "eigrpd", "fabricd"} - DAEMONS.keys()
_LEARNERS = {*_UNASKED, *DAEMONS} - {"bfdd"}
_SOCKETS = {"raw": "0058|0059", "tcp": "00B3", "udp": "0208|0209|1A28"}
"""In hexadecimal: the protocols EIGRP and OSPF, and the ports of BGP, RIP, RIPng and Babel."""


class Lack(NamedTuple):
    text: str
    patience_s: float = _FOR_EVER
    """How long it is worth waiting for, while no table changes."""


@dataclass
class Account:
    """What one router's FRR has said."""

    daemons: frozenset[str] = frozenset()
    sessions: list[tuple[Daemon, Session]] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)


def unlearnt_routes(overlay: Overlay, tables: Tables) -> list[Lack]:
    """Hold the routers with a generated configuration against their shortest ways."""
    wiring = overlay.wiring
    links = working_links(wiring, dict(overlay.routers), overlay.live_links)
    wanted = {
        (router, prefix): hops
        for router in sorted(wiring.speakers & tables.keys())
        for target, hops in wiring.distances(router, wiring.speakers, links).items()
        for prefix in wiring.prefixes[target]
        if prefix in tables.get(target, ())  # Its access link may be down.
    }
    absent = {router: prefix for router, prefix in wanted if prefix not in tables[router]}
    if absent or overlay.network.has_own_routing:
        return [Lack(f"{r} has no route to {ip_network(prefix)}") for r, prefix in absent.items()]
    reach = reach_of(wiring, tables, links)
    longer = {r: p for (r, p), hops in wanted.items() if reach.get((r, p), _FOR_EVER) > hops}
    return [
        Lack(f"the route of {r} to {ip_network(prefix)} is not the shortest", _FOR_SHORTER_WAYS_S)
        for r, prefix in longer.items()
    ]


class Missing:
    """Judges the routers' sessions, and finds the routers that have learnt nothing."""

    def __init__(
        self,
        overlay: Overlay,
        tables: Tables,
        accounts: Mapping[str, Account],
    ) -> None:
        self._overlay, self._tables, self._accounts = overlay, tables, accounts
        routers = {name: each.process for name, each in dict(overlay.routers).items()}
        self._members = routers | overlay.endpoints
        self._owners = defaultdict[bytes, set[str]](set)
        self._routable: set[bytes] = set()
        for name, process in self._members.items():
            with contextlib.suppress(OSError):  # It has just gone.
                for each in address_tables.read_addresses(process.namespace):
                    self._owners[each.address].add(name)
                    self._routable.update([each.address] * each.is_routable)
        self._bfd_ms = {
            each.ids[0]: each.asked_ms for one in accounts.values() for _, each in one.sessions
        }

    def of(self, router: str) -> list[Lack]:
        account = self._accounts.get(router, Account())
        lacks = [Lack(f"{router}: {trouble}") for trouble in account.troubles]
        for daemon, session in account.sessions:
            lacks += self._of_session(router, daemon, session)
        if (patience_s := self._patience_s(router, account)) and self._is_ignorant(router):
            lacks.append(Lack(f"{router} has learnt no route", patience_s))
        return lacks

    def _of_session(self, router: str, daemon: Daemon, session: Session) -> Iterator[Lack]:
        where = f"with {session.peer}" if session.peer else f"on {session.interface}"
        name = f"{router}: {daemon.title} {where}"
        if session.is_up:
            if self._bfd_ms.get(session.ids[1], session.heard_ms) != session.heard_ms:
                yield Lack(f"{name} is not at its rate")
        elif session.has_heard or self._may_be_answered(router, daemon.name, session):
            yield Lack(f"{name} is not up")
        elif daemon.names_peers:  # An IGP often runs where it has no neighbour.
            yield Lack(f"{name} has nobody to answer it", 0)

    def _may_be_answered(self, router: str, daemon: str, session: Session) -> bool:
        wiring, peers = self._overlay.wiring, set[str]()
        with contextlib.suppress(ValueError):
            peers = self._owners[ip_address(session.peer).packed] - {router}
        for end in wiring.ends_at[router]:
            if end.device.name == session.interface:
                far = wiring.far_end(end)
                if end.link not in self._overlay.live_links:
                    return False
                if not session.peer:
                    return self._speaks(far.router, daemon, far.device.name)
        for access in wiring.accesses_at[router]:
            if access.gateway.device.name == session.interface and not session.peer:
                peers = {access.endpoint}
        return any(self._speaks(peer, daemon) for peer in peers)

    def _speaks(self, member: str, daemon: str, interface: str = "") -> bool:
        if not (process := self._members.get(member)):
            return False
        if not (account := self._accounts.get(member)):
            return _has_routing_socket(process)
        own = [session for of, session in account.sessions if of.name == daemon]
        if daemon == "bgpd":  # It may only listen for a range of peers.
            return daemon in account.daemons
        return any(interface in ("", each.interface) for each in own)

    def _patience_s(self, router: str, account: Account) -> float:
        """Say how long a router that has learnt nothing may yet do so."""
        if not (process := self._members.get(router)):
            return 0
        if account.daemons & _UNASKED:
            return _FOR_EVER
        if account.daemons & _LEARNERS:
            return _AFTER_SESSIONS_S
        if _has_routing_socket(process):
            return _FOR_EVER
        return _FOR_A_SCRIPT_S * bool(process.workload.is_own and process.workload.command)

    def _is_ignorant(self, router: str) -> bool:
        """Say whether it has only its own subnets, though the network has more."""
        table, live = self._tables.get(router), self._overlay.live_links
        if table is None or any(route.exits for route in table.values()):
            return False
        subnets = [prefix for prefix, route in table.items() if route.kind == UNICAST]
        return any(end.link in live for end in self._overlay.wiring.ends_at[router]) and any(
            router not in self._owners[address]
            and not any(
                subnet((address, n)) == (p, n) for p, n in subnets if len(p) == len(address)
            )
            for address in self._routable
        )


def _has_routing_socket(process: RouterProcess) -> bool:
    """Look for the signs of a routing daemon that cannot be asked, such as BIRD."""
    for kind, numbers in _SOCKETS.items():
        for name in (kind, f"{kind}6"):
            with contextlib.suppress(OSError):
                sockets = Path(f"/proc/{process.pid}/net/{name}").read_text()
                if re.search(rf"^ *\d+: \w+:(?:{numbers}) ", sockets, re.M):
                    return True
    return False
