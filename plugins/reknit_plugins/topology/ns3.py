"""What ns-3 and its forks read: the files of HPCC, and those of the generator Inet."""

import re
from itertools import islice

from reknit.limits import MOST_NODES
from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.topology.amounts import stated_amount
from reknit_plugins.topology.lines import columns, counts_in, past_title, under_counts
from reknit_plugins.topology.sketch import Sketch

_HPCC_LINK = re.compile(r"\d+ \d+ [\d.,]\S* [\d.,]\S*s [\d.,]\S*( .*)?", re.IGNORECASE)


def recognises_hpcc(file: TopologyFile) -> bool:
    start = [line.words for line in islice(past_title(file.head), 4)]
    has_counts = bool(start and len(start[0]) > 2 and counts_in(start[0][:3]))
    are_links = [bool(_HPCC_LINK.fullmatch(" ".join(words[:6]))) for words in start]
    return has_counts and any(are_links) and not are_links[0]


def parse_hpcc(sketch: Sketch, file: TopologyFile) -> None:
    """Read the counts of nodes, switches and links, the switches, the links, and any prose."""
    lines = list(past_title(file.text))
    counts = [count for word in lines[0].words for count in counts_in([word])] if lines else []
    if len(counts) < 3 or counts[0] > MOST_NODES:
        raise sketch.error("", f"does not start with counts, of at most {MOST_NODES:,} nodes")
    links = [line for line in lines[1:] if counts_in(line.words[:2]) and not counts_in(line.words)]
    # Forks put further counts before that of the links.
    announced = len(links) if len(counts) > 3 and len(links) in counts[1:] else counts[-1]
    if len(counts) == 3 and len(links) > announced:
        sketch.dropped(len(links) - announced, "link", "beyond the announced ones")
        del links[announced:]
    sketch.expect("link", announced, len(links))
    for index in range(counts[0]):
        sketch.node(lines[0].number, str(index))
    sketch.amounts.units.setdefault("capacity_mbps", "bit/s")
    sketch.amounts.units["delay_ms"] = "s"
    for line in links:
        a, b, rate, delay = columns(sketch, line, "from to rate delay")
        sketch.link(line.number, a, b, {"rate": rate, "delay": delay})
    sketch.dropped(sum(any(w.strip("0.,") for w in e.words[4:5]) for e in links), "error rate")
    sketch.columns = ["a", "b", "capacity_mbps", "delay_ms", "error rate (ignored)"]


def recognises_inet(file: TopologyFile) -> bool:
    """Two counts, and then more rows than there are links, of which the first count up."""
    start = [line.words for line in islice(past_title(file.head), 100)]
    if not start or len(counts := counts_in(start[0])) != 2 or min(counts[0], len(start)) < 2:
        return False
    nodes = start[1 : 1 + counts[0]]
    if any(len(row) != 3 or not all(map(is_number, row)) for row in nodes):
        return False
    first = counts_in([row[0] for row in nodes])
    counts_up = any(first == [*range(base, base + len(nodes))] for base in (0, 1))
    return counts_up and sum(1 for _ in past_title(file.text)) - 1 > max(counts)


def parse_inet(sketch: Sketch, file: TopologyFile) -> None:
    """A link's weight is its length on the generator's plane."""
    nodes, links = under_counts(sketch, file.text)
    for line in nodes:
        key, x, _ = columns(sketch, line, "id x y")
        sketch.node(line.number, key, "", {"x": x})
    amount = stated_amount(file) or "length_km"
    for line in links:
        a, b = columns(sketch, line, "from to")
        sketch.link(line.number, a, b, {amount: "".join(line.words[2:3])})
    sketch.notes += ["weights were taken as kilometres"] * (amount == "length_km")
    sketch.columns = ["a", "b", amount]
