"""Takes an incident's outages between routers from the record, once their routing has settled."""

import time
from collections.abc import Callable, Sequence

from reknit.backends.base import Instruments, Pair
from reknit.dataplane.instruments.readings import Outage, ProbeKey
from reknit.records.blackouts import BlackoutLog, Window
from reknit.v1.result_pb2 import RouterPair

_STEP_S = 0.02
_PATIENCE_NS = 1_000_000_000
LONGEST_UNREST_NS = 45_000_000_000
"""For so long an incident stays open while traffic flows, but routes are held or changing."""


class PairWatch:
    """Darkness that begins after a network's next incident is that one's, and no other change's."""

    def __init__(self, instruments: Instruments, blackouts: BlackoutLog, window: Window) -> None:
        self._instruments, self._blackouts, self._window = instruments, blackouts, window
        self.restless: list[str] = []
        """The networks whose routes had not settled when they were measured."""

    def measure(self, pairs: Sequence[Pair], abandoned: Callable[[], bool]) -> list[RouterPair]:
        """Leave out those that are no longer probed."""
        outages: dict[ProbeKey, Outage] = {}
        waiting = {pair.key[0]: [p for p in pairs if p.key[0] == pair.key[0]] for pair in pairs}
        while waiting and not abandoned():
            time.sleep(_STEP_S)
            waiting = {n: own for n, own in waiting.items() if not self._conclude(n, own, outages)}
        probed, messages = self._instruments.counts([pair.key for pair in pairs]), []
        for pair in (pair for pair in pairs if pair.key in outages or pair.key in probed):
            messages.append(RouterPair(network=pair.key[0], a=pair.key[1], b=pair.key[2]))
            if worst := outages.get(pair.key):
                messages[-1].outage_ms, messages[-1].probes_lost = worst.gap_ns / 1e6, worst.lost
                messages[-1].probe_interval_ms = worst.interval_ns / 1e6
        return messages

    def _conclude(self, network: str, pairs: list[Pair], outages: dict[ProbeKey, Outage]) -> bool:
        """Note the outages so far. Return whether nothing more is to be waited for."""
        window, instruments, keys = self._window, self._instruments, [pair.key for pair in pairs]
        end_ns = window.applied_ns + window.settling_ns[network]
        if calm_ns := instruments.calm_from_ns(network):
            end_ns = max(end_ns, min(calm_ns, window.applied_ns + LONGEST_UNREST_NS))
        next_ns = self._blackouts.next_fault_ns(network, window.incident)
        until_ns = min(end_ns, next_ns or end_ns)
        if calm_ns:
            self._blackouts.prolong(window.incident, network, until_ns)
        if (now_ns := time.monotonic_ns()) <= until_ns + instruments.delay_of(keys[:1]):
            return False
        # Where the end moves with the routes, those that were back are measured again.
        asked = [key for key in keys if calm_ns or key not in outages]
        outages.update(instruments.outages(asked, window.fault_ns, window.applied_ns, until_ns))
        dark = (pair for pair in pairs if pair.key not in outages)
        if any(now_ns < self._deadline_ns(pair, until_ns) for pair in dark):
            return False
        self.restless += [network] * (calm_ns > now_ns and not next_ns)
        return True

    def _deadline_ns(self, pair: Pair, until_ns: int) -> int:
        window, (network, a, b) = self._window, pair.key
        patience_ns = _PATIENCE_NS + self._instruments.delay_of([pair.key])
        routing_ns = max(
            3 * window.settling_ns[network], self._instruments.patience_ns(network, a, b)
        )
        return max(window.applied_ns + routing_ns * pair.connected, until_ns) + patience_ns
