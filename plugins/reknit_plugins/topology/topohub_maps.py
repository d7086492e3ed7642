"""The maps of TopoHub (Jurkiewicz, SoftwareX 2023): SNDlib, the Topology Zoo and others."""

from collections import Counter
from functools import cache, lru_cache
from pathlib import Path

import topohub

from reknit.plugin import TopologySource, hookimpl
from reknit.v1.scenario_pb2 import Substrate

_ON_THE_GLOBE = ("sndlib", "topozoo", "backbone", "caida")


@cache
def known() -> frozenset[str]:
    data = Path(topohub.__file__).with_name("data")
    return frozenset(f.relative_to(data).with_suffix("").as_posix() for f in data.rglob("*.json"))


@lru_cache(maxsize=2)
def _read(source: str) -> Substrate:
    graph, substrate = topohub.get(source), Substrate()
    labels = {node["id"]: str(node.get("name") or node["id"]) for node in graph["nodes"]}
    uses = Counter(labels.values())
    names = {id_: label if uses[label] == 1 else f"{label}#{id_}" for id_, label in labels.items()}
    if renamed := sum(count for count in uses.values() if count > 1):
        substrate.warnings.append(f"{renamed} nodes that shared a name had #ID added to it")
    # Some maps give positions on a drawing, which are no coordinates.
    on_the_globe = source.startswith(_ON_THE_GLOBE) and all(
        "pos" in node and abs(node["pos"][0]) <= 180 and abs(node["pos"][1]) <= 90
        for node in graph["nodes"]
    )
    for node in graph["nodes"]:
        lon, lat = node["pos"] if on_the_globe else (None, None)
        substrate.nodes.add(name=names[node["id"]], lat=lat, lon=lon)
    for edge in graph["edges"]:
        a, b = names[edge["source"]], names[edge["target"]]
        if a == b:
            substrate.warnings.append(f"a link from {a} to itself was dropped")
        else:
            substrate.links.add(a=a, b=b, length_km=edge.get("dist"))
    for a, row in graph["graph"].get("demands", {}).items():
        for b in (b for b in row if b != a):
            substrate.demands.add(a=names[a], b=names[b], mbps=row[b])
    return substrate


def load(source: str) -> Substrate | None:
    return _read(source) if source in known() else None


@hookimpl
def reknit_topology_sources() -> list[TopologySource]:
    summary = "Public maps such as sndlib/germany50 and topozoo/Abilene."
    return [TopologySource("topohub", load, known, summary=summary)]
