"""Compares the demo's bring-up and outages, and the memory of 1000 nodes, with an earlier commit's.

The two take turns, and which goes first alternates.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from statistics import median

from earlier import Start, agents_of
from measures import scaling
from measures.starting import SETTLING_S
from outage import family, megabytes
from reknit import load_scenario
from reknit.cli.terminal import print_table
from reknit.scenarios.scenario_file import DEMO
from reknit.v1.scenario_pb2 import Scenario

Figures = dict[str, float]


def demo(start: Start) -> Figures:
    scenario = load_scenario(DEMO)
    scenario.ClearField("duration_s")  # The first release does not know it.
    with start() as agent:
        began_s = time.perf_counter()
        agent.create_testbed(scenario)
        figures = {"the demo's bring-up, ms": 1000 * (time.perf_counter() - began_s)}
        for fault in scenario.faults:
            fault.at_s = 0
            time.sleep(0.3)
            outages = (link.outage_ms for link in agent.recover_from(fault).links)
            figures[f"its links' outage after {fault.WhichOneof('kind')}, ms"] = max(outages)
    return figures


def memory(start: Start, scenario: Scenario) -> Figures:
    time.sleep(5 * SETTLING_S)
    idle_mb = scaling.kernel_mb()
    with start() as agent:
        agent.create_testbed(scenario)
        time.sleep(1)
        processes_mb = sum(megabytes(pid, "Pss") for pid in family(agent.pid))
        total_mb = processes_mb + scaling.kernel_mb() - idle_mb
    return {"1000 nodes' processes, MB": processes_mb, "with the kernel's growth, MB": total_mb}


def in_turns(
    measure: Callable[[Start], Figures], starts: list[Start], rounds: int
) -> list[list[str]]:
    found = defaultdict[str, tuple[list[float], list[float]]](lambda: ([], []))
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            for name, value in measure(starts[side]).items():
                found[name][side].append(value)
    medians = {name: [median(each) for each in sides] for name, sides in found.items()}
    return [[name, f"{a:.1f}", f"{b:.1f}", f"{b / a:.2f}"] for name, (a, b) in medians.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="803d50e", metavar="COMMIT")
    parser.add_argument("--rounds", type=int, default=20, help="of the demo")
    parser.add_argument("--large-rounds", type=int, default=2, help="of 1000 nodes")
    options = parser.parse_args()
    large = scaling.joined([scaling.region(number) for number in range(10)])
    with agents_of(options.against) as earlier, agents_of("HEAD") as present:
        rows = in_turns(demo, [earlier, present], options.rounds)
        rows += in_turns(lambda each: memory(each, large), [earlier, present], options.large_rounds)
    print_table(["Median", f">{options.against[:7]}", ">HEAD", ">Ratio"], rows)


if __name__ == "__main__":
    main()
