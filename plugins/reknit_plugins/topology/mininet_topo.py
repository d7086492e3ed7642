"""A Mininet `Topo`, or a Mininet or Containernet script. Hosts and switches all become nodes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from reknit.plugin import TopologySource, counted, hookimpl
from reknit.v1.scenario_pb2 import Substrate
from reknit_plugins.topology import child_process

_MS_PER_UNIT = {"s": 1000, "sec": 1000, "ms": 1, "msec": 1, "us": 0.001, "usec": 0.001, "": 0.001}
_NOT_EMULATED = ("jitter", "loss", "max_queue_size")


def substrate_of(topo: Any) -> Substrate:
    """Convert a Topo object, keeping each link's `bw`, `delay` and `jitter`."""
    return _substrate(topo.nodes(), topo.links(sort=True, withInfo=True))


def load(source: str) -> Substrate | None:
    """Run FILE.py, and build NAME of `FILE.py:NAME,ARGUMENT,KEY=VALUE` as `mn --topo` would."""
    if not (match := re.fullmatch(r"(.*?\.py)(?::(.*))?", source)):
        return None
    graph = child_process.run(
        "reknit_plugins.topology.labs.script_process", b"", match[1], match[2] or ""
    )
    substrate = _substrate(graph["nodes"], graph["links"])
    if skipped := graph["skipped"]:
        substrate.warnings.append(f"the script's {counted(skipped, 'command')} did not run")
    return substrate


def _substrate(
    nodes: Iterable[object], links: Sequence[tuple[object, object, Mapping[str, Any]]]
) -> Substrate:
    substrate = Substrate(
        warnings=dropped_settings((options for _, _, options in links), but="jitter")
    )
    for name in nodes:
        substrate.nodes.add(name=str(name))
    first: dict[frozenset[object], tuple[object, object]] = {}
    for one, other, options in links:
        a, b = first.setdefault(frozenset((one, other)), (one, other))  # Each is a cable.
        bandwidth, delay = options.get("bw"), options.get("delay")
        substrate.links.add(
            a=str(a),
            b=str(b),
            capacity_mbps=float(bandwidth) if bandwidth else None,
            delay_ms=None if delay is None else milliseconds(delay),
            jitter_ms=milliseconds(options["jitter"]) if options.get("jitter") else None,
        )
    if unlimited := sum(not options.get("bw") for _, _, options in links):
        substrate.warnings.append(
            f"{counted(unlimited, 'link')} without `bw`, given the default capacity"
        )
    return substrate


@hookimpl
def reknit_topology_sources() -> list[TopologySource]:
    summary = "A Mininet Topo or script, as FILE.py or FILE.py:NAME,ARGUMENT. It runs that file."
    return [TopologySource("mininet-topo", load, reads_files=True, summary=summary)]


def dropped_settings(links: Iterable[Mapping[str, object]], but: str = "") -> list[str]:
    dropped = sorted({name for each in links for name in _NOT_EMULATED if each.get(name)} - {but})
    return [f"the links' {', '.join(dropped)} settings were dropped"] * bool(dropped)


def milliseconds(delay: object) -> float:
    """Read a time as `tc` does, for which a bare number is microseconds."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", str(delay).lower())
    if not match or match[2] not in _MS_PER_UNIT:
        raise ValueError(f"delay {delay!r} is no time like '5ms'")
    return float(match[1]) * _MS_PER_UNIT[match[2]]
