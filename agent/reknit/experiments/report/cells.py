"""Puts a campaign's means, differences and standings into words."""

import math
from collections.abc import Mapping, Sequence

from reknit.experiments.campaign.figures import NINES, figure_of
from reknit.experiments.campaign.intervals import Estimate
from reknit.experiments.campaign.ranking import Standing
from reknit.experiments.campaign.statistics import VERDICTS, Point
from reknit.wording import counted, listed, number

_MOST_DOUBTS = 6


def runs_text(point: Point) -> str:
    return f"{point.runs - point.errors} of " * bool(point.errors) + str(point.runs)


def noise_text(point: Point) -> str:
    parts = [counted(point.replays, "replay")] * bool(point.replays)
    return ", ".join(parts + [f"{point.noisy} still noisy"] * bool(point.noisy))


def verdicts_text(point: Point) -> str:
    return ", ".join(f"{point.verdicts[each]} {each}" for each in VERDICTS if point.verdicts[each])


def mean_text(name: str, point: Point) -> str:
    mean, doubt = point.means.get(name), mean_doubt(name, point)
    if not (mean and math.isfinite(mean.estimate.value)):
        return doubt
    return number(*mean.estimate.times(figure_of(name).scale)) + f" ({doubt})" * bool(doubt)


def mean_doubt(name: str, point: Point) -> str:
    """Say why a mean is no number, or that it is not of all the point's runs."""
    if not (mean := point.means.get(name)):
        return "n = 0"
    if mean.never_back:
        return f"{mean.never_back} of {mean.runs} never came back"
    if mean.unknown:
        return f"unknown in {mean.unknown} of {point.runs}"
    parts = ["no downtime"] * math.isinf(mean.estimate.value)
    return ", ".join(parts + [f"n = {mean.runs}"] * (mean.runs < point.runs))


def difference_text(name: str, point: Point) -> str:
    """That of a share is in percentage points, which a share of it would be mistaken for."""
    pairs, doubt, figure = (
        point.comparisons.get(name),
        difference_doubt(name, point),
        figure_of(name),
    )
    if not (pairs and math.isfinite(pairs.difference.value)):
        return doubt
    parts = [doubt] * bool(doubt)
    if figure.unit != "%" and math.isfinite(pairs.change.value) and pairs.change.value:
        share, width = pairs.change.times(100)
        parts.insert(0, f"{share:+.1f}" + (f" ± {width:.1f}%" if width else "%"))
    return _signed(pairs.difference.times(figure.scale)) + f" ({', '.join(parts)})" * bool(parts)


def difference_doubt(name: str, point: Point) -> str:
    if not (pairs := point.comparisons.get(name)):
        return "n = 0"
    if pairs.never_back or pairs.other_never_back:
        counts = f"{pairs.never_back} against {pairs.other_never_back} of {pairs.runs}"
        return f"{counts} never came back"
    if pairs.unknown:
        return f"unknown in {pairs.unknown} of {point.runs}"
    parts = [f"n = {pairs.runs}"] * (pairs.runs < point.runs)
    if name == NINES and math.isinf(gap := pairs.difference.value):
        parts.insert(0, f"only {'the baseline' if gap > 0 else 'this'} had downtime")
    return ", ".join(parts)


def doubts_text(doubts: Mapping[str, str]) -> str:
    """Give a sentence for a caption, from the doubts about each of its means."""
    parts = [f"{label}: " * bool(label) + doubt for label, doubt in doubts.items() if doubt]
    more = [f"and so for {len(parts) - _MOST_DOUBTS} more"] * (len(parts) > _MOST_DOUBTS)
    return f" ({'; '.join(parts[:_MOST_DOUBTS] + more)}.)" * bool(parts)


def standing_text(standing: Standing, names: Sequence[str]) -> str:
    """`names` are those of its leaders."""
    if standing.obstacle:
        return f"not shown: {standing.obstacle}"
    n = f" (n = {standing.fewest_pairs})" * bool(standing.fewest_pairs)
    if standing.is_tie:
        return f"a tie: {listed(list(names))}{n}"
    if len(names) > 1:
        return f"not shown: the runs do not tell {names[0]} from {listed(list(names[1:]))}{n}"
    return names[0] + n + f", but it {' and '.join(standing.shortcuts)}" * bool(standing.shortcuts)


def _signed(estimate: Estimate) -> str:
    value, width = (round(part or 0, 9) for part in estimate)
    return "+" * (value > 0) + "-" * (value < 0) + number(abs(value), width)
