"""What a run's networks had, and lacked, over time. It is planned, on the scenario's clock."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

from reknit.inputs.specs import FaultSpec
from reknit.model import Elements, Embedding, State, silenced, to_mbps
from reknit.model.breakage import Breakage, joined
from reknit.model.failure import survivors
from reknit.model.routing import first_links, links_at, usual_links
from reknit.records.optical_use import utilisation
from reknit.v1.result_pb2 import Downtime, Moment, Summary

Part = tuple[str, str]
"""A "router", "link", "pair" or "flow" with its name.

A flow is a "detour" if routing may save it, and "severed" if it is down whatever the links do.
"""


_WHOLE = Breakage()


class Down(NamedTuple):
    network: str
    part: Part
    from_s: float
    until_s: float
    """Infinite if it was still down when the run ended, or its network left."""
    is_known: bool
    """The controller knew of it."""


class _Condition(NamedTuple):
    requested_bps: int
    lacking_bps: int
    kept: tuple[float, ...]
    """The share of its bandwidth that each protected link has which lacks a path."""
    down: Mapping[Part, bool]
    """With whether the controller knows."""


def _condition(embedding: Embedding, silent: Elements, inside: Breakage) -> _Condition:
    routes, links = embedding.routes, embedding.network.links
    kept = tuple(
        embedding.carried_bps(link) / link.bandwidth_bps
        for name, link in (links.items() if embedding.guarantee else ())
        if link.bandwidth_bps and (name not in routes or routes[name].lost)
    )
    swallowed = survivors(embedding, silent)[1] if silent else ()
    is_unknown = swallowed or inside is not _WHOLE
    down = dict.fromkeys(_down(embedding, swallowed, inside), False) if is_unknown else {}
    down |= {} if embedding.whole else dict.fromkeys(_down(embedding, (), _WHOLE), True)
    return _Condition(embedding.network.bandwidth_bps, embedding.lacking_bps, kept, down)


def _down(embedding: Embedding, swallowed: Iterable[str], inside: Breakage) -> Iterator[Part]:
    network = embedding.network
    dead = {name for name in network.links if not embedding.passes_traffic(name)}
    dead |= network.links.keys() & {*swallowed, *inside.cut_links(network.links)}
    yield from (("router", name) for name in embedding.former_hosts)
    yield from (("link", name) for name in network.links if name in dead)
    for a, b in sorted(inside.blocked) if network.end_to_end else ():
        yield from [("pair", " and ".join(sorted((a, b))))] * (network.routers.keys() >= {a, b})
    for name, flow in network.flows.items():
        a, b = network.router_of(flow.a), network.router_of(flow.b)
        ends = flow.a, flow.b
        is_apart = inside.separates(*ends) if flow.is_tcp else ends in inside.blocked
        if is_apart or not inside.crashed.isdisjoint(ends):
            yield "severed", name
        elif not embedding.hosts.keys() >= {a, b}:
            yield "flow", name
        elif not dead.isdisjoint(usual_links(network, a, b)):
            live = links_at(network.routers, (v for n, v in network.links.items() if n not in dead))
            is_static = network.is_static
            yield "flow" if is_static or b not in first_links(live, a) else "detour", name


class _Change(NamedTuple):
    at_s: float
    networks: Mapping[str, Embedding | None]
    """Those that changed. None stands for one that has left."""
    used: float | None = None
    """The share of the spectrum that is in use."""
    down_nodes: frozenset[str] | None = None


class Timeline:
    """Collects the ledger's changes. With packets they come late, and not always in order."""

    def __init__(
        self,
        state: State,
        last_optical_arrival_s: float | None,
        unfound: Iterable[FaultSpec],
        warm_up_s: float = 0,
    ) -> None:
        """`unfound` are the faults that nothing will detect. What they silence is down too."""
        self._state, self._spectrum_until_s = state, last_optical_arrival_s
        self._warm_up_s, self._most_failed = warm_up_s, 0
        self._silences: defaultdict[float, Counter[int]] = defaultdict(Counter)
        """The positions in `_unfound` of those that begin and end at each time."""
        self._unfound = [fault for fault in unfound if fault.breaks or silenced(fault.impairs)]
        for position, fault in enumerate(self._unfound):
            self._silences[round(fault.at_s, 9)][position] += 1
            self._silences[round(fault.at_s + (fault.duration_s or math.inf), 9)][position] -= 1
        self._changes: list[_Change] = []
        self._noted: dict[str, Embedding] = {}
        self._changed_s: dict[str, float] = {}
        self._latest_s = 0.0
        self.moments: list[Moment] = []
        self.end_s = self._failed_s = self._used_s = self._used = 0.0
        self.ever_failed: set[str] = set()
        self._down_s: defaultdict[str, float] = defaultdict(float)
        self._hurt_s = self._kept_s = 0.0
        self.presence_s: Counter[str] = Counter()
        self.arrivals_s: dict[str, float] = {}
        self.downs: list[Down] = []
        self._open: defaultdict[str, dict[Part, int]] = defaultdict(dict)
        """The position in `downs` of each that goes on."""

    def sample(self, at_s: float | None) -> None:
        """Note what has changed, on the controller's thread. None means with the last change."""
        at_s = self._latest_s = self._latest_s if at_s is None else at_s
        now, before, changed_s = self._state.embeddings, self._noted, self._changed_s
        networks: dict[str, Embedding | None] = dict.fromkeys(before.keys() - now.keys())
        networks |= {name: each for name, each in now.items() if before.get(name) is not each}
        self._noted = dict(now)
        # Each network's own changes keep their order.
        for name in [name for name in networks if changed_s.get(name, 0) > at_s]:
            self._changes.append(_Change(changed_s[name], {name: networks.pop(name)}))
        changed_s.update(dict.fromkeys(networks, at_s))
        is_counted = self._spectrum_until_s is not None and at_s <= self._spectrum_until_s
        used = utilisation(self._state.ledger) if is_counted else None
        down_nodes = frozenset(self._state.ledger.down_nodes)
        self._changes.append(_Change(at_s, networks, used, down_nodes))

    def mark(self, at_s: float) -> None:
        """Note a time at which something was due. Any thread may."""
        self._changes.append(_Change(at_s, {}))

    def conclude(self, joins_equal_times: bool, duration_s: float | None) -> None:
        """Play the changes in the order of their times, and add the figures up."""
        present: dict[str, _Condition] = {}
        embeddings: dict[str, Embedding | None] = {}
        silences, silent, inside = Counter[int](), Elements(), dict[str, Breakage]()
        down_nodes, placed = frozenset[str](), set[str]()
        changes = [each for each in self._changes if each.at_s <= (duration_s or math.inf)]
        changes.sort(key=lambda change: change.at_s)
        for change, following in itertools.zip_longest(changes, changes[1:]):
            if elapsed_s := max(0, change.at_s - max(self.end_s, self._warm_up_s)):
                if self.end_s < self._warm_up_s:
                    self._count_failed(present)
                self.presence_s.update(dict.fromkeys(present, elapsed_s))
                self._failed_s += elapsed_s * self.moments[-1].failed_networks
                self._add_harm(present, elapsed_s)
            if self._spectrum_until_s is not None and change.at_s <= self._spectrum_until_s:
                self._used_s += elapsed_s * self._used
            self.end_s = change.at_s
            self._used = self._used if change.used is None else change.used
            embeddings |= change.networks
            placed.update(n for n, e in change.networks.items() if e and e.network.endpoints)
            touched = [*change.networks]
            if change.down_nodes is not None and change.down_nodes != down_nodes:
                down_nodes, touched = change.down_nodes, [*touched, *placed]
            if news := self._silences.pop(change.at_s, None):
                silences += news
                faults, touched = [self._unfound[each] for each in silences], [*embeddings]
                silent = reduce(or_, (silenced(each.impairs) for each in faults), Elements())
                inside = joined(each for fault in faults for each in fault.breaks.items())
            for name in touched:
                if embedding := embeddings[name]:
                    broken = inside.get(name, _WHOLE)
                    if dead := broken.dead_endpoints(embedding.network, down_nodes | silent.nodes):
                        broken = replace(broken, crashed=dead)
                    present[name] = _condition(embedding, silent, broken)
                    self.arrivals_s.setdefault(name, max(change.at_s, self._warm_up_s))
                    self._note_downs(name, present[name].down)
                else:
                    present.pop(name, None)
            if not (joins_equal_times and following and following.at_s == change.at_s):
                self._add_moment(present)

    def _note_downs(self, network: str, down: Mapping[Part, bool]) -> None:
        if not (down or network in self._open):
            return
        going_on = self._open[network]
        for part in going_on.keys() - down.keys():
            position = going_on.pop(part)
            self.downs[position] = self.downs[position]._replace(until_s=self.end_s)
        for part in (each for each in down if each not in going_on):
            going_on[part] = len(self.downs)
            self.downs.append(Down(network, part, self.end_s, math.inf, down[part]))

    def _add_harm(self, present: Mapping[str, _Condition], elapsed_s: float) -> None:
        for name, each in present.items():
            if each.down:
                self._down_s[name] += elapsed_s
            if each.kept:
                self._hurt_s += elapsed_s * len(each.kept)
                self._kept_s += elapsed_s * sum(each.kept)

    def downtimes(self) -> list[Downtime]:
        return [
            Downtime(network=name, failed_s=failed_s, present_s=self.presence_s[name])
            for name, failed_s in self._down_s.items()
        ]

    def _count_failed(self, present: Mapping[str, _Condition]) -> None:
        failed = [name for name, each in present.items() if each.down]
        self.ever_failed.update(failed)
        self._most_failed = max(self._most_failed, len(failed))

    def _add_moment(self, present: Mapping[str, _Condition]) -> None:
        if self.end_s >= self._warm_up_s:
            self._count_failed(present)
        requested_bps = sum(each.requested_bps for each in present.values())
        carried_bps = requested_bps - sum(each.lacking_bps for each in present.values())
        moment = Moment(
            at_s=self.end_s,
            requested_mbps=to_mbps(requested_bps),
            carried_mbps=to_mbps(carried_bps),
            failed_networks=sum(bool(each.down) for each in present.values()),
        )
        self.moments.append(moment)

    @property
    def utilisation(self) -> float:
        counted_s = (self._spectrum_until_s or 0) - self._warm_up_s
        return self._used_s / counted_s if counted_s > 0 else self._used

    def summarise(self, summary: Summary, covers_all: bool) -> None:
        """Add the figures over time. Shares are given only if the window covers what happened."""
        summary.failed_networks = len(self.ever_failed)
        summary.most_failed_networks = self._most_failed
        if self._hurt_s:
            summary.kept_bandwidth = self._kept_s / self._hurt_s
        if covers_all and (present_s := sum(self.presence_s.values())):
            summary.window_s = self.end_s - self._warm_up_s
            summary.mean_failed_networks = self._failed_s / summary.window_s
            summary.availability = 1 - self._failed_s / present_s
            if self._failed_s:
                summary.availability_nines = max(0.0, -math.log10(self._failed_s / present_s))
