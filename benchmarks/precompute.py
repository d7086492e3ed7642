"""The demo's node failure, live: an exact plan made ahead, against the heuristic and the solver."""

import argparse
import math
import statistics
import time

from idle_demo import idle_demo
from reknit import local_agent
from reknit.cli.terminal import print_table

WAYS = [("renovate-fast", False), ("renovate-opt", True), ("renovate-opt", False)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10)
    rounds = parser.parse_args().rounds
    scenario = idle_demo()
    (fault,) = [each for each in scenario.faults if each.node_down]
    fault.at_s = 0
    outages: dict[tuple[str, bool], list[float]] = {way: [] for way in WAYS}
    with local_agent() as client:
        for _ in range(rounds):  # They take turns, so that a slow spell falls on all alike.
            for strategy, scenario.precompute in WAYS:
                scenario.ClearField("recovery")
                scenario.recovery.append(strategy)
                client.create_testbed(scenario)
                time.sleep(0.3)
                incident = client.fail(fault)
                if not incident or incident.precomputed != scenario.precompute:
                    raise SystemExit(f"not the incident that was meant: {incident}")
                if not 0 < incident.outage_ms < math.inf:
                    raise SystemExit(f"it was not all restored and measured: {incident}")
                outages[strategy, scenario.precompute].append(incident.outage_ms)
                client.delete_testbed()
    medians = {way: statistics.median(values) for way, values in outages.items()}
    rows = [
        [name, str(ahead).lower(), f"{ms:.1f} ms", f"{ms / medians[WAYS[0]]:.2f}"]
        for (name, ahead), ms in medians.items()
    ]
    print_table(["Strategy", "precompute", f">Median outage of {rounds}", ">Ratio"], rows)


if __name__ == "__main__":
    main()
