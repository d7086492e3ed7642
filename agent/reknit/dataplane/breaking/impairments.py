"""Loss, a lower rate and delay, of each direction of a link.

Loss is a filter where the link enters its far node. For a rate, and for netem, frames are led
through veths there. So the link's own classes are never touched, and clearing leaves no trace.
"""

import contextlib
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.delay.line import DelayLine
from reknit.dataplane.traffic_control import filters, shaping
from reknit.dataplane.traffic_control.ingress import IngressVeth, IngressVeths
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.errors import WrongState
from reknit.kernel import messages
from reknit.kernel.netlink import Batch
from reknit.limits import LONGEST_DELAY_MS
from reknit.model import Direction, Impairment, LinkKey, link_key

_LOSS_RANK, _VETH_RANK = 1, 2
_DRAIN_S = 0.5
_ANY_BATCH = 0xFFFF
_NONE = Impairment()


class Impairments:
    """Sets and clears the impairments of links. Any thread may call it."""

    def __init__(
        self,
        veths: IngressVeths,
        delays: Delays,
        after: Callable[[float, Callable[[], None]], None],
        on_delays: Callable[[Mapping[Direction, float]], None] | None,
    ) -> None:
        self._veths, self._underlay, self._delays = veths, veths.underlay, delays
        self._after, self._on_delays = after, on_delays
        self._chains: dict[Direction, dict[str, IngressVeth]] = {}
        """The veths of each stage, in the order in which frames cross them."""
        self._lasting: dict[Direction, Impairment] = {}
        self._present: dict[Direction, Impairment] = {}
        self._losses: dict[Direction, float] = {}
        self._former: Counter[tuple[Direction, float]] = Counter()
        """Longer delays that have ended, and whose frames may still be on their way."""
        self._struck: set[LinkKey] = set()
        self._changing = threading.RLock()
        self.added_ms = 0.0
        """A bound on what impairments add to the delay of any path."""
        self._stays_prepared = False
        self._underlay.on_new_mtu = self._resize_queues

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

    def prepare_delay(self, for_good: bool) -> None:
        with self._changing:
            self._stays_prepared |= for_good
            if isinstance(delayer := self._delays.choose(), DelayLine):
                delayer.prepare()

    def apply(self, wanted: Mapping[Direction, Impairment]) -> None:
        """Set these impairments. Veths are created first, so all change at nearly one instant."""
        with self._changing:
            settings = {
                direction: replace(each, loss=0) | self._lasting.get(direction, _NONE)
                for direction, each in wanted.items()
            }
            changes = {
                d: each for d, each in settings.items() if each != self._present.get(d, _NONE)
            }
            if any(each.delays for each in changes.values()):
                self._delays.choose()
            if changes and self._delays.chosen:
                self._note_delays(changes)
            batch, silenced = Batch(), list[Direction]()
            for direction, each in changes.items():
                self._set_stages(direction, each, batch)
            for direction, each in wanted.items():
                if each.loss != self._losses.get(direction, 0):
                    self._set_loss(direction, each.loss, batch)
                    silenced += [direction] * (each.loss == 1)
            batch.commit(ALREADY_GONE)
            self._empty_queues(silenced)
            if silenced and self._delays.chosen:
                self._delays.chosen.rejoin(silenced)

    @contextlib.contextmanager
    def cutting(self, links: frozenset[LinkKey]) -> Iterator[None]:
        """Lose what is on links that are being cut."""
        with self._changing:
            self._struck |= links if self._present else set()
            with self._emptying(links):
                yield

    def note_carriers(self, failed: frozenset[LinkKey], repaired: frozenset[LinkKey]) -> None:
        """Do the same for links that were found cut by hand."""
        if self._present or self._struck:
            with self._changing, self._emptying(failed - repaired - self._struck):
                self._struck -= failed | repaired

    @contextlib.contextmanager
    def _emptying(self, links: Iterable[LinkKey]) -> Iterator[None]:
        directions = [way for a, b in (links if self._present else ()) for way in ((a, b), (b, a))]
        delayer = self._delays.chosen if directions else None
        if delayer:
            delayer.cut(directions)
        try:
            yield
            self._empty_queues(directions)
        finally:
            if delayer:
                delayer.rejoin(directions)

    def _empty_queues(self, directions: Iterable[Direction]) -> None:
        for direction in directions:
            if veth := self._chains.get(direction, {}).get("rate"):
                rate = self._rate_of(direction, self._present[direction])
                emptied = shaping.empty_link(veth.way_in.index, *rate)
                self._underlay.netlink(veth.node).send(emptied, ALREADY_GONE)

    def _resize_queues(self, link: LinkKey) -> None:
        """Fit a lower rate's queue, and the batches that enter it, to the link's largest packet."""
        with self._changing:
            underlay, batch = self._underlay, Batch()
            for direction in (link, (link[1], link[0])):
                if veth := self._chains.get(direction, {}).get("rate"):
                    rate = veth.way_in.index, *self._rate_of(direction, self._present[direction])
                    shape = *shaping.limit_link(*rate), *shaping.yield_tests(*rate[:3])
                    batch.add(underlay.netlink(veth.node), *shape)
                    packets = self._batch(direction, self._present[direction])
                    limit = messages.limit_batches(underlay.ports[direction].index, packets)
                    batch.add(underlay.netlink(direction[0]), limit)
            batch.commit(ALREADY_GONE)

    def _set_loss(self, direction: Direction, loss: float, batch: Batch) -> None:
        netlink, index = self._underlay.netlink(direction[1]), self._entry(direction)
        delayer, was_silent = self._delays.chosen, self._losses.pop(direction, 0) == 1
        drops_later = bool(delayer and delayer.silence(direction, loss == 1, batch))
        if loss:
            drops = filters.encode_verdict(filters.by_chance(loss, drops_later))
            batch.add(netlink, filters.set_filter(index, filters.INGRESS, _LOSS_RANK, 1, drops))
            self._losses[direction] = loss
        else:
            batch.add(netlink, filters.delete_filter(index, filters.INGRESS, _LOSS_RANK))
        if was_silent and delayer:
            self._after(_DRAIN_S, self._release_if_unused)

    def _set_stages(self, direction: Direction, settings: Impairment, batch: Batch) -> None:
        underlay, (sender, node) = self._underlay, direction
        before, old = self._present.get(direction, _NONE), dict(self._chains.get(direction, {}))
        self._present[direction], chain = settings, dict[str, IngressVeth]()
        if settings.rate_bps:
            veth = chain["rate"] = old.get("rate") or self._veths.create(direction)
            shape = shaping.limit_link if "rate" in old else shaping.shape_link
            rate = veth.way_in.index, *self._rate_of(direction, settings)
            underlay.netlink(node).send([*shape(*rate), *shaping.yield_tests(*rate[:3])])
        if (settings.delays or before.delays) and (delayer := self._delays.chosen):
            if isinstance(delayer, DelayLine):
                delayer.set(direction, replace(settings, rate_bps=None), batch)
            else:
                chain |= delayer.set(direction, replace(settings, rate_bps=None), old)
        if (packets := self._batch(direction, settings)) != self._batch(direction, before):
            limit = messages.limit_batches(underlay.ports[direction].index, packets)
            batch.add(underlay.netlink(sender), limit)
        entry = self._entry(direction)
        batch.add(underlay.netlink(node), *_relink(entry, [*old.values()], [*chain.values()]))
        self._chains[direction] = chain
        if settings == _NONE:
            del self._chains[direction], self._present[direction]
        drain_s = _DRAIN_S + (before.longest_ms + underlay.queue_ms(direction)) / 1000
        for stage in old.keys() - chain.keys():
            self._after(drain_s, partial(self._veths.delete, old[stage]))

    def _rate_of(self, direction: Direction, settings: Impairment) -> tuple[int, float, int]:
        underlay, rate_bps = self._underlay, settings.rate_bps or 0
        return underlay.scaled(rate_bps), underlay.queue_ms(direction), underlay.mtu_on(direction)

    def _batch(self, direction: Direction, settings: Impairment) -> int:
        """Say how many packets may share a header, and so a lot, as they leave for the link."""
        if settings.reorder or settings.duplicate or settings.corrupt:
            return 1
        if not settings.rate_bps:
            return _ANY_BATCH
        return shaping.packets_a_batch(*self._rate_of(direction, settings))

    def _note_delays(self, changes: Mapping[Direction, Impairment]) -> None:
        for direction, settings in changes.items():
            before = self._present.get(direction, _NONE)
            if (former_ms := before.longest_ms) >= settings.longest_ms and before.delays:
                self._former[direction, former_ms] += 1
                self._after(
                    _DRAIN_S + former_ms / 1000, partial(self._drained, direction, former_ms)
                )
        self._announce({**self._present, **changes})

    def _drained(self, direction: Direction, former_ms: float) -> None:
        with self._changing:
            self._former -= Counter([(direction, former_ms)])
            self._announce(self._present)
            self._release_if_unused()

    def _release_if_unused(self) -> None:
        with self._changing:
            if self._delays.line and not (self._former or self._stays_prepared):
                self._delays.line.release_if_unused()

    def _announce(self, settings: Mapping[Direction, Impairment]) -> None:
        longest_ms = {d: each.longest_ms for d, each in settings.items() if each.delays}
        for direction, former_ms in self._former:
            longest_ms[direction] = max(former_ms, longest_ms.get(direction, 0))
        added_ms = defaultdict[LinkKey, float](float)
        for direction, ms in longest_ms.items():
            key, own_ms = link_key(*direction), self._lasting.get(direction, _NONE).longest_ms
            added_ms[key] = max(added_ms[key], ms - own_ms)
        self.added_ms = sum(added_ms.values())
        if self._on_delays and not self._delays.line:  # The line takes no heartbeats.
            self._on_delays(longest_ms)

    def _entry(self, direction: Direction) -> int:
        sender, node = direction
        return messages.LOOPBACK if sender == node else self._underlay.ports[node, sender].index


def _relink(entry: int, old: Sequence[IngressVeth], new: Sequence[IngressVeth]) -> Iterator[bytes]:
    """Lead frames through the new veths, the last first. One that is given up drains as before."""

    def onward(veths: Sequence[IngressVeth]) -> dict[int, int | None]:
        exits = [entry, *(veth.way_out.index for veth in veths)]
        return dict(zip(exits, [*(veth.way_in.index for veth in veths), None], strict=True))

    before = onward(old)
    for index, following in reversed(onward(new).items()):
        if following == before.get(index):
            continue
        if following is None:
            yield filters.delete_filter(index, filters.INGRESS, _VETH_RANK)
        else:
            leads = filters.encode(filters.EVERYTHING, filters.redirect(following))
            yield filters.set_filter(index, filters.INGRESS, _VETH_RANK, 1, leads)
