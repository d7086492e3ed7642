"""The wait for one router with a generated configuration, whose routes the agent can foresee."""

import time
from collections.abc import Callable
from ipaddress import ip_network

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import End
from reknit.kernel import route_tables
from reknit.routing.frr import frr_sessions
from reknit.routing.frr.daemons import Frr
from reknit.routing.protocols import bgp, ospf

_USUAL_PATIENCE_S = 60
_PROTOCOLS = {"ospf": "OSPF", "isis": "IS-IS", "bgp": "BGP"}


def await_convergence(
    overlay: Overlay, placed: Placed, frr: Frr, is_wanted: Callable[[], bool], is_new: bool
) -> str:
    """Say what is still missing at the deadline, if anything.

    In a new network wait for BFD too, without which a first failure is found late.
    """
    workload = placed.process.workload
    assert workload.timers
    patience_s = _USUAL_PATIENCE_S + 2.0 * workload.timers.dead_s
    if is_new and not workload.ospf:
        patience_s = overlay.network.settle_s
    deadline = time.monotonic() + patience_s
    while is_wanted() and (lacking := _lacking_routes(overlay, placed)):
        if time.monotonic() > deadline:
            protocol, first = _PROTOCOLS[workload.routing], ip_network(min(lacking))
            return f"{protocol} did not converge in {patience_s:g} s: it has no route to {first}"
        time.sleep(0.05)
    while is_new and is_wanted() and _lacks_bfd(overlay, placed, frr):
        if time.monotonic() > deadline:
            return "its BFD sessions did not come up"
        time.sleep(0.2)
    return ""


def _lacking_routes(overlay: Overlay, placed: Placed) -> set[route_tables.Prefix]:
    wiring = overlay.wiring
    wanted = set(wiring.learnt_prefixes(placed.name, overlay.live_links))
    for name, peer in list(overlay.routers.items()):
        for access in wiring.accesses_at[name]:
            if access.gateway.device.index in peer.process.down_interfaces:
                wanted.difference_update(access.gateway.prefixes)
    return wanted - route_tables.with_metric(placed.process.namespace, ospf.ROUTE_METRIC)


def _lacks_bfd(overlay: Overlay, placed: Placed, frr: Frr) -> bool:
    def interval_ms(router: str) -> int | None:
        timers = overlay.network.routers[router].workload.timers
        return timers.bfd_interval_ms if timers else None

    wiring, has_ipv6 = overlay.wiring, overlay.network.ipv6
    routing = placed.process.workload.routing

    def families(end: End) -> set[bool]:
        is_shared = routing == "isis" or (
            routing == "bgp" and not bgp.has_ipv4_session(wiring, end)
        )
        return {has_ipv6} if is_shared else {False, has_ipv6}

    wanted = {
        (end.device.name, is_ipv6): peers_ms
        for end in wiring.ends_at[placed.name]
        if end.link in overlay.live_links and interval_ms(placed.name)
        if (peers_ms := interval_ms(wiring.far_end(end).router))
        for is_ipv6 in families(end)
    }
    if not wanted:
        return False
    answers = frr.ask(placed, frr_sessions.QUESTIONS["bfdd"], "bfdd")
    # A session comes up at a slow rate, and only then agrees on the one that was asked for.
    ready = {
        key
        for each in frr_sessions.bfd_sessions(answers)
        if each.is_up
        and (key := (each.interface, ":" in each.peer)) in wanted
        and each.heard_ms == wanted[key]
    }
    return not ready >= wanted.keys()
