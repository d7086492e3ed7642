"""A Mininet `Topo` as a substrate. Its hosts and its switches all become nodes."""

import contextlib
import os
import re
import runpy
import sys
from typing import Any

from reknit import mininet_package
from reknit.errors import unknown
from reknit.plugin import TopologySource, hookimpl
from reknit.v1.scenario_pb2 import Substrate

_MS_PER_UNIT = {"s": 1000, "sec": 1000, "ms": 1, "msec": 1, "us": 0.001, "usec": 0.001, "": 0.001}
_NOT_EMULATED = ("loss", "jitter", "max_queue_size")


def substrate_of(topo: Any) -> Substrate:
    """Convert a Topo object, keeping each link's `bw` and `delay`."""
    substrate, dropped = Substrate(), set[str]()
    for name in topo.nodes():
        substrate.nodes.add(name=str(name))
    for a, b, options in topo.links(sort=True, withInfo=True):
        bandwidth, delay = options.get("bw"), options.get("delay")
        substrate.links.add(
            a=str(a),
            b=str(b),
            capacity_mbps=float(bandwidth) if bandwidth else None,
            delay_ms=None if delay is None else _milliseconds(delay),
        )
        dropped.update(name for name in _NOT_EMULATED if options.get(name))
    if dropped:
        substrate.warnings.append(f"the Topo's {', '.join(sorted(dropped))} settings were dropped")
    return substrate


def load(source: str) -> Substrate | None:
    """Run FILE.py, and build NAME of `FILE.py:NAME,ARGUMENT,KEY=VALUE` as `mn --topo` would."""
    if not (match := re.fullmatch(r"(.*?\.py)(?::(.*))?", source)):
        return None
    mininet_package.make_importable()
    from mininet.topo import Topo
    from mininet.util import splitArgs

    name, arguments, keywords = splitArgs(match[2] or "")
    sys.path.insert(0, os.path.dirname(match[1]))
    try:
        with contextlib.redirect_stdout(sys.stderr):  # Standard output is for results.
            defined = runpy.run_path(match[1], run_name="topology")
            classes = {
                label: value
                for label, value in defined.items()
                if isinstance(value, type) and issubclass(value, Topo) and value is not Topo
            }
            makers = {**classes, **defined.get("topos", {})}
            own = [label for label, value in classes.items() if value.__module__ == "topology"]
            name = name or (own[0] if len(own) == 1 else "")
            if name not in makers:
                raise ValueError(f"name it as FILE.py:NAME; {unknown('Topo', name, makers)}")
            return substrate_of(makers[name](*arguments, **keywords))
    except SystemExit as error:
        raise ValueError("the file exits; put its script under `if __name__ == ...`") from error
    finally:
        sys.path.remove(os.path.dirname(match[1]))


def _milliseconds(delay: object) -> float:
    """Read a time as `tc` does, for which a bare number is microseconds."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", str(delay).lower())
    if not match or match[2] not in _MS_PER_UNIT:
        raise ValueError(f"delay {delay!r} is no time like '5ms'")
    return float(match[1]) * _MS_PER_UNIT[match[2]]


@hookimpl
def reknit_topology_sources() -> list[TopologySource]:
    summary = "A Mininet Topo class, as FILE.py or FILE.py:NAME,ARGUMENT. It runs that file."
    return [TopologySource("mininet-topo", load, reads_files=True, summary=summary)]
