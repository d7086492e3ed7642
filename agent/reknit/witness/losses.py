"""Follows the faults without a signal: what runs over each, and how many probes it costs."""

import contextlib
import math
import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from reknit.dataplane.instruments.gaps import LEAST_LOST
from reknit.dataplane.instruments.readings import ProbeCount, ProbeKey, Sighting
from reknit.emulation.platform import Instruments
from reknit.errors import WrongState
from reknit.inputs.specs import FaultSpec
from reknit.model import Embedding, State, VirtualLinkKey
from reknit.records.attribution import Change, Kind
from reknit.records.causes import Strike
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import ActiveFault

_PATIENCE_S = 0.1
"""The injector asks, and must not be kept from its next fault."""


class _InForce(NamedTuple):
    fault: FaultSpec
    strike: Strike
    change: Change
    counted_ns: int
    counts: dict[ProbeKey, ProbeCount]
    later_changes: list[Change]
    """The changes for links that moved onto the impairment later."""


def cut_links(fault: FaultSpec, embeddings: Mapping[str, Embedding]) -> list[VirtualLinkKey]:
    """List the virtual links that a fault inside a network cuts."""
    return [
        (network, link)
        for network, breakage in fault.breaks.items()
        if (embedding := embeddings.get(network))
        for link in breakage.cut_links(embedding.links)
    ]


class Losses:
    """Implements LossCounter."""

    def __init__(
        self, instruments: Instruments, records: Recorder, state: State, rate_scale: float
    ) -> None:
        self._probes, self._networks = instruments.probes, instruments.networks
        self._records, self._state, self._rate_scale = records, state, rate_scale
        self._in_force: dict[int, _InForce] = {}

    def begin(self, fault_id: int, fault: FaultSpec, strike: Strike) -> None:
        """Watch the links that cross what is impaired; for a frozen router, its whole network."""
        if fault_id in self._in_force:
            return
        links, embeddings = self._state.links_over(fault.impaired), dict(self._state.embeddings)
        links += cut_links(fault, embeddings)
        change = self._put_on_record(fault, strike.struck_ns, links, fault.freezes)
        change.fault = fault_id, fault.at_s
        keys: list[ProbeKey] = [*links]
        for network, _ in (each for each in fault.freezes if each[0] in embeddings):
            keys += [(network, link) for link in embeddings[network].routes]
            keys += [pair.key for pair in self._networks.pairs(network)]
        counts = {}
        with contextlib.suppress(WrongState):
            counts = self._probes.counts(keys, _PATIENCE_S, self._networks.delay_of(keys))
        entry = _InForce(fault, strike, change, time.monotonic_ns(), counts, [])
        self._note_pace(self._in_force.setdefault(fault_id, entry), counts)

    def follow(self) -> None:
        """Notice the links that have moved onto a rate limit since, where no probe would."""
        for fault, _, change, _, _, later_changes in list(self._in_force.values()):
            if any(each.rate_bps for each in fault.impairs.values()):
                seen = {key for each in (change, *later_changes) for key in each.links}
                if new := [k for k in self._state.links_over(fault.impaired) if k not in seen]:
                    at_ns = time.monotonic_ns() - 2 * int(_PATIENCE_S * 1e9)
                    later_changes.append(self._put_on_record(fault, at_ns, new, ()))

    def add_losses(self, message: ActiveFault, has_ended: bool = False) -> None:
        if not (entry := self._in_force.get(message.id)):
            return
        if has_ended:
            del self._in_force[message.id]
            for change in (entry.change, *entry.later_changes):
                change.applied_ns = time.monotonic_ns()
        if not (before := entry.counts):
            return
        delay_ns = self._networks.delay_of(before)
        try:
            counts = self._probes.counts([*before], _PATIENCE_S, delay_ns)
        except WrongState:
            return
        self._note_pace(entry, counts)
        pairs = [(now, before[key]) for key, now in counts.items() if now.sent >= before[key].sent]
        sent = sum(now.sent - then.sent for now, then in pairs)
        lost = sent - sum(now.received - then.received for now, then in pairs)
        if delay_ns:  # What has not arrived may be on its way.
            sent = sum(now.due - then.due for now, then in pairs)
            lost = sum(now.due_lost - then.due_lost for now, then in pairs)
        if sent > 0 and entry.counted_ns > self._probes.since_ns:
            message.probes_sent, message.probes_lost = sent, min(sent, max(0, lost))
            message.loss_percent = 100 * message.probes_lost / sent

    def _put_on_record(
        self,
        fault: FaultSpec,
        at_ns: int,
        links: list[VirtualLinkKey],
        routers: Iterable[tuple[str, str]],
    ) -> Change:
        embeddings, names = dict(self._state.embeddings), [n for n, _ in (*links, *routers)]
        names += fault.breaks
        networks = {name: embeddings[name].network for name in names if name in embeddings}
        links = [key for key in links if key[0] in networks]
        change = Change(Kind.DISTURBANCE, at_ns, math.inf, networks, set(links), set(routers))
        if rates_bps := [each.rate_bps for each in fault.impairs.values() if each.rate_bps]:
            for key in links:
                packet_s = 8 * networks[key[0]].mtu / (min(rates_bps) * self._rate_scale)
                change.sightings[key] = Sighting(0, int(1e9 * packet_s), is_throttled=True)
        if fault.may_lose_packets and networks:
            self._records.record.changes.incoming.append(change)
        return change

    def _note_pace(self, entry: _InForce, counts: dict[ProbeKey, ProbeCount]) -> None:
        """Note how long a gap the probes could miss, unless the fault has become an incident."""
        sightings = dict(entry.change.sightings)
        for key, count in counts.items():
            seen = Sighting(count.interval_ns, LEAST_LOST * count.interval_ns)
            if key[0] in entry.change.networks:
                sightings[key] = max(seen, sightings.get(key, seen), key=lambda s: s.unseen_ns)
        entry.change.sightings = {} if entry.strike.incident_id else sightings
