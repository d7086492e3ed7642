"""The outage that the model gives for an incident. It reads no clock and no packet."""

from collections.abc import Container

from reknit.control.reach import Reach
from reknit.control.recovery import Response
from reknit.dataplane.forwarding.lags import Lag
from reknit.inputs.specs import TestbedSpec
from reknit.model import Elements, Embedding, State, link_key, links_along
from reknit.model.embedding import Walk, walks
from reknit.records.causes import Poll
from reknit.v1.result_pb2 import Incident


def _no_lag(link: str | None, host: str) -> float:
    return 0.0


class Predictor:
    def __init__(self, spec: TestbedSpec, state: State, reach: Reach | None) -> None:
        self._spec, self._state, self._substrate, self._reach = spec, state, spec.substrate, reach

    def predict(self, incident: Incident, poll: Poll, response: Response) -> None:
        """Fill in the predicted outages, for the same links as the measured ones."""
        spec, reach, failed = self._spec, self._reach, poll.failed
        fixed_ms = spec.control_delay_ms + spec.processing_ms
        if spec.detection and failed & poll.unheard:
            fixed_ms += 1000 * spec.detection.time_s
        pairs = zip(response.before, response.after, strict=True)
        changes = {before.name: (before, after) for before, after in pairs}
        for link in incident.links:
            if not (link.restored or link.restored_mbps or link.rerouted):
                continue
            link.predicted_outage_ms = fixed_ms
            if self._substrate.has_delay:
                before, now = changes[link.network]
                if now.passes_traffic(link.name):
                    lag = reach.of_alarm(failed, before) if reach else _no_lag
                else:
                    now = self._state.embeddings[link.network]
                    lag = reach.of_commands(response.news_ms) if reach else _no_lag
                way_ms = self._way_ms(link.name, failed, before, now, lag)
                link.predicted_outage_ms = max(0, fixed_ms + way_ms)
            incident.predicted_outage_ms = max(
                incident.predicted_outage_ms, link.predicted_outage_ms
            )

    def _way_ms(
        self, name: str, failed: Elements, before: Embedding, now: Embedding, lag: Lag
    ) -> float:
        """Add the signal to the sender and the new path, less the last leg, for the worse way."""
        link, substrate = now.links[name], self._substrate
        routers = before.hosts if name not in before.routes else (link.a, link.b)
        dead = {before.hosts.get(r) for r in routers if (before.name, r) in failed.routers}
        new_ms = max(map(substrate.delay_along, walks(now, name, substrate)), default=0)
        old = walks(before, name, substrate)
        broken = [w for w in old if dead or not failed.links.isdisjoint(links_along(w))] or old
        return new_ms + max(
            lag(name, now.hosts[sender])
            - min((self._last_leg_ms(walk[::step], failed, dead) for walk in broken), default=0)
            for sender, step in ((link.a, 1), (link.b, -1))
        )

    def _last_leg_ms(self, walk: Walk, failed: Elements, dead: Container[str | None]) -> float:
        """Say how long packets that have passed the last break go on arriving."""
        start = len(walk) - 1
        while start and not (
            walk[start] in dead or link_key(*walk[start - 1 : start + 1]) in failed.links
        ):
            start -= 1
        return self._substrate.delay_along(walk[start:])
