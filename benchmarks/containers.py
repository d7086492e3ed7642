"""Compares the container backends with netns, and bring-up with a plain Containernet script.

It needs root, a Docker daemon with the router image, and Containernet on PYTHONPATH.
"""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

from idle_demo import idle_demo
from outage import repeat
from reknit import local_agent
from reknit.cli.terminal import print_table

BACKENDS = ("netns", "docker", "containernet")


def plain_bring_up_s(containers: int) -> float:
    script = Path(__file__).parent / "peers" / "plain_containernet.py"
    command = ["unshare", "--net", sys.executable, str(script), str(containers)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=4, help="of each fault in each round")
    arguments = parser.parse_args()
    scenario = idle_demo()
    kinds = [fault.WhichOneof("kind") for fault in scenario.faults]
    outages: dict[tuple[str, str], list[float]] = {(b, k): [] for b in BACKENDS for k in kinds}
    bring_up: dict[str, list[float]] = {name: [] for name in (*BACKENDS, "plain")}
    # The backends take turns, so that a slow spell of the machine falls on all alike.
    for _ in range(arguments.rounds):
        for backend in BACKENDS:
            with local_agent(backend) as client:
                started = time.perf_counter()
                routers = len(client.create_testbed(scenario).testbed.processes)
                bring_up[backend].append(time.perf_counter() - started)
                for kind, fault in zip(kinds, scenario.faults, strict=True):
                    fault.at_s = 0
                    incidents = repeat(client, scenario, fault, arguments.repeats)
                    outages[backend, kind] += [incident.outage_ms for incident in incidents]
        bring_up["plain"].append(plain_bring_up_s(routers))
    median = {key: statistics.median(values) for key, values in (outages | bring_up).items()}

    def cell(backend: str, kind: str) -> str:
        return (
            f"{median[backend, kind]:.1f} ms ({median[backend, kind] / median['netns', kind]:.2f}x)"
        )

    rows = [[b, *(cell(b, kind) for kind in kinds), f"{median[b]:.1f} s"] for b in BACKENDS]
    print(f"Median outage over {arguments.rounds * arguments.repeats} repeats, and against netns")
    print_table(["Backend", *(f">{kind}" for kind in kinds), ">Bring-up"], rows)
    speedup = median["plain"] / median["containernet"]
    print(f"Plain Containernet: {median['plain']:.1f} s. Reknit is {speedup:.2f} times as fast.")


if __name__ == "__main__":
    main()
