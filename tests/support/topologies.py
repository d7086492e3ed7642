"""Topology files, read as a scenario would."""

from pathlib import Path

from reknit.inputs import Problems
from reknit.inputs.substrates import read_substrate
from reknit.planning.registry import Registry
from reknit.records.describe import substrate_message
from reknit.scenarios.topology_file import read_topology
from reknit.v1.scenario_pb2 import Substrate

FIXTURES = Path(__file__).parent.parent / "topologies"
REGISTRY = Registry()


def read(path, part="", **options):
    given = Substrate(source=str(path), **options)
    read_topology(given, path, part, REGISTRY)
    with Problems() as problems:
        substrate, warnings = read_substrate(problems, given, REGISTRY)
    (message := substrate_message(substrate)).warnings.extend(warnings)
    return message


def _stated(element, *names):
    return tuple(getattr(element, name) if element.HasField(name) else None for name in names)


def links(substrate):
    """Give each link's Mbit/s, km and ms."""
    return {
        link.name or f"{link.a}~{link.b}": _stated(link, "capacity_mbps", "length_km", "delay_ms")
        for link in substrate.links
    }


def places(substrate):
    return {node.name: (node.lat, node.lon) for node in substrate.nodes if node.HasField("lat")}
