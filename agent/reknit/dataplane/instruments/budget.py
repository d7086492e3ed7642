"""Shares the machine's time among probe streams, by what each of their probes costs."""

import math

FOCUS_US_PER_MS = 400
"""For the links and pairs that a fault is about to hit."""
USUAL_US_PER_MS = 120
BYSTANDER_US_PER_MS = 45
"""For the others meanwhile. It leaves the processors to the recovery."""

PROBE_US = 6.0
"""To send one and to read it."""
_LINK_US, _HOP_US, _DELAY_US = 3.0, 1.2, 10.0
_LEAST_US = 15.0
"""That of a link of five hops. Most are shorter, and so keep their pace when they move."""


def link_us(hops: int, delays: int) -> float:
    """Give the cost of crossing one virtual link, which passes the delay line so many times."""
    return _LINK_US + _HOP_US * hops + _DELAY_US * delays


def probe_us(links_us: float) -> float:
    return max(_LEAST_US, PROBE_US + links_us)


def turns(
    links_us: float, pairs_us: float, tick_us: float, least_pair_ticks: int, links_first: bool
) -> tuple[int, int]:
    """Give the ticks between two probes of a link, and of a pair, that fit `tick_us` in a tick.

    The first two are the cost of one probe on every stream. Links may have half of the time first.
    """
    pair_ticks = max(least_pair_ticks, math.ceil((links_us + pairs_us) / tick_us))
    left_us = max(tick_us - pairs_us / pair_ticks, links_first * tick_us / 2)
    link_ticks = max(1, math.ceil(links_us / left_us - 1e-9)) if links_us else 1
    if pairs_us:
        pair_ticks = max(pair_ticks, math.ceil(pairs_us / (tick_us - links_us / link_ticks) - 1e-9))
    return link_ticks, pair_ticks
