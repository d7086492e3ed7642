"""Repeats each fault of the demo on a live germany50, and reports outage and the agent's memory."""

import argparse
import math
import platform
import statistics
import time
from pathlib import Path

from idle_demo import idle_demo
from reknit import Client, local_agent
from reknit.cli.terminal import print_table
from reknit.v1.result_pb2 import Embedding, Incident
from reknit.v1.scenario_pb2 import Fault, Scenario


def percentile(values: list[float], share: float) -> float:
    """The nearest-rank percentile, which is always a value that was seen."""
    return sorted(values)[math.ceil(share * len(values)) - 1]


def placements(client: Client) -> dict[str, Embedding]:
    return {network.name: network for network in client.networks()}


def repeat(client: Client, scenario: Scenario, fault: Fault, count: int) -> list[Incident]:
    """Strike the same embedding each time, by embedding afresh the networks that changed."""
    incidents, before = [], placements(client)
    for _ in range(count):
        time.sleep(0.2)
        incident = client.fail(fault)
        if not (incident and 0 < incident.outage_ms < math.inf):
            raise SystemExit(f"no outage was measured: {incident}")
        incidents.append(incident)
        client.repair(fault)
        now = placements(client)
        changed = [each for each in scenario.networks if now[each.name] != before[each.name]]
        for network in changed:
            client.delete_network(network.name)
        for network in changed:
            client.create_network(network)
        before = placements(client)
    return incidents


def row(kind: str, incidents: list[Incident]) -> list[str]:
    outages = [incident.outage_ms for incident in incidents]
    phases = (
        statistics.median(getattr(incident, f"{phase}_ms") for incident in incidents)
        for phase in ("detect", "plan", "apply")
    )
    goodput = statistics.median(each.measured_mbps / each.affected_mbps for each in incidents)
    return [
        kind,
        f"{sum(i.restored_links for i in incidents)} of {sum(i.affected_links for i in incidents)}",
        *(f"{ms:.1f}" for ms in (statistics.median(outages), percentile(outages, 0.95))),
        f"{max(outages):.1f}",
        " + ".join(f"{ms:.1f}" for ms in phases),
        f"{goodput:.1%}",
        str(sum(incident.bystander_probes_lost for incident in incidents)),
        str(sum(bool(incident.warnings) for incident in incidents)),
    ]


def family(pid: int) -> list[int]:
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
        except OSError:
            continue
    members = [pid]
    for member in members:
        members += [child for child, parent in parents.items() if parent == member]
    return members


def megabytes(pid: int, measure: str) -> float:
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(rollup.split(f"\n{measure}:")[1].split()[0]) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=50)
    parser.add_argument("--backend", default="netns")
    arguments = parser.parse_args()
    scenario, rows = idle_demo(), []
    with local_agent(arguments.backend) as client:
        client.create_testbed(scenario)
        for fault in scenario.faults:
            fault.at_s = 0
            incidents = repeat(client, scenario, fault, arguments.repeats)
            rows.append(row(fault.WhichOneof("kind"), incidents))
        processes = family(client.pid)
        own_mb = megabytes(client.pid, "Rss")
        all_mb = sum(megabytes(pid, "Pss") for pid in processes)
    print(f"{arguments.backend}, Linux {platform.release()}, {arguments.repeats} repeats, in ms")
    columns = ["Fault", ">Links restored", ">Median", ">95th", ">Worst", ">Detect + plan + apply"]
    print_table([*columns, ">Goodput", ">Bystander losses", ">Warned"], rows)
    print(f"Agent: {own_mb:.0f} MB resident; {all_mb:.0f} MB (PSS) over {len(processes)} processes")


if __name__ == "__main__":
    main()
