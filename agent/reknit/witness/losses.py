"""Counts the probes that each fault without a signal costs."""

import contextlib
import time
from collections.abc import Callable, Iterable

from reknit.backends.base import Instruments
from reknit.dataplane.instruments.readings import ProbeCount, ProbeKey
from reknit.errors import WrongState
from reknit.inputs.specs import FaultSpec
from reknit.model import Elements, VirtualLinkKey, link_key
from reknit.v1.result_pb2 import ActiveFault

_PATIENCE_S = 0.1
"""The injector asks, and must not be kept from its next fault."""


class Losses:
    """Implements LossCounter."""

    def __init__(
        self,
        instruments: Instruments,
        links_over: Callable[[Elements], list[VirtualLinkKey]],
        links_of: Callable[[str], Iterable[str]],
    ) -> None:
        self._instruments, self._links_over, self._links_of = instruments, links_over, links_of
        self._counted_from: dict[int, tuple[int, dict[ProbeKey, ProbeCount]]] = {}

    def begin(self, fault_id: int, fault: FaultSpec) -> None:
        """Watch the links that cross what is impaired; for a frozen router, its whole network."""
        if fault_id in self._counted_from:
            return
        crossed = frozenset(link_key(a, b) for a, b in fault.impairs if a != b)
        keys: list[ProbeKey] = [*self._links_over(Elements(links=crossed))]
        for network, _ in fault.freezes:
            keys += [(network, link) for link in self._links_of(network)]
            keys += [pair.key for pair in self._instruments.pairs(network)]
        with contextlib.suppress(WrongState):
            counts = self._instruments.counts(keys, _PATIENCE_S, self._instruments.delay_of(keys))
            self._counted_from[fault_id] = time.monotonic_ns(), counts

    def add_losses(self, message: ActiveFault, has_ended: bool = False) -> None:
        began_ns, before = self._counted_from.get(message.id, (0, {}))
        if has_ended:
            self._counted_from.pop(message.id, None)
        if not before:
            return
        delay_ns = self._instruments.delay_of(before)
        try:
            counts = self._instruments.counts([*before], _PATIENCE_S, delay_ns)
        except WrongState:
            return
        pairs = [(now, before[key]) for key, now in counts.items() if now.sent >= before[key].sent]
        sent = sum(now.sent - then.sent for now, then in pairs)
        lost = sent - sum(now.received - then.received for now, then in pairs)
        if delay_ns:  # What has not arrived may be on its way.
            sent = sum(now.due - then.due for now, then in pairs)
            lost = sum(now.due_lost - then.due_lost for now, then in pairs)
        if sent > 0 and began_ns > self._instruments.counting_since_ns:
            message.probes_sent, message.probes_lost = sent, min(sent, max(0, lost))
            message.loss_percent = 100 * message.probes_lost / sent
