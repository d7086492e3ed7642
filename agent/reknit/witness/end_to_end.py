"""Takes an incident's outages between routers from the record, once their routing has settled."""

import time
from collections.abc import Callable, Sequence

from reknit.backends.base import Instruments, Pair
from reknit.dataplane.instruments.readings import Outage, ProbeKey
from reknit.records.blackouts import BlackoutLog, Window
from reknit.v1.result_pb2 import RouterPair

_STEP_S = 0.02
_PATIENCE_NS = 1_000_000_000


class PairWatch:
    """Darkness that begins after a network's next incident is that one's, and no other change's."""

    def __init__(self, instruments: Instruments, blackouts: BlackoutLog, window: Window) -> None:
        self._instruments, self._blackouts, self._window = instruments, blackouts, window

    def measure(self, pairs: Sequence[Pair], abandoned: Callable[[], bool]) -> list[RouterPair]:
        """Leave out those that are no longer probed."""
        window, waiting, outages = self._window, list(pairs), dict[ProbeKey, Outage]()
        while waiting and not abandoned():
            time.sleep(_STEP_S)
            for network in dict.fromkeys(pair.key[0] for pair in waiting):
                keys = [pair.key for pair in waiting if pair.key[0] == network]
                crossing_ns = self._instruments.delay_of(keys[:1])
                if (until_ns := self._end_ns(network)) + crossing_ns < time.monotonic_ns():
                    times = window.fault_ns, window.applied_ns, until_ns
                    outages.update(self._instruments.outages(keys, *times))
            waiting = [p for p in waiting if p.key not in outages and self._is_worth_waiting(p)]
        probed, messages = self._instruments.counts([pair.key for pair in pairs]), []
        for pair in (pair for pair in pairs if pair.key in outages or pair.key in probed):
            messages.append(RouterPair(network=pair.key[0], a=pair.key[1], b=pair.key[2]))
            if worst := outages.get(pair.key):
                messages[-1].outage_ms, messages[-1].probes_lost = worst.gap_ns / 1e6, worst.lost
                messages[-1].probe_interval_ms = worst.interval_ns / 1e6
        return messages

    def _end_ns(self, network: str) -> int:
        window = self._window
        end_ns = window.applied_ns + window.settling_ns[network]
        return min(end_ns, self._blackouts.next_fault_ns(network, window.incident) or end_ns)

    def _is_worth_waiting(self, pair: Pair) -> bool:
        window = self._window
        patience_ns = _PATIENCE_NS + 3 * window.settling_ns[pair.key[0]] * pair.connected
        patience_ns += self._instruments.delay_of([pair.key])
        return time.monotonic_ns() - window.applied_ns < patience_ns
