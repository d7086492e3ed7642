"""Rewrites the tables of a page that sets the papers' results beside ours.

Usage: papers.py FOLDER PAGE. FOLDER holds a played campaign for each of examples/papers, and
paper_claims.yaml says which of their figures answers which published one.
"""

import csv
import math
import re
import sys
from collections import defaultdict
from functools import cache
from itertools import filterfalse
from pathlib import Path
from statistics import fmean

import yaml

from reknit.experiments.campaign.figures import FIGURES, NINES, OF_THE_WINDOW
from reknit.experiments.campaign.intervals import Mean, Pairs
from reknit.experiments.campaign.means import curve_of
from reknit.wording import number

CLAIMS = Path(__file__).with_name("paper_claims.yaml")
HEADER = "| Figure | Shows | Campaign | Published | Ours | Verdict |\n|---|---|---|---|---|---|\n"
SIGNS = {"rises": 1, "more": 1, "falls": -1, "less": -1}
OF_ACCEPTED = ("reserved_cost", "slot_usage", "embedding_objective")
PROVED = "; proved"
NUMBER = r"[-+]?\d+(?:\.\d+)?"


class Runs:
    def __init__(self, path):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        columns = list(rows[0])
        self.keys = columns[columns.index("fault") + 1 : columns.index(next(iter(FIGURES)))]
        self.rows = [row for row in rows if not row["error"]]

    def choice(self, text):
        """Read `value; value or value; key=value` as the values to keep of some swept fields."""
        chosen = {}
        for part in filter(None, map(str.strip, text.split(";"))):
            name, values = re.fullmatch(r"(?:([\w.]+)=)?(.*)", part).groups("")
            wanted = set(values.split(" or "))
            keys = [k for k in self.keys if k.endswith(name) and wanted <= self._values(k)]
            if len(keys) != 1:
                raise ValueError(f"{part!r} fits {len(keys)} of the swept fields {self.keys}")
            chosen[keys[0]] = wanted
        return chosen

    def having(self, chosen):
        return [row for row in self.rows if all(row[k] in kept for k, kept in chosen.items())]

    def means(self, rows, name, but=()):
        """Give a figure's mean over the failures, for each seed and point."""
        values, name = defaultdict(list), "availability" if name == NINES else name
        if name in OF_THE_WINDOW and not all(row[name] for row in rows):
            raise ValueError(f"some runs have no {name}: give their scenario a duration_s")
        for row in rows:
            if row[name] and (name not in OF_ACCEPTED or float(row["accepted"])):
                point = (row[key] for key in self.keys if key not in but)
                values[row["seed"], *point].append(float(row[name]))
        return {group: fmean(each) for group, each in values.items()}

    def _values(self, key):
        return {row[key] for row in self.rows}


def is_unproved(row):
    return bool(float(row["unproved"] or 0))


def by_seed(means):
    seeds = defaultdict(list)
    for (seed, *_), value in means.items():
        seeds[seed].append(value)
    return [fmean(each) for each in seeds.values()]


def pairs_of(own, other):
    """Compare where both have a figure. A seed is one sample."""
    both, pairs = [group for group in own if group in other], Pairs()
    sides = (by_seed({group: side[group] for group in both}) for side in (own, other))
    for pair in zip(*sides, strict=True):
        pairs.add(*pair)
    return pairs


def ours(runs, name, of="", against=""):
    """Give a mean and its half-width, their text, and the runs that they are from."""
    chosen = runs.choice(of.removesuffix(PROVED))
    rows = runs.having(chosen)
    if against:
        differing = runs.choice(against)
        others = runs.having(chosen | differing)
        sides = rows, others
        if of.endswith(PROVED):
            sides = (list(filterfalse(is_unproved, side)) for side in sides)
        found = pairs_of(*(runs.means(each, name, differing) for each in sides))
        rows += others
    elif "/" in name:
        found = pairs_of(*(runs.means(rows, part) for part in name.split("/")))
    else:
        found = Mean()
        for value in by_seed(runs.means(rows, name)):
            found.add(value)
    is_change = isinstance(found, Pairs)
    if not (
        estimate := found.count and (found.change if is_change else found.estimate)(curve_of(name))
    ):
        return math.nan, None, "no run has it", rows
    scale, unit = (100, "%") if is_change else (FIGURES[name].scale, FIGURES[name].unit)
    mean, width = estimate.times(scale)
    mean += scale * ("/" in name)
    if unit == "%":
        text = f"{mean:{'+' * bool(against)}.1f}" + (f" ± {width:.1f}%" if width else "%")
    else:
        text = f"{number(mean, width)} {unit}".strip()
    return mean, width, text + ", one seed" * (width is None), rows


def published_range(text):
    """A number stands for all that round to it."""
    if found := re.match(f"({NUMBER}) ± ({NUMBER})", text):
        return float(found[1]) - float(found[2]), float(found[1]) + float(found[2])
    if found := re.match(f"({NUMBER}) to ({NUMBER})", text):
        return tuple(sorted(map(float, found.groups())))
    if found := re.match(f"(under|over) ({NUMBER})", text):
        return (-math.inf, float(found[2])) if found[1] == "under" else (float(found[2]), math.inf)
    if found := re.match(f"{NUMBER}", text):
        half = 0.5 / 10 ** len(found[0].partition(".")[2])
        return float(found[0]) - half, float(found[0]) + half
    return None


def verdict(published, mean, width):
    span = published_range(published)
    if not (span or published in SIGNS):
        return ""
    if width is None:
        return "inconclusive"
    if not span:
        if abs(mean) <= width:
            return "inconclusive"
        return "agrees" if mean * SIGNS[published] > 0 else "differs"
    if mean + width < span[0] or mean - width > span[1]:
        return "differs"
    size = max(abs(end) for end in span if math.isfinite(end))
    is_within = span[0] <= mean - width and mean + width <= span[1]
    return "agrees" if is_within or width <= size else "inconclusive"


def row_of(claim, load):
    figure, shows, published, recipe, *notes = map(str, claim)
    note, campaign, text, judged = "".join(notes), "", "", ""
    if recipe:
        name, *parts = map(str.strip, recipe.split("|"))
        mean, width, text, rows = ours(load(name), *parts)
        campaign, judged = (
            f"[{name}](../examples/papers/{name}.yaml)",
            verdict(published, mean, width),
        )
        if unproved := sum(map(is_unproved, rows)):
            others = sum(bool(row["planned_by"]) for row in rows)
            fell_back = (
                " and left out" if PROVED in recipe else f", {others} fell back" * bool(others)
            )
            text += f" ({unproved} of {len(rows)} runs unproved{fell_back})"
    if judged == "differs":
        is_explained = note and not note.startswith("?")
        judged = f"differs: {note}" if is_explained else f"differs, **unexplained**{note[1:]}"
    elif note.startswith("?"):
        note = ""
    cells = figure, shows, campaign, published, text, judged or note
    minus = (re.sub(r"(?<![\w`/=])-(?=\d)", "\N{MINUS SIGN}", cell) for cell in cells)
    return f"| {' | '.join(minus)} |\n"


def rewritten(page, claims, folder):
    load = cache(lambda name: Runs(folder / name / "runs.csv"))
    for name, rows in claims.items():
        before, mark, rest = page.partition(f"<!-- {name} -->\n")
        if not mark:
            raise ValueError(f"the page has no place for the table {name}")
        table = HEADER + "".join(row_of(claim, load) for claim in rows)
        page = before + mark + "\n" + table + re.sub(r"\A\n(\|.*\n)+", "", rest)
    return page


if __name__ == "__main__":
    played, path = map(Path, sys.argv[1:])
    path.write_text(rewritten(path.read_text(), yaml.safe_load(CLAIMS.read_text()), played))
