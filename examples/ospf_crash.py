"""Crashes a router that others' traffic passes through, and compares three ways to recover.

Its neighbours' interfaces stay up, so they get no signal. Usage:

    python ospf_crash.py [--backend docker] [--repeats 5]
"""

import argparse
import math
import statistics

from reknit import local_agent

# A ring of five routers. West reaches east through the one that crashes, or the long way round.
ROUTERS = ["west", "middle", "east", "south2", "south1"]
NODES = ["A", "B", "C", "D", "E", "F"]
WAYS = {
    "OSPF alone": {"bfd": False, "recovery": []},
    "OSPF with BFD": {"bfd": True, "recovery": []},
    "standby takeover": {"bfd": False, "recovery": ["standby-heuristic"]},
}


def ring(names):
    return [{"a": a, "b": b} for a, b in zip(names, names[1:] + names[:1], strict=True)]


def scenario(bfd, recovery, at_s):
    network = {
        "name": "ring",
        "routing": "ospf",
        "timers": {"hello_s": 1, "dead_s": 4, "bfd": bfd},
        "routers": [{"name": r, "host": n} for r, n in zip(ROUTERS, NODES, strict=False)],
        "links": [{**link, "bandwidth_mbps": 10} for link in ring(ROUTERS)],
        "standbys": [{"name": "spare", "host": "F"}],
    }
    return {
        "substrate": {"nodes": [{"name": name} for name in NODES], "links": ring(NODES)},
        "networks": [network],
        "recovery": recovery,
        "faults": [{"at_s": at_s, "router_crash": {"network": "ring", "router": "middle"}}],
    }


def crash(agent, way, at_s):
    (incident,) = agent.run_scenario(scenario(**WAYS[way], at_s=at_s)).incidents
    # Its `outage_ms` is infinite without a standby, since the crashed router stays away.
    if not incident.HasField("end_to_end_outage_ms") or math.isinf(incident.end_to_end_outage_ms):
        raise SystemExit(f"{way}: {'; '.join(incident.warnings)}")
    return incident


def west_to_east_outage_ms(agent, way, at_s=3.0):
    pairs = crash(agent, way, at_s).pairs
    return next(pair.outage_ms for pair in pairs if {pair.a, pair.b} == {"west", "east"})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="docker")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    # The crashes are spread over one hello interval.
    times = [3 + repeat / arguments.repeats for repeat in range(arguments.repeats)]
    with local_agent(arguments.backend) as agent:
        for way in WAYS:
            outages = [crash(agent, way, at_s).end_to_end_outage_ms for at_s in times]
            spread = f"from {min(outages):.0f} to {max(outages):.0f}"
            print(f"{way}, the worst pair: median {statistics.median(outages):.0f} ms, {spread}")


if __name__ == "__main__":
    main()
