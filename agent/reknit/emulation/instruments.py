"""Aims the probes and the goodput tests at the networks that are installed."""

import contextlib
import time
from collections.abc import Iterable, Sequence
from functools import partial

from reknit.dataplane.instruments.goodput import GoodputMeter, Target
from reknit.dataplane.instruments.readings import Pair, ProbeKey
from reknit.emulation.parts import Parts
from reknit.emulation.platform import GoodputTest
from reknit.errors import WrongState
from reknit.model import Embedding, VirtualLinkKey
from reknit.model.embedding import walks
from reknit.routing.takeover.hold import hold_of

_CALM_S, _ADDING_PAIRS_S = 1, 0.1


class LiveNetworks:
    """Says where to probe in each network, and how long to wait. Any thread may call it."""

    def __init__(self, parts: Parts) -> None:
        self._overlays, self._probes, self._delays = parts.overlays, parts.probes, parts.delays

    def calm_from_ns(self, network: str) -> int:
        """Say when a network's routes will have been left alone for long enough.

        It is 0 with static routes.
        """
        if not (hold := hold_of(self._overlays.get(network))):
            return 0
        return round(1e9 * ((time.monotonic() if hold.is_holding else hold.changed_s) + _CALM_S))

    def patience_ns(self, network: str, a: str, b: str) -> int:
        """Say how long a user's own routing may yet take to join two routers, if it can."""
        overlay = self._overlays.get(network)
        if not (overlay and overlay.network.patience_s and a in overlay.routers):
            return 0
        is_joined = b in overlay.wiring.distances(a, None, overlay.live_links)
        return round(1e9 * overlay.network.patience_s) * is_joined

    def delay_of(self, links: Iterable[ProbeKey]) -> int:
        """Give a bound on the delay of some links or pairs, on any path that they have had."""
        delays_ms = (
            overlay.transit.longest_ms(place[0] if len(place) == 1 else None)
            for network, *place in (links if self._delays.chosen else ())
            if (overlay := self._overlays.get(network))
        )
        return round(1e6 * max(delays_ms, default=0))

    def focus(self, links: Sequence[VirtualLinkKey], due_ns: int) -> None:
        """Probe these links more often, for a fault that is due at a moment."""
        keys: list[ProbeKey] = [*links]
        for network in dict.fromkeys(network for network, _ in links):
            if (overlay := self._overlays.get(network)) and overlay.probes.pairs:
                own = [link for of, link in links if of == network and link in overlay.links]
                keys += [
                    (network, *pair) for pair in overlay.probes.prefer(own, overlay.live_links)
                ]
        self._probes.focus(keys, due_ns)

    def pairs_left_out(self, network: str) -> int:
        """Count the pairs of a network's routers that are up, and too many to probe."""
        return overlay.probes.left_out() if (overlay := self._overlays.get(network)) else 0

    def await_focus(self, links: Sequence[VirtualLinkKey]) -> None:
        """Return once their probes leave at the new pace."""
        with contextlib.suppress(WrongState):
            self._probes.counts([])  # The answer shows that the order has been carried out.
            time.sleep(0.003)
            intervals = [count.interval_ns for count in self._probes.counts(links).values()]
            time.sleep(max(intervals, default=0) / 1e9)
            deadline_s, networks = time.monotonic() + self.pairs_lead_s, {key[0] for key in links}
            new = [pair.key for network in networks for pair in self.pairs(network)]
            while new and time.monotonic() < deadline_s:
                counts = self._probes.counts(new)
                new = [key for key, count in counts.items() if not count.least_received]
                time.sleep(0.002)

    @property
    def pairs_lead_s(self) -> float:
        """Say how long the pairs that `focus` adds may take to carry their first probes."""
        if not any(each.probes.adds_pairs for each in list(self._overlays.values())):
            return 0
        return _ADDING_PAIRS_S + self._probes.delay_ns() / 1e9 + self._probes.pair_interval_s

    def pairs(self, network: str) -> list[Pair]:
        """List the probed pairs of a network whose routers are both up."""
        if not (overlay := self._overlays.get(network)):
            return []
        wiring = overlay.wiring
        return [
            Pair(
                (network, a, b),
                b in wiring.distances(a, None, overlay.live_links),
                any(wiring.far_end(end).router == b for end in wiring.ends_at[a]),
            )
            for a, b in overlay.probes.pairs
            if a in overlay.routers and b in overlay.routers
        ]


class LiveGoodput:
    """Prepares goodput tests, on the controller's thread."""

    def __init__(self, parts: Parts, meter: GoodputMeter) -> None:
        self._parts, self._overlays, self._meter = parts, parts.overlays, meter

    def prepare(
        self,
        links: Sequence[VirtualLinkKey],
        offered_bps: int | None = None,
        duration_s: float | None = None,
        reverse: bool = False,
        by_class: bool = False,
    ) -> GoodputTest:
        """Prepare a test of the links as they are now, to be run on another thread."""
        targets = []
        for network, link in links:
            if not (overlay := self._overlays.get(network)) or link not in overlay.links:
                continue
            receiving = 0 if reverse else 1
            namespaces = [overlay.namespace(end.router) for end in overlay.wiring.ends[link]]
            targets.append(
                Target(
                    (network, link),
                    overlay.links[link].bandwidth_bps,
                    overlay.flows(link) > 1,
                    namespaces[1 - receiving],
                    namespaces[receiving],
                    overlay.wiring.ends[link][receiving],
                    self._delays(overlay.embedding, link, reverse),
                )
            )
        measure = self._meter.measure_classes if by_class else self._meter.measure
        return partial(measure, targets, offered_bps, duration_s)

    def _delays(self, embedding: Embedding, link: str, reverse: bool) -> tuple[int, int, bool]:
        if not self._parts.delays.chosen:
            return 0, 0, False
        paths = [
            self._parts.impairments.along(walk[::-1] if reverse else walk)
            for walk in walks(embedding, link, self._parts.underlay.substrate)
        ]
        least_ms = (sum(max(0, hop.delay_ms - hop.jitter_ms) for hop in path) for path in paths)
        longest_ms = (sum(hop.longest_ms for hop in path) for path in paths)
        least_ns, longest_ns = 1e6 * min(least_ms, default=0), 1e6 * max(longest_ms, default=0)
        return round(least_ns), round(longest_ns), any(h.duplicate for p in paths for h in p)
