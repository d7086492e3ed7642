"""What the controller held to be up during a run, so that darkness can be held against it."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from reknit.dataplane.instruments.readings import ProbeKey, Span
from reknit.model import Embedding
from reknit.model.routing import first_links, links_at, routed_way
from reknit.records.spells import Spells


class _Belief(NamedTuple):
    known_ns: int
    """What it takes to be down counts from when the failure was seen."""
    applied_ns: int
    """What it takes to be up counts from when that was installed."""
    embedding: Embedding


def is_believed_up(embedding: Embedding, key: ProbeKey) -> bool:
    if len(key) == 2:
        return embedding.passes_traffic(key[1])
    _, a, b, *_ = key
    if a not in embedding.hosts or b not in embedding.hosts:
        return False
    routers = embedding.network.routers
    if embedding.reroutes or all(each.workload.routing != "static" for each in routers.values()):
        return a == b or b in first_links(embedding.live_links_at(), a)
    every_link = links_at(routers, embedding.links.values())
    ways = routed_way(every_link, a, b), routed_way(every_link, b, a)
    return all(way is not None and all(map(embedding.passes_traffic, way)) for way in ways)


class Beliefs:
    def __init__(self) -> None:
        self._history: defaultdict[str, list[_Belief]] = defaultdict(list)
        self._down: dict[ProbeKey, Spells] = {}

    def note(self, embeddings: Mapping[str, Embedding], known_ns: int | None) -> None:
        now_ns = time.monotonic_ns()
        for name, embedding in embeddings.items():
            if not (history := self._history[name]) or history[-1].embedding is not embedding:
                history.append(_Belief(known_ns or now_ns, now_ns, embedding))

    def unexpected_ns(self, span: Span) -> float:
        """Give the longest part of a darkness in which it was believed up. Ask after the run."""
        if span.key not in self._down:
            self._down[span.key] = self._spells_down(span.key)
        parts = self._down[span.key].outside(span.start_ns, span.end_ns)
        # A part has one edge less that is in doubt by a probe interval, or none.
        return max(
            (
                end - start - span.interval_ns * ((start, end) != (span.start_ns, span.end_ns))
                for start, end in parts
            ),
            default=0,
        )

    def _spells_down(self, key: ProbeKey) -> Spells:
        spells, since_ns = Spells(math.inf), None
        for belief in self._history[key[0]]:
            if not is_believed_up(belief.embedding, key):
                since_ns = since_ns or belief.known_ns
            elif since_ns:
                spells.add(since_ns, belief.applied_ns)
                since_ns = None
        if since_ns:
            spells.add(since_ns, 2**63)
        return spells
