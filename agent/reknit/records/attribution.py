"""Decides, afterwards, which fault or repair a gap in traffic belongs to. It reads no clock."""

import bisect
import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from operator import attrgetter

from reknit.dataplane.instruments.readings import ProbeKey, Sighting, Span
from reknit.model import Network, RouterKey, VirtualLinkKey
from reknit.model.routing import usual_links

VALIDATION_NS = 1_000_000_000
"""A flow is back for good once it has run for this long without loss."""
_SLACK_NS, _NEAREST, _KEPT = 1_000_000, 32, 2000
_at = attrgetter("at_ns")


class Kind(Enum):
    FAULT = "an incident whose strike is known"
    FOUND = "an incident that nothing injected, and that is dated by its detection"
    REPAIR = "a repair"
    DISTURBANCE = "a fault without a signal, for as long as it is in force"


@dataclass(eq=False)
class Change:
    """Something that struck or was mended, with what ran over it."""

    kind: Kind
    at_ns: int
    applied_ns: float
    """When the last was done about it. For a disturbance, when it ended."""
    networks: Mapping[str, Network]
    links: Collection[VirtualLinkKey] = ()
    routers: Collection[RouterKey] = ()
    incident: int = 0
    fault: tuple[int, float] | None = None
    """For a disturbance: the id of its fault, and the time at which that struck."""
    held_up_ns: int = 0
    """How long its recovery waited for a processor that was not ours to use."""
    watched_until_ns: dict[str | ProbeKey, float] = field(default_factory=dict)
    """For a network whose routes went on changing, and a flow that went on losing packets."""
    sightings: dict[ProbeKey, Sighting] = field(default_factory=dict)
    _crossings: dict[ProbeKey, bool] = field(default_factory=dict)

    def crosses(self, key: ProbeKey) -> bool:
        """Say whether it lies on a link, or on the usual way of a pair or a flow."""
        if len(key) == 2 or key[0] not in self.networks:
            return key in self.links
        name, a, b = ends = key[:3]
        if ends not in self._crossings:
            self._crossings[ends] = any((name, end) in self.routers for end in (a, b)) or any(
                (name, link) in self.links for link in usual_links(self.networks[name], a, b)
            )
        return self._crossings[ends]

    def calm_ns(self, network: str) -> float:
        """Say when a network's routes have settled."""
        settling_s = self.networks[network].settling_s if network in self.networks else 0
        return max(self.applied_ns + 1e9 * settling_s, self.watched_until_ns.get(network, 0))

    def until_ns(self, key: ProbeKey) -> float:
        """Give the last moment at which it may cost a packet."""
        if len(key) == 2:
            return self.applied_ns
        if len(key) == 3:
            return self.calm_ns(key[0])
        return max(self.calm_ns(key[0]) + VALIDATION_NS, self.watched_until_ns.get(key, 0))

    def has_begun_by(self, span: Span) -> bool:
        """Say whether it came by a gap's start. A repair counts only for packets sent later."""
        last_ns = _sent_ns(span) if self.kind is Kind.REPAIR else span.start_ns
        return self.at_ns <= last_ns + 2 * span.interval_ns + span.stalled_ns + _SLACK_NS

    def may_cause(self, span: Span) -> bool:
        is_there = len(span.key) > 2 or span.key in self.links
        is_in_time = self.at_ns < span.end_ns and _sent_ns(span) <= self.until_ns(span.key)
        return is_there and is_in_time and (self.kind is Kind.FOUND or self.has_begun_by(span))

    def strikes(self, span: Span) -> bool:
        """Say whether it lay in the way of a gap before it was dealt with."""
        is_in_time = self.at_ns < span.end_ns and _sent_ns(span) <= self.applied_ns
        return is_in_time and self.kind is not Kind.DISTURBANCE and self.crosses(span.key)


def _sent_ns(span: Span) -> int:
    return span.start_ns - span.transit_ns


class Changes:
    """The changes in the order of their times, for all networks and for each."""

    def __init__(self) -> None:
        self.incoming = deque[Change]()
        """Any thread may add to it, without a lock. See `sort_in`."""
        self.all: list[Change] = []
        self.most_kept: float = _KEPT
        self._of: dict[str, list[Change]] = {}

    def sort_in(self) -> None:
        while self.incoming:
            change = self.incoming.popleft()
            for changes in (self.all, *(self._of.setdefault(n, []) for n in change.networks)):
                bisect.insort(changes, change, key=_at)
        while len(self.all) > self.most_kept:
            for network in self.all.pop(0).networks:
                del self._of[network][0]
                if not self._of[network]:
                    del self._of[network]

    def owner(self, span: Span) -> Change | None:
        """Find a gap's cause: a change on its path, or else one whose routes were settling."""
        fitting = [each for each in self._near(span.key[0], span.start_ns) if each.may_cause(span)]
        begun = [each for each in reversed(fitting) if each.has_begun_by(span)]
        found = [each for each in fitting if not each.has_begun_by(span)]
        striking = (each for each in (*begun, *found) if each.strikes(span))
        return next(striking, next(iter((*begun, *found)), None))

    def share(self, change: Change, span: Span) -> Span | None:
        """Give what counts for a change of a gap: the time after it, and its own packets.

        Packets are divided by time among the faults that kept it dark, so none counts twice.
        """
        owner = self.owner(span)
        if span.key[0] not in change.networks:
            return span if owner is None and self._has_come_last(change, span) else None
        if not (change is owner or change.strikes(span)):
            return None
        if change.kind is Kind.REPAIR and owner and owner.at_ns > change.at_ns:
            return None
        later = [each for each in self._prolonging(span) if each is not owner]
        if change is owner:
            return span._replace(lost=span.lost - _lost_after(span, later[:1]))
        if change.has_begun_by(span):
            return span._replace(lost=0)
        later = later[later.index(change) :] if change in later else []
        lost = _lost_after(span, later[:1]) - _lost_after(span, later[1:2])
        return span._replace(start_ns=max(span.start_ns, change.at_ns), lost=lost)

    def following(self, change: Change, network: str) -> Change | None:
        """Give the next change to a network; for a bystander, the next to any."""
        changes = self._of.get(network, []) if network in change.networks else self.all
        position = bisect.bisect_right(changes, change.at_ns, key=_at)
        return changes[position] if position < len(changes) else None

    def is_busy(self, key: ProbeKey, at_ns: int) -> bool:
        """Say whether a flow was still getting over an incident or a repair of its own network."""
        near = (each for each in self._near(key[0], at_ns) if each.kind is not Kind.DISTURBANCE)
        return any(each.at_ns <= at_ns < each.until_ns(key) for each in near)

    def _near(self, network: str, at_ns: int) -> Sequence[Change]:
        changes = self._of.get(network, [])
        position = bisect.bisect_right(changes, at_ns, key=_at)
        return changes[max(0, position - _NEAREST) : position + _NEAREST]

    def _prolonging(self, span: Span) -> Iterator[Change]:
        changes = self._of.get(span.key[0], [])
        first, last = (bisect.bisect(changes, ns, key=_at) for ns in (span.start_ns, span.end_ns))
        for each in changes[first:last]:
            if each.incident and each.strikes(span) and not each.has_begun_by(span):
                yield each

    def _has_come_last(self, change: Change, span: Span) -> bool:
        following = self.following(change, span.key[0])
        is_overtaken = following is not None and following.has_begun_by(span)
        return change.may_cause(span) and change.has_begun_by(span) and not is_overtaken


def _lost_after(span: Span, changes: Sequence[Change]) -> int:
    return sum(math.floor(span.lost * (span.end_ns - c.at_ns) / span.length_ns) for c in changes)
