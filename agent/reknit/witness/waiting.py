"""Waits until the record holds all that an incident or a repair has cost."""

import contextlib
import math
import time
from collections.abc import Collection, Sequence

from reknit.dataplane.instruments.readings import Pair, ProbeKey, Sighting
from reknit.emulation.platform import Instruments
from reknit.errors import WrongState
from reknit.records.attribution import VALIDATION_NS, Change
from reknit.records.flow_track import FlowTrack
from reknit.records.impacts import Impact
from reknit.records.recorder import Recorder

LONGEST_SETTLING_NS = 45_000_000_000
"""For so long an incident stays open while traffic flows, but routes are held or changing."""
_PATIENCE_NS, _FLOW_PATIENCE_NS = 1_000_000_000, 2_000_000_000
"""For what stays dark. It decides only when the figures are first given."""
_SILENCE_NS = 5_000_000_000
"""For what shows neither as dark nor as back."""
_LONGEST_BACKOFF_NS = 30_000_000_000


class TrafficWait:
    """The wait for one incident's or repair's traffic. Only the sweeper's thread calls it."""

    def __init__(
        self,
        instruments: Instruments,
        records: Recorder,
        change: Change,
        restored: Collection[ProbeKey] = (),
        pairs: Sequence[Pair] = (),
    ) -> None:
        """Links that were `restored` are waited for; the others only until they show as dark."""
        self._probes, self._networks = instruments.probes, instruments.networks
        self._records, self._record = records, records.record
        self.change, self._restored = change, restored
        self._links: list[ProbeKey] = list(change.links) if change.incident else []
        self._pairs = list(pairs)
        self._crossed_ns = change.applied_ns + instruments.networks.delay_of(self._links)
        """Until then probes may arrive on the old paths, even after the first on the new."""
        self.tracks: list[FlowTrack] | None = None if instruments.probes.has_flows else []
        self._flows: list[FlowTrack] = []
        self.unsettled: list[str] = []
        """The networks whose routes had not settled when they were measured."""

    @property
    def awaits_restored_links(self) -> bool:
        return any(key in self._restored for key in self._links)

    @property
    def awaits_probes(self) -> bool:
        return bool(self._links or self._pairs)

    @property
    def is_over(self) -> bool:
        return not (self.awaits_probes or self._flows or self.tracks is None)

    def follow_links(self, now_ns: int) -> None:
        if self._links and now_ns >= self._crossed_ns:
            self._confirm(self._links, 0)
            self._links = [
                key
                for key in self._links
                if self._awaits(key, self._crossed_ns + _PATIENCE_NS * (key in self._restored))
            ]

    def follow_routes(self, now_ns: int) -> None:
        """Stop waiting for the pairs and flows whose outcome is known. Call it after a sweep."""
        change = self.change
        for network in change.networks:
            following = self._record.changes.following(change, network)
            next_ns = following.at_ns if following and following.incident else math.inf
            if calm_ns := self._networks.calm_from_ns(network):
                last_ns = min(next_ns, change.applied_ns + LONGEST_SETTLING_NS)
                change.watched_until_ns[network] = min(calm_ns, last_ns)
            until_ns = int(min(change.calm_ns(network), next_ns))
            own = [pair for pair in self._pairs if pair.key[0] == network]
            if own and now_ns > until_ns + self._networks.delay_of([own[0].key]):
                # Where the end moves with the routes, those that were back are asked again.
                for pair in own if calm_ns else ():
                    change.sightings.pop(pair.key, None)
                self._confirm([pair.key for pair in own], until_ns)
                if not any(self._awaits(p.key, self._deadline_ns(p, until_ns)) for p in own):
                    self._pairs = [pair for pair in self._pairs if pair.key[0] != network]
                    self.unsettled += [network] * (now_ns < calm_ns and next_ns == math.inf)
        if self.tracks is None and self._record.now_ns > change.at_ns:
            self.tracks = self._records.flows.running_at(change.at_ns)
            self._flows = list(self.tracks)
        with self._records.lock:
            self._flows = [track for track in self._flows if self._awaits_flow(track, now_ns)]

    def _confirm(self, keys: Sequence[ProbeKey], until_ns: int) -> None:
        change = self.change
        with contextlib.suppress(WrongState):  # The record will show that it went unwatched.
            asked = [key for key in keys if key not in change.sightings]
            seen = self._probes.confirm(asked, change.at_ns, int(change.applied_ns), until_ns)
            with self._records.lock:
                change.sightings |= seen

    def _awaits(self, key: ProbeKey, deadline_ns: float) -> bool:
        record, change = self._record, self.change
        with self._records.lock:
            if key in change.sightings:
                return False
            if record.now_ns < change.applied_ns:
                return not self._is_given_up(deadline_ns)
            watches = record.watches(key)
            watched = next((each for each in watches if each.until_ns > change.at_ns), None)
            if watched is None:  # Its network is not up yet, or is gone.
                return False
            if record.going_on(key):
                return record.now_ns < deadline_ns
            if watched.until_ns == math.inf and not self._is_given_up(deadline_ns):
                return watched.since_ns <= change.applied_ns
            if len(key) == 2 and not record.spans(key, change.at_ns):
                unseen_ns = min(watched.until_ns, record.now_ns) - change.at_ns
                change.sightings[key] = Sighting(0, int(unseen_ns))
            return False

    def _is_given_up(self, deadline_ns: float) -> bool:
        return time.monotonic_ns() > deadline_ns + _SILENCE_NS

    def _deadline_ns(self, pair: Pair, until_ns: int) -> float:
        change, (network, a, b) = self.change, pair.key
        settling_ns = change.calm_ns(network) - change.applied_ns
        routing_ns = max(3 * settling_ns, self._networks.patience_ns(network, a, b))
        patience_ns = _PATIENCE_NS + self._networks.delay_of([pair.key])
        return max(change.applied_ns + routing_ns * pair.connected, until_ns) + patience_ns

    def _awaits_flow(self, track: FlowTrack, now_ns: int) -> bool:
        change, key = self.change, track.order.probe_key
        impact = Impact(self._record, track, change)
        while not impact.is_dark and impact.quiet_ns > change.until_ns(key):
            change.watched_until_ns[key] = impact.quiet_ns
            impact = Impact(self._record, track, change)
        # What it suffers may be of a failure that is not yet an incident.
        if (self._records.unanswered_ns or math.inf) < impact.until_ns:
            return not track.latest.is_last
        return not impact.is_complete and now_ns < self._flow_deadline_ns(track, impact.is_dark)

    def _flow_deadline_ns(self, track: FlowTrack, is_dark: bool) -> float:
        change, order = self.change, track.order
        calm_ns = change.calm_ns(order.network) + self._probes.delay_ns()
        # A slow flow takes long to show a loss.
        patience_ns = _FLOW_PATIENCE_NS + min(VALIDATION_NS, 24 * order.interval_ns)
        if not is_dark:
            return change.until_ns(order.probe_key) + patience_ns + _SILENCE_NS
        if order.network not in change.networks:
            return calm_ns + patience_ns
        patience_ns += 2 * (calm_ns - change.applied_ns)
        if order.flow.is_tcp:  # It doubles its wait each time, so it may wait as long again.
            patience_ns += min(_LONGEST_BACKOFF_NS, change.applied_ns - track.latest.settled_ns)
        routing_ns = self._networks.patience_ns(order.network, *order.routers)
        return max(calm_ns + patience_ns, change.applied_ns + routing_ns)
