"""The graph of a containerlab lab. Links that leave the lab are dropped."""

import re

from reknit.plugin import TopologyFile
from reknit_plugins.topology.sketch import Sketch


def recognises(file: TopologyFile) -> bool:
    has_topology = re.search(r"^topology:[ \t]*(#|\{|$)", file.head, re.MULTILINE)
    return bool(has_topology) or ".clab." in file.name[-16:]


def parse(sketch: Sketch, file: TopologyFile) -> None:
    assert file.read_lab, "the client offers its reader of labs"
    lab, sketch.is_multigraph = file.read_lab(), True
    for node in lab.nodes:
        sketch.node(*node)
    for link in lab.links:
        sketch.link(*link)
    sketch.dropped(lab.outside_links, "link", "to the outside")
