"""Carries the forwarding state through a takeover, where routing is the user's own.

The replacement gets the dead router's addresses and routes at once. The other routers' routes from
before the failure are held, as in `held_routes`, until all have been made again and left alone.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from dataclasses import dataclass, replace

from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import End, Wiring
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import ANY_ERROR
from reknit.kernel.route_tables import PASS_ON
from reknit.model import Network
from reknit.routing.takeover import kept_routes
from reknit.routing.takeover.forwarding_state import ForwardingState, Inheritance, portable
from reknit.routing.takeover.held_tables import (
    HeldTables,
    HoldClock,
    Table,
    Tables,
    nearest_first,
    reach_of,
    working_links,
)
from reknit.routing.takeover.route_history import RouteHistory, States

_LONGEST_S = 200
"""Longer than BGP's usual hold time."""
_GRACE_S = 1
"""A link is mostly back by then, and to let go of its routes meanwhile would prolong the gap."""


@dataclass
class _Heir:
    inheritance: Inheritance
    setup_ended_s: float | None = None


def _send(placed: Placed, changes: list[bytes]) -> None:
    """What the kernel refuses of a user's state must not fail a recovery."""
    with contextlib.suppress(OSError):
        placed.process.namespace.netlink.send(changes, ANY_ERROR)


class CarriedRoutes:
    """The controller begins a hold, and another thread reads the tables and ends it."""

    def __init__(
        self,
        network: Network,
        wiring: Wiring,
        routers: Mapping[str, Placed],
        live_links: Callable[[], Container[str]],
    ) -> None:
        self._network, self._wiring = network, wiring
        self._routers, self._live_links = routers, live_links
        self._lock = threading.Lock()
        """It is never held while tables are read."""
        self._placed: dict[str, Placed] = {}
        """Those whose arrival is complete. Until then their links would seem to be down."""
        self._states: States = {}
        self._unread: set[str] = set()
        self._history, self._held, self._clock = RouteHistory(), HeldTables(), HoldClock()
        self._inheritances: dict[str, Inheritance] = {}
        self._heirs: dict[Placed, _Heir] = {}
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
        return bool(self._newcomers or self._heirs)

    @property
    def wants_look(self) -> bool:
        return self.is_holding or self._history.is_ripening

    def hand_over_state(self, placed: Placed) -> None:
        """Give a replacement the last state of its router. Call it within `holding_for`."""
        if inheritance := self._inheritances.get(placed.name):
            self._heirs[placed] = _Heir(inheritance)
            _send(placed, inheritance.at_takeover)
            self._held.note(placed.process.namespace, inheritance.routes)

    def after_setup(self, placed: Placed) -> None:
        """Any thread may call this."""
        if heir := self._heirs.get(placed):
            _send(placed, heir.inheritance.after_setup)
            heir.setup_ended_s = self._clock.now_s

    def addresses_across(self, end: End) -> set[bytes]:
        """Give those to which an end may send its frames. Any thread may ask."""
        far, found = self._wiring.far_end(end), set[bytes]()
        if theirs := self._inheritances.get(far.router):
            found.update(
                a.address for a in theirs.state.addresses if a.interface == far.device.index
            )
        if own := self._inheritances.get(end.router):
            found.update(address for at, address in own.state.neighbours if at == end.device.index)
        return found

    def addresses_of(self, router: str) -> set[bytes]:
        state = self._kept.get(router) or self._states.get(router)
        return {each.address for each in state.addresses} if state else set()

    def note_report(self, router: str) -> None:
        self._unread.add(router)

    def replaces(self, router: str) -> bool:
        return router in self._newcomers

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
            now: dict[str, Table] = {r: s.routes for r, s in self._states.items() if r in placed}
            others = {router: placed[router].process.namespace for router in now}
            now |= {name: {} for name in names}
            running = {router: placed[router].process.namespace for router in now}
            wanted = self._wanted(running, now, self._links(placed)[1])
            self._held.install(others, wanted, [p for n in names for p in self._wiring.prefixes[n]])
            yield
            self._held.install(nearest_first(self._wiring, running, names), wanted)

    def _keep_for(self, router: str) -> bool:
        """Begin a hold, if the router replaces one whose routes were not the agent's."""
        before = self._history.before_failure_of.get(router)
        if not before or self._network.routers[router].workload.routing == "static":
            return False
        self._kept, self._judged = {**self._kept, **before}, None
        self._began_s = self._calm_from_s = self._clock.now_s
        self._newcomers.add(router)
        self._history.start_anew()
        return True

    def look(self) -> bool:
        """Read the tables that have changed, and act on them. Return whether none is held."""
        self._clock.note_look()
        with self._lock:
            arrived, placed, known = self._placed, self._running(), self._states
        states = self._read(placed, known)
        with self._lock:
            if self._placed is not arrived:  # These may be a dead router's.
                return False
            self._unread.clear()
            self._act_on(placed, states)
            befores = dict(self._history.before_failure_of)
        for router in self._wiring.own & befores.keys():
            state = befores[router][router]
            if not (last := self._inheritances.get(router)) or last.state != state:
                has_setup = bool(self._network.routers[router].setup.commands)
                self._inheritances[router] = Inheritance(state, self._wiring, router, has_setup)
        return not self.is_holding

    def _running(self) -> dict[str, Placed]:
        placed = {n: p for n, p in self._placed.items() if self._routers.get(n) is p}
        equipped = {n: p for n, p in placed.items() if p.process.is_equipped}
        return {n: p for n, p in equipped.items() if not p.process.namespace.is_silent}

    def _links(self, placed: Mapping[str, Placed]) -> tuple[set[str], set[str]]:
        """Give those that work, and those together with any that have only just failed."""
        links = working_links(self._wiring, placed, self._live_links())
        now_s, down = time.monotonic(), self._wiring.ends.keys() - links
        self._down_s = {link: self._down_s.get(link, now_s) for link in down}
        return links, links | {link for link in down if now_s - self._down_s[link] < _GRACE_S}

    def _read(self, placed: Mapping[str, Placed], known: States) -> States:
        states = {}
        for router, each in placed.items():
            last = known.get(router)
            if last and router not in self._unread:
                states[router] = last
                continue
            with contextlib.suppress(OSError):  # It has just gone.
                state = ForwardingState.read(each.process.namespace)
                states[router] = last if last and state == last else state
        return states

    def _act_on(self, placed: Mapping[str, Placed], states: States) -> None:
        for router, state in states.items():
            if not (last := self._states.get(router)) or (
                state is not last and state.routes != last.routes
            ):
                self.changed_s, self._calm_from_s = time.monotonic(), self._clock.now_s
        self._states = states
        for gone in [p for p in self._heirs if self._routers.get(p.name) is not p]:
            del self._heirs[gone]
        links, tolerated = self._links(placed)
        if self._newcomers:
            self._hold(placed, tolerated)
        self._remember(links)

    def _hold(self, placed: Mapping[str, Placed], links: set[str]) -> None:
        running = {router: placed[router].process.namespace for router in self._states}
        now = {router: state.routes for router, state in self._states.items()}
        heirs = {p: heir for p, heir in self._heirs.items() if placed.get(p.name) is p}
        setups_s = [heir.setup_ended_s for heir in heirs.values()]
        if self._judged != (facts := (self.changed_s, running, links, setups_s)):
            self._judged = facts
            for each in heirs:  # Its setup may have taken routes along with an address.
                self._held.doubt(each.process.namespace)
            self._held.install(running, self._wanted(running, now, links))
            self._calm_needed_s = kept_routes.calm_needed_s(self._right, now, self._newcomers)
        now_s, ended_s = self._clock.looked_s, [*filter(None, setups_s)]
        calm_s = now_s - max([self._calm_from_s, *ended_s])
        is_over = len(ended_s) == len(heirs) and calm_s > self._calm_needed_s
        if is_over or now_s - self._began_s > max(_LONGEST_S, self._network.settle_s):
            self._held.release(running, reach_of(self._wiring, now, links))
            for each, heir in heirs.items():
                _send(each, heir.inheritance.at_release)
                del self._heirs[each]
            self._kept, self._right, self._newcomers = {}, {}, set()

    def _wanted(self, running: Mapping[str, Namespace], now: Tables, links: set[str]) -> Tables:
        holders = running.keys() & (self._kept if self._network.holds_routes else self._newcomers)
        kept = {router: self._kept[router].routes for router in holders}
        self._right = kept_routes.still_right(self._wiring, kept, now, self._newcomers, links)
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
