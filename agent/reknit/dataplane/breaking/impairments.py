"""Loss, a lower rate and delay, applied where a link enters the node at its far end.

Loss is a filter. For the rest, frames are led through wires, one after the other. So the link's
own classes are never touched, and clearing leaves no trace.
"""

import contextlib
import errno
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from reknit.dataplane import filters, shaping
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.dataplane.wires import Wire, Wires
from reknit.errors import WrongState
from reknit.kernel import messages
from reknit.kernel.netlink import Batch
from reknit.limits import LONGEST_DELAY_MS
from reknit.model import Direction, Impairment, LinkKey, link_key

_LOSS_RANK, _WIRE_RANK = 1, 2
_DRAIN_S = 0.5
_ANY_BATCH = 0xFFFF
_NONE = Impairment()


def both_ways(links: Iterable[LinkKey]) -> list[Direction]:
    return [direction for a, b in links for direction in ((a, b), (b, a))]


class Impairments:
    """Any thread may call it."""

    def __init__(
        self, wires: Wires, delays: Delays, after: Callable[[float, Callable[[], None]], None]
    ) -> None:
        self._wires, self._underlay, self._delays, self._after = (
            wires,
            wires.underlay,
            delays,
            after,
        )
        self._chains: dict[Direction, dict[str, Wire]] = {}
        """The wires of each stage, in the order in which frames cross them."""
        self._lasting: dict[Direction, Impairment] = {}
        self._present: dict[Direction, Impairment] = {}
        self._losses: dict[Direction, float] = {}
        self._former: Counter[tuple[Direction, float]] = Counter()
        """Longer delays that have ended, and whose frames may still be on their way."""
        self._struck: set[LinkKey] = set()
        self._changing = threading.RLock()
        self.added_ms = 0.0
        """A bound on what impairments add to the delay of any path."""
        self.ways_out: defaultdict[str, dict[int, int]] = defaultdict(dict)
        """By node and interface: where arrivals come out of the link's own delay."""
        self.on_delays: Callable[[Mapping[Direction, float]], None] = lambda longest_ms: None

    def swallows(self, nodes: Sequence[str]) -> bool:
        """Say whether a path loses every packet, in one direction at least."""
        hops = (*pairwise(nodes), *pairwise(reversed(nodes)))
        return any(self._losses.get(hop) == 1 for hop in hops)

    def along(self, nodes: Sequence[str]) -> list[Impairment]:
        return [self._present.get(hop, _NONE) for hop in pairwise(nodes)]

    def delay_links(self) -> None:
        """Give each link the delay that it has for good."""
        for (a, b), link in self._underlay.substrate.links.items():
            own = Impairment(delay_ms=link.delay_ms or 0, jitter_ms=link.jitter_ms)
            if own.delay_ms > LONGEST_DELAY_MS:
                limit = f"packets can be delayed by {LONGEST_DELAY_MS:,} at most"
                raise WrongState(f"link {a}-{b} has a delay_ms of {own.delay_ms:g}, and {limit}")
            if own.delays:
                self._lasting[a, b] = self._lasting[b, a] = own
        self.apply(dict.fromkeys(self._lasting, _NONE))
        for direction in self._lasting:
            way_out = self._chains[direction]["delay"].way_out
            self.ways_out[direction[1]][self._entry(direction)] = way_out.index

    def apply(self, wanted: Mapping[Direction, Impairment]) -> None:
        """Lay all wires first, so that the switch-over is at nearly one instant."""
        with self._changing:
            settings = {
                direction: replace(each, loss=0) | self._lasting.get(direction, _NONE)
                for direction, each in wanted.items()
            }
            changes = {
                d: each for d, each in settings.items() if each != self._present.get(d, _NONE)
            }
            if changes:
                self._note_delays(changes)
            batch = Batch()
            for direction, each in changes.items():
                self._rewire(direction, each, batch)
            silenced = [d for d, each in wanted.items() if each.loss == 1 != self._losses.get(d)]
            for direction, each in wanted.items():
                self._set_loss(direction, each.loss, batch)
            with self._emptying(silenced):
                batch.commit([errno.ENODEV])

    @contextlib.contextmanager
    def cutting(self, links: Iterable[LinkKey]) -> Iterator[None]:
        """Lose what is on links that are being cut."""
        with self._changing:
            delayed = [(a, b) for a, b in links if {(a, b), (b, a)} & self._chains.keys()]
            self._struck.update(delayed)
            with self._emptying(both_ways(delayed)):
                yield

    def note_carriers(self, failed: frozenset[LinkKey], repaired: frozenset[LinkKey]) -> None:
        """Do the same for links that were found cut by hand."""
        if self._chains or self._struck:
            with self._changing, self._emptying(both_ways(failed - repaired - self._struck)):
                self._struck -= failed | repaired

    @contextlib.contextmanager
    def _emptying(self, directions: Iterable[Direction]) -> Iterator[None]:
        chains = [self._chains[each] for each in directions if each in self._chains]
        delaying = [wire for chain in chains for stage, wire in chain.items() if stage != "rate"]
        if delaying:
            self._delays.delayer.cut(delaying)
        try:
            yield
            for wire in (chain["rate"] for chain in chains if "rate" in chain):
                emptied = shaping.empty_link(wire.way_in.index, *self._rate_of(wire.direction))
                self._underlay.netlink(wire.node).send(emptied, ALREADY_GONE)
        finally:
            if delaying:
                self._delays.delayer.rejoin(delaying)

    def _set_loss(self, direction: Direction, loss: float, batch: Batch) -> None:
        netlink, index = self._underlay.netlink(direction[1]), self._entry(direction)
        if loss:
            drops = filters.encode_verdict(filters.by_chance(loss))
            batch.add(netlink, filters.set_filter(index, filters.INGRESS, _LOSS_RANK, 1, drops))
            self._losses[direction] = loss
        elif self._losses.pop(direction, None):
            batch.add(netlink, filters.delete_filter(index, filters.INGRESS, _LOSS_RANK))

    def _rewire(self, direction: Direction, settings: Impairment, batch: Batch) -> None:
        underlay, (sender, node) = self._underlay, direction
        before, old = self._present.get(direction, _NONE), dict(self._chains.get(direction, {}))
        self._present[direction], chain = settings, dict[str, Wire]()
        if settings.rate_bps:
            wire = chain["rate"] = old.get("rate") or self._wires.lay(direction)
            shape = shaping.limit_link if "rate" in old else shaping.shape_link
            underlay.netlink(node).send(shape(wire.way_in.index, *self._rate_of(direction)))
        if settings.delays:
            delayer = self._delays.delayer
            for stage, part in delayer.stages(settings).items():
                chain[stage] = old.get(stage) or delayer.lay(direction)
                delayer.set(chain[stage], part)
        if (packets := self._batch(direction, settings)) != self._batch(direction, before):
            limit = messages.limit_batches(underlay.ports[direction].index, packets)
            batch.add(underlay.netlink(sender), limit)
        entry = self._entry(direction)
        batch.add(underlay.netlink(node), *_relink(entry, [*old.values()], [*chain.values()]))
        self._chains[direction] = chain
        if not chain:
            del self._chains[direction], self._present[direction]
        drain_s = _DRAIN_S + (before.longest_ms + underlay.queue_ms(direction)) / 1000
        for stage in old.keys() - chain.keys():
            pull = self._wires.pull if stage == "rate" else self._delays.delayer.pull
            self._after(drain_s, partial(pull, old[stage]))

    def _rate_of(self, direction: Direction) -> tuple[int, float]:
        rate_bps = self._present[direction].rate_bps or 0
        return self._underlay.scaled(rate_bps), self._underlay.queue_ms(direction)

    def _batch(self, direction: Direction, settings: Impairment) -> int:
        """Say how many packets may share a header, and so a lot, as they leave for the link."""
        if settings.reorder or settings.duplicate:
            return 1
        if not settings.rate_bps:
            return _ANY_BATCH
        underlay = self._underlay
        return shaping.packets_a_batch(
            underlay.scaled(settings.rate_bps), underlay.queue_ms(direction)
        )

    def _note_delays(self, changes: Mapping[Direction, Impairment]) -> None:
        for direction, settings in changes.items():
            if (former_ms := self._present.get(direction, _NONE).longest_ms) > settings.longest_ms:
                self._former[direction, former_ms] += 1
                self._after(
                    _DRAIN_S + former_ms / 1000, partial(self._drained, direction, former_ms)
                )
        self._announce({**self._present, **changes})

    def _drained(self, direction: Direction, former_ms: float) -> None:
        with self._changing:
            self._former -= Counter([(direction, former_ms)])
            self._announce(self._present)

    def _announce(self, settings: Mapping[Direction, Impairment]) -> None:
        # The least of a nanosecond marks a direction whose frames cross the line, without delay.
        longest_ms = {d: each.longest_ms or 1e-6 for d, each in settings.items() if each.delays}
        for direction, former_ms in self._former:
            longest_ms[direction] = max(former_ms, longest_ms.get(direction, 0))
        added_ms = defaultdict[LinkKey, float](float)
        for direction, ms in longest_ms.items():
            key, own_ms = link_key(*direction), self._lasting.get(direction, _NONE).longest_ms
            added_ms[key] = max(added_ms[key], ms - own_ms)
        self.added_ms = sum(added_ms.values())
        self.on_delays(longest_ms)

    def _entry(self, direction: Direction) -> int:
        sender, node = direction
        return messages.LOOPBACK if sender == node else self._underlay.ports[node, sender].index


def _relink(entry: int, old: Sequence[Wire], new: Sequence[Wire]) -> Iterator[bytes]:
    """Lead frames through the new wires, the last first. One that is given up drains as before."""

    def onward(wires: Sequence[Wire]) -> dict[int, int | None]:
        exits = [entry, *(wire.way_out.index for wire in wires)]
        return dict(zip(exits, [*(wire.way_in.index for wire in wires), None], strict=True))

    before = onward(old)
    for index, following in reversed(onward(new).items()):
        if following == before.get(index):
            continue
        if following is None:
            yield filters.delete_filter(index, filters.INGRESS, _WIRE_RANK)
        else:
            leads = filters.encode(filters.EVERYTHING, filters.redirect(following))
            yield filters.set_filter(index, filters.INGRESS, _WIRE_RANK, 1, leads)
