"""ViNEYard: two counts, then nodes as `x y cpu` and links as `from to bandwidth distance`."""

from itertools import islice

from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.topology.lines import columns, counts_in, past_title, under_counts
from reknit_plugins.topology.sketch import Sketch


def recognises(file: TopologyFile) -> bool:
    """It has no mark of its own, so tell it from a list of links that starts with its counts."""
    start = [line.words for line in islice(past_title(file.head), 2)]
    if len(start) < 2 or len(counts := counts_in(start[0][:2])) != 2:
        return False
    if len(start[0]) == 3 or len(start[1]) != 3 or not all(map(is_number, start[1])):
        return False
    widths = [len(line.words) for line in past_title(file.text)][1:]
    return 4 in widths or len(widths) == sum(counts) > counts[1]


def parse(sketch: Sketch, file: TopologyFile) -> None:
    nodes, links = under_counts(sketch, file.text)
    for index, line in enumerate(nodes):
        sketch.node(line.number, str(index), "", {"cpu": columns(sketch, line, "x y cpu")[2]})
    for line in links:
        a, b, bandwidth = columns(sketch, line, "from to bandwidth")
        distance = "".join(line.words[3:4])
        sketch.link(line.number, a, b, {"bandwidth": bandwidth, "distance": distance})
