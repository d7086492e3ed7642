"""Embeds one network on a live germany50 with each scheme, and cuts each link under it in turn."""

import math
import statistics
from itertools import pairwise

from reknit import Client, local_agent
from reknit.cli.terminal import print_table
from reknit.v1.result_pb2 import Embedding

HOSTS = {"a": "Hannover", "b": "Leipzig", "c": "Wuerzburg", "d": "Koblenz"}
SCHEMES = [
    *("vine-ilp", "fbs", "sbs", "sn-ilp", "simple-gr", "simple-plus", "simple-op"),
    *("covine-fast", "covine-ilp", "covine-opt"),
    *("spare-fast", "spare-max-ilp", "spare-opt", "spare-min-ilp"),
]
MOST_CUTS = 10


def scenario(scheme: str) -> dict[str, object]:
    network = {
        "name": "red",
        "embedder": scheme,
        "routers": [{"name": name, "host": host} for name, host in HOSTS.items()],
        "links": [
            {"a": a, "b": b, "bandwidth_mbps": 50} for a, b in ("ab", "bc", "cd", "da", "ac")
        ],
    }
    substrate = {"source": "sndlib/germany50"}
    return {"substrate": substrate, "networks": [network], "recovery": [], "reprotect": False}


def reserved_mbps(embedding: Embedding) -> float:
    own, shared = 0.0, dict[frozenset[str], float]()
    for path in (path for link in embedding.links for path in link.paths):
        for hop in map(frozenset, pairwise(path.nodes)):
            own += 0 if path.shared else path.mbps
            shared[hop] = max(shared.get(hop, 0), path.mbps * path.shared)
    return own + sum(shared.values())


def cut_each(client: Client, embedding: Embedding) -> list[str]:
    paths = (path for link in embedding.links for path in link.paths if not path.backup)
    hops = sorted({tuple(sorted(hop)) for path in paths for hop in pairwise(path.nodes)})
    outages, shares = [], []
    for a, b in hops[:MOST_CUTS] if embedding.protected else ():
        fault = {"link_down": {"a": a, "b": b}}
        incident = client.fail(fault)
        if (
            not incident
            or not 0 < incident.outage_ms < math.inf
            or not incident.HasField("measured_mbps")
        ):
            raise SystemExit(f"it was not measured: {incident}")
        outages.append(incident.outage_ms)
        shares.append(incident.measured_mbps / incident.affected_mbps)
        client.repair(fault)
    if not outages:
        return ["", "", ""]
    return [f"{statistics.median(outages):.1f}", f"{max(outages):.1f}", f"{min(shares):.0%}"]


def main() -> None:
    rows, unprotected = [], 0.0
    with local_agent() as client:
        for scheme in SCHEMES:
            client.create_testbed(scenario(scheme))
            embedding = client.network("red")
            unprotected = unprotected or reserved_mbps(embedding)
            extra = f"{reserved_mbps(embedding) / unprotected - 1:.0%}"
            rows.append([scheme, extra, f"{embedding.plan_ms:.0f}", *cut_each(client, embedding)])
            client.delete_testbed()
    columns = [">Extra cost", ">Plan, ms", ">Median outage, ms", ">Worst, ms", ">Least goodput"]
    print_table(["Scheme", *columns], rows)


if __name__ == "__main__":
    main()
