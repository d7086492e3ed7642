"""Algorithm 13 of Shahriar's thesis, pruned: the lightpaths of one virtual link."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations

from reknit.model import Ledger, Route, VirtualLink
from reknit_plugins.embedding.optical.candidates import Candidate, Split, first_fit, route_of
from reknit_plugins.embedding.optical.options import Mode, OpticalOptions

_Group = tuple[Candidate, ...]
_Needs = tuple[tuple[Candidate, int], ...]
_Cost = tuple[int, int, int]
"""Slots times hops, then splits, then rate: (5.8), and no more rate than it takes."""

_MOST_DIVISIONS, _MOST_GROUPS_SEEN = 20, 20_000


def find_route(
    ledger: Ledger,
    link: VirtualLink,
    candidates: Sequence[Candidate],
    options: OpticalOptions,
    sigma: int,
    least_paths: int = 1,
) -> Route | None:
    unit = math.gcd(*(mode.bps for mode in options.modes))
    # Where the spectrum is in fragments, more and narrower lightpaths may fit instead.
    for widest in sorted({mode.slots for each in candidates for mode in each.modes}, reverse=True):
        modes = {each: _fitting(ledger, each, widest, options.step) for each in candidates}
        usable = [each for each in candidates if modes[each]]
        groups = _groups(link, usable, options.most_splits, sigma)
        groups = [group for group in groups if len(group) >= least_paths]
        priced = (
            _cheapest(needs, modes, options) for needs in dict.fromkeys(_needs(link, groups, unit))
        )
        for _, splits in sorted(filter(None, priced), key=lambda each: each[0]):
            if paths := first_fit(ledger, splits, options.step):
                return route_of(link, paths)
    return None


def _fitting(ledger: Ledger, candidate: Candidate, widest: int, step: int) -> tuple[Mode, ...]:
    widths = {mode.slots for mode in candidate.modes if mode.slots <= widest}
    widths = {slots for slots in widths if ledger.free_starts(candidate.links, slots, step)}
    return tuple(mode for mode in candidate.modes if mode.slots in widths)


def _groups(
    link: VirtualLink, candidates: Sequence[Candidate], largest: int, sigma: int
) -> list[_Group]:
    """Of the groups of disjoint paths of each size, keep the sigma shortest: lines 2 to 8."""
    if link.path and (not candidates or candidates[0].nodes != link.path):
        return []
    level: list[tuple[int, ...]] = [(at,) for at in range(1 if link.path else len(candidates))]
    chosen: list[_Group] = []
    for size in range(1, largest + 1):
        level.sort(key=lambda group: sum(candidates[at].length_km for at in group))
        if size > 1 or not link.survive_bps:  # The thesis wants two paths even at 0%.
            chosen += [tuple(candidates[at] for at in group) for group in level[:sigma]]
        level = [
            (*group, following)
            for group in level[: _MOST_GROUPS_SEEN // max(1, len(candidates))]
            for following in range(group[-1] + 1, len(candidates))
            if all(candidates[following].links.isdisjoint(candidates[at].links) for at in group)
        ]
    return chosen


def _needs(link: VirtualLink, groups: Sequence[_Group], unit: int) -> Iterator[_Needs]:
    """Divide the demand among one or two groups, and yield what each path must then carry."""
    demand_bps = max(1, link.bandwidth_bps)
    stride = unit * math.ceil(demand_bps / unit / _MOST_DIVISIONS)
    divisions: list[Sequence[tuple[_Group, int]]] = [[(group, demand_bps)] for group in groups]
    for one, other in combinations(groups, 2):
        divisions += [
            [(one, bps), (other, demand_bps - bps)] for bps in range(stride, demand_bps, stride)
        ]
    for division in divisions:
        needs: Counter[Candidate] = Counter()
        for group, bps in division:
            surviving_bps = -(-bps * link.survive_bps // demand_bps)
            share = max(
                -(-surviving_bps // max(1, len(group) - 1)), -(-bps // len(group))
            )  # (5.14)
            needs.update(dict.fromkeys(group, share))
        yield tuple((each, -(-bps // unit) * unit) for each, bps in needs.items())  # (5.15)


def _cheapest(
    needs: _Needs, modes: dict[Candidate, tuple[Mode, ...]], options: OpticalOptions
) -> tuple[_Cost, list[Split]] | None:
    """Choose each path's lightpaths, at most q in all: lines 18 to 27."""
    most = options.most_splits - len(needs) + 1 if options.split_on_path else 1
    best: dict[int, tuple[_Cost, list[Split]]] = {0: ((0, 0, 0), [])}
    for candidate, bps in needs:
        further: defaultdict[int, list[tuple[_Cost, list[Split]]]] = defaultdict(list)
        for cover in _covers(modes[candidate], bps, most):
            slots = sum(m.slots for m in cover) * candidate.hops
            rate = sum(m.bps for m in cover)
            for count, (cost, splits) in best.items():
                if (total := count + len(cover)) <= options.most_splits:
                    added = [(candidate, mode) for mode in cover]
                    further[total].append(
                        ((cost[0] + slots, total, cost[2] + rate), splits + added)
                    )
        best = {count: min(each, key=lambda pair: pair[0]) for count, each in further.items()}
    return min(best.values(), key=lambda pair: pair[0], default=None)


@lru_cache(maxsize=50_000)
def _covers(modes: tuple[Mode, ...], bps: int, most: int) -> tuple[tuple[Mode, ...], ...]:
    """Give ways to carry at least `bps`: each has more lightpaths, and fewer slots."""
    if most < 1 or bps > most * modes[-1].bps:
        return ()
    ways: list[tuple[Mode, ...]] = [(mode,) for mode in modes if mode.bps >= bps]
    for mode in (mode for mode in modes if mode.bps < bps):
        ways += [(mode, *rest) for rest in _covers(modes, bps - mode.bps, most - 1)]
    ways.sort(key=lambda way: (len(way), sum(m.slots for m in way), sum(m.bps for m in way)))
    kept: list[tuple[Mode, ...]] = []
    for way in ways:
        if not kept or sum(m.slots for m in way) < sum(m.slots for m in kept[-1]):
            kept.append(way)
    return tuple(kept)
