"""Says what a network's own routing still lacks, from one look at all of its routers."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import RouterProcess
from reknit.kernel import address_tables
from reknit.kernel.route_tables import KernelRoute, Prefix, subnet
from reknit.routing.frr.frr_sessions import QUESTIONS, Session

_FOR_EVER = float("inf")
_AFTER_SESSIONS_S, _FOR_A_SCRIPT_S = 4, 10
_UNASKED = {"ripd", "ripngd", "babeld", "eigrpd", "fabricd"}
_LEARNERS = {*_UNASKED, *QUESTIONS} - {"bfdd"}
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
    sessions: list[Session] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)


class Missing:
    def __init__(
        self,
        overlay: Overlay,
        tables: Mapping[str, Mapping[Prefix, KernelRoute]],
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
            each.ids[0]: each.asked_ms for one in accounts.values() for each in one.sessions
        }

    def of(self, router: str) -> list[Lack]:
        account = self._accounts.get(router, Account())
        lacks = [Lack(f"{router}: {trouble}") for trouble in account.troubles]
        for session in account.sessions:
            lacks += self._of_session(router, session)
        if (patience_s := self._patience_s(router, account)) and self._is_ignorant(router):
            lacks.append(Lack(f"{router} has learnt no route", patience_s))
        return lacks

    def _of_session(self, router: str, session: Session) -> Iterator[Lack]:
        if session.is_up:
            if self._bfd_ms.get(session.ids[1], session.heard_ms) != session.heard_ms:
                yield Lack(f"{router}: {session} is not at its rate")
        elif session.has_heard or self._may_be_answered(router, session):
            yield Lack(f"{router}: {session} is not up")
        elif session.daemon in ("bgpd", "bfdd"):  # An IGP often runs where it has no neighbour.
            yield Lack(f"{router}: {session} has nobody to answer it", 0)

    def _may_be_answered(self, router: str, session: Session) -> bool:
        wiring, peers = self._overlay.wiring, set[str]()
        with contextlib.suppress(ValueError):
            peers = self._owners[ip_address(session.peer).packed] - {router}
        for end in wiring.ends_at[router]:
            if end.device.name == session.interface:
                far = wiring.far_end(end)
                if end.link not in self._overlay.live_links:
                    return False
                if not session.peer:
                    return self._speaks(far.router, session.daemon, far.device.name)
        for access in wiring.accesses_at[router]:
            if access.gateway.device.name == session.interface and not session.peer:
                peers = {access.endpoint}
        return any(self._speaks(peer, session.daemon) for peer in peers)

    def _speaks(self, member: str, daemon: str, interface: str = "") -> bool:
        if not (process := self._members.get(member)):
            return False
        if not (account := self._accounts.get(member)):
            return _has_routing_socket(process)
        own = [each for each in account.sessions if each.daemon == daemon]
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
        return any(end.link in live for end in self._overlay.wiring.ends_at[router]) and any(
            router not in self._owners[address]
            and not any(subnet((address, n)) == (p, n) for p, n in table if len(p) == len(address))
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
