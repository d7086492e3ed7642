"""Keeps traffic on its routes while the daemons of a router's replacement start.

A new daemon resets its sessions, and its neighbours then withdraw their routes. So the replacement
gets the dead router's addresses and routes at once, and every router's routes from before the
failure go first, until the daemons have made them again. It knows no protocol, only tables.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from dataclasses import dataclass, replace
from ipaddress import ip_network

from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import End
from reknit.errors import ReknitError
from reknit.kernel.connections import reset_connections
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import PASS_ON
from reknit.routing.reach import Table, Tables, reach_of, working_links
from reknit.routing.takeover import validity
from reknit.routing.takeover.forwarding_state import ForwardingState, Handover, portable
from reknit.routing.takeover.held_tables import HeldTables, send
from reknit.routing.takeover.history import HoldClock, RouteHistory, States

_GRACE_S = 1
"""A link is mostly back by then, and to let go of its routes meanwhile would prolong the gap."""


@dataclass
class _Replacement:
    handover: Handover
    setup_ended_s: float | None = None


def hold_of(overlay: Overlay | None) -> "RouteHold | None":
    """Give a network's hold. One with static routes has none."""
    return overlay.keeper if overlay and isinstance(overlay.keeper, RouteHold) else None


class RouteHold:
    """The controller begins a hold, and another thread reads the tables and ends it."""

    def __init__(self, overlay: Overlay, warn: Callable[[str], None]) -> None:
        network = self._network = overlay.network
        self._overlay, self._warn = overlay, warn
        self._wiring, self._routers = overlay.wiring, overlay.routers
        self._patience = validity.FOR_GENERATED_TIMERS
        if network.has_own_routing:
            patience = validity.FOR_USERS_TIMERS
            longest_s = max(patience.longest_hold_s, network.settle_s)
            self._patience = patience._replace(longest_hold_s=longest_s)
        timers = filter(None, (each.workload.timers for each in network.routers.values()))
        self._stale_bfd_s = max((3e-3 * (each.bfd_interval_ms or 0) for each in timers), default=0)
        """For so long a neighbour's BFD may yet report the dead router, and drop the new one."""
        self._lock = threading.Lock()
        """It is never held while tables are read."""
        self._placed: dict[str, Placed] = {}
        """Those whose arrival is complete. Until then their links would seem to be down."""
        self._states: States = {}
        self._unread: set[str] = set()
        self._history, self._held, self._clock = RouteHistory(), HeldTables(), HoldClock()
        self._handovers: dict[str, Handover] = {}
        self._replacements: dict[Placed, _Replacement] = {}
        self._kept: States = {}
        self._newcomers: set[str] = set()
        self._right: Tables = {}
        self._judged: object = None
        self._down_s: dict[str, float] = {}
        self._calm_needed_s = self._calm_from_s = self._began_s = 0.0
        """On the hold's clock."""
        self.changed_s = 0.0
        """When a router's routes last changed, on the monotonic clock. Any thread may ask."""

    @property
    def is_holding(self) -> bool:
        """Any thread may ask."""
        return bool(self._newcomers or self._replacements)

    @property
    def wants_look(self) -> bool:
        return self.is_holding or self._history.is_changing

    def hand_over_state(self, placed: Placed) -> None:
        """Give a replacement the last state of its router. Call it within `holding_for`."""
        if handover := self._handovers.get(placed.name):
            self._replacements[placed] = _Replacement(handover)
            send(placed.process.namespace, handover.at_takeover)
            self._held.note(placed.process.namespace, handover.routes)

    def after_setup(self, placed: Placed) -> None:
        """Any thread may call this."""
        if replacement := self._replacements.get(placed):
            send(placed.process.namespace, replacement.handover.after_setup)
            replacement.setup_ended_s = self._clock.now_s

    def addresses_across(self, end: End) -> set[bytes]:
        """Give those to which an end may send its frames. Any thread may ask."""
        far, found = self._wiring.far_end(end), set[bytes]()
        if theirs := self._handovers.get(far.router):
            found.update(
                a.address for a in theirs.state.addresses if a.interface == far.device.index
            )
        if own := self._handovers.get(end.router):
            found.update(address for at, address in own.state.neighbours if at == end.device.index)
        return found

    def end_stale_sessions(self, router: str) -> None:
        """Reset the peers' connections to a dead router, or they would refuse its replacement."""
        if not (self._network.holds_routes and router in self._newcomers):
            return
        known = {**self._states, **self._kept}
        addresses = {name: {each.address for each in known[name].addresses} for name in known}
        only_its = addresses.pop(router, set()).difference(*addresses.values())
        for name, peer in dict(self._routers).items():
            if name != router:
                with contextlib.suppress(OSError, ReknitError):  # It has just gone.
                    reset_connections(peer.process.namespace, only_its)

    @property
    def tables(self) -> Tables:
        """Give the main tables as they were last read."""
        return {router: state.routes for router, state in self._states.items()}

    def note_report(self, router: str) -> None:
        self._unread.add(router)

    def note_interface_down(self, namespace: Namespace) -> None:
        with self._lock:
            self._held.doubt(namespace)

    def note_settled(self) -> None:
        """Hear that bring-up is over, so that the routes from before it count no longer."""
        with self._lock:
            self._history.start_anew()
        self.look()

    @contextlib.contextmanager
    def holding_for(self, arrivals: Collection[Placed]) -> Iterator[None]:
        """Hold routes around the block that equips new routers and switches traffic to them."""
        with self._lock:
            arriving = {each.name: each for each in arrivals}
            self._placed = {**self._placed, **arriving}
            self._states = {r: state for r, state in self._states.items() if r not in arriving}
            if not (names := [name for name in arriving if self._keep_for(name)]):
                yield
                return
            placed = self._running() | arriving
            running = {r: placed[r].process.namespace for r in self._states if r in placed}
            awaited = [prefix for name in names for prefix in self._wiring.prefixes[name]]
            for router in running.keys() & self._kept.keys() if self._network.holds_routes else ():
                self._held.fall_back(running[router], self._kept[router].held_routes, awaited)
            yield
            running |= {name: arriving[name].process.namespace for name in names}
            now = {**self.tables, **{name: {} for name in names}}
            wanted = self._wanted(running, now, self._links(placed)[1])
            self._held.put_first(self._nearest_first(running, names), wanted)

    def _nearest_first(
        self, running: Mapping[str, Namespace], newcomers: Collection[str]
    ) -> dict[str, Namespace]:
        """Order the routers so that none turns traffic to a newcomer before its next hop does."""
        distances = [self._wiring.distances(each) for each in newcomers]
        order = sorted(running, key=lambda router: min(each.get(router, 0) for each in distances))
        return {router: running[router] for router in order}

    def _keep_for(self, router: str) -> bool:
        """Begin a hold, if the router replaces one whose routes were not the agent's."""
        before = self._history.before_failure_of.get(router)
        if not before or self._network.routers[router].workload.is_static:
            return False
        self._kept, self._judged = {**self._kept, **before}, None
        self._began_s = self._clock.now_s
        self._calm_from_s = self._began_s + self._stale_bfd_s
        self._newcomers.add(router)
        self._history.start_anew()
        return True

    def look(self) -> None:
        """Read the tables that have changed, and act on them."""
        self._clock.note_look()
        with self._lock:
            arrived, placed, known = self._placed, self._running(), self._states
        states = self._read(placed, known)
        with self._lock:
            if self._placed is not arrived:  # These may be a dead router's.
                return
            self._unread.clear()
            self._act_on(placed, states)
            befores = dict(self._history.before_failure_of)
        for router, before in befores.items():
            if self._network.routers[router].workload.is_static:
                continue
            state = before[router]
            if not (last := self._handovers.get(router)) or last.state != state:
                has_setup = bool(self._network.routers[router].setup.commands)
                self._handovers[router] = Handover(state, self._wiring, router, has_setup)

    def _running(self) -> dict[str, Placed]:
        placed = {n: p for n, p in self._placed.items() if self._routers.get(n) is p}
        equipped = {n: p for n, p in placed.items() if p.process.is_equipped}
        return {n: p for n, p in equipped.items() if not p.process.namespace.is_silent}

    def _links(self, placed: Mapping[str, Placed]) -> tuple[set[str], set[str]]:
        """Give those that work, and those together with any that have only just failed."""
        links = working_links(self._wiring, placed, self._overlay.live_links)
        now_s, down = time.monotonic(), self._wiring.ends.keys() - links
        self._down_s = {link: self._down_s.get(link, now_s) for link in down}
        return links, links | {link for link in down if now_s - self._down_s[link] < _GRACE_S}

    def _read(self, placed: Mapping[str, Placed], known: States) -> States:
        states = {}
        for router, each in placed.items():
            last = known.get(router)
            # The kernel is not asked to report the routes of a static router.
            if last and router not in self._unread and not each.process.workload.is_static:
                states[router] = last
                continue
            with contextlib.suppress(OSError):  # It has just gone.
                state = ForwardingState.read(each.process.namespace)
                states[router] = last if last and state == last else state
        return states

    def _act_on(self, placed: Mapping[str, Placed], states: States) -> None:
        for router, state in states.items():
            if state is (last := self._states.get(router)):
                continue
            if not last or state.routes != last.routes:
                self.changed_s = time.monotonic()
                self._calm_from_s = max(self._calm_from_s, self._clock.now_s)
            if last and state.addresses != last.addresses:  # Routes go with an interface's last.
                self._held.doubt(state.namespace)
        self._states = states
        for gone in [p for p in self._replacements if self._routers.get(p.name) is not p]:
            del self._replacements[gone]
        links, tolerated = self._links(placed)
        if self._newcomers:
            self._hold(placed, tolerated)
        self._remember(links)
        if self._network.holds_routes and not self.wants_look:
            for state in self._history.latest.values():
                self._held.keep_ready(state.namespace, state.held_routes)

    def _hold(self, placed: Mapping[str, Placed], links: set[str]) -> None:
        running = {router: placed[router].process.namespace for router in self._states}
        now = self.tables
        replacements = {p: r for p, r in self._replacements.items() if placed.get(p.name) is p}
        setups_s = [replacement.setup_ended_s for replacement in replacements.values()]
        if self._judged != (facts := (self.changed_s, running, links, setups_s)):
            self._judged = facts
            for each in replacements:  # Its setup may have taken routes along with an address.
                self._held.doubt(each.process.namespace)
            self._held.put_first(running, self._wanted(running, now, links))
            self._calm_needed_s = validity.calm_needed_s(
                self._wiring, self._right, now, self._newcomers, self._patience
            )
        now_s, ended_s = self._clock.looked_s, [*filter(None, setups_s)]
        calm_s = now_s - max([self._calm_from_s, *ended_s])
        is_over = len(ended_s) == len(replacements) and calm_s > self._calm_needed_s
        if is_over or now_s - self._began_s > self._patience.longest_hold_s:
            self._warn_of_lacking(now)
            self._held.release(running, reach_of(self._wiring, now, links))
            for each, replacement in replacements.items():
                send(each.process.namespace, replacement.handover.at_release)
                del self._replacements[each]
            self._kept, self._right, self._newcomers = {}, {}, set()

    def _warn_of_lacking(self, now: Tables) -> None:
        if lacking := validity.lacking(self._right, now, self._newcomers):
            router, prefix = min(lacking)
            lack = f"{router} has no route to {ip_network(prefix)}"
            self._warn(f"network {self._network.name} did not converge after a takeover: {lack}")

    def _wanted(self, running: Mapping[str, Namespace], now: Tables, links: set[str]) -> Tables:
        holders = running.keys() & (self._kept if self._network.holds_routes else self._newcomers)
        kept = {router: self._kept[router].routes for router in holders}
        self._right = validity.still_right(self._wiring, kept, now, self._newcomers, links)
        return {router: self._table(router, running[router], now[router]) for router in holders}

    def _table(self, router: str, namespace: Namespace, now: Table) -> Table:
        """What is not held is passed on to the main table, or a shorter prefix would catch it."""
        kept, right = self._kept[router], self._right[router]
        if not self._network.holds_routes:
            right = {prefix: route for prefix, route in right.items() if prefix not in now}
        table = dict.fromkeys((*kept.routes, *(p for p in now if not now[p].is_learnt)), PASS_ON)
        for prefix, route in right.items():
            if router in self._newcomers or kept.namespace is not namespace:
                table[prefix] = portable(prefix, route, self._wiring, router)
            elif route.exits:
                table[prefix] = route
        return table

    def _remember(self, links: Container[str]) -> None:
        """What is held counts as there, so a second takeover carries it on."""
        states = dict(self._states)
        for router in states.keys() & self._right.keys():
            state = states[router]
            if router in self._newcomers:
                state = state.over(replace(self._kept[router], routes={}))
            states[router] = replace(state, routes={**state.routes, **self._right[router]})
        ends_at = self._wiring.ends_at
        alive = {r for r in states if not ends_at[r] or any(e.link in links for e in ends_at[r])}
        # One that is cut off has nothing to learn, but may have no state from before either.
        alive |= states.keys() - self._history.before_failure_of.keys()
        self._history.note(states, alive, time.monotonic())
