"""Measures the processor time that an idle testbed takes, which is mostly that of its probes."""

import argparse
import contextlib
import time
from pathlib import Path
from statistics import median

from idle_demo import idle_demo
from reknit import load_scenario, local_agent
from reknit.api.local import LocalAgent
from reknit.cli.terminal import print_table
from reknit.v1.scenario_pb2 import Scenario

SCENARIOS = {
    "the demo": idle_demo(),
    "examples/ring.yaml": load_scenario(Path(__file__).parent.parent / "examples/ring.yaml"),
}


def processor_s(pid: int) -> float:
    """Add up a process's threads and all its descendants, the kernel's forwarding for them too."""
    total = 0.0
    for thread in Path(f"/proc/{pid}/task").glob("*"):
        with contextlib.suppress(OSError):
            total += int((thread / "schedstat").read_text().split()[0]) / 1e9
            total += sum(
                processor_s(int(child)) for child in (thread / "children").read_text().split()
            )
    return total


def share(agent: LocalAgent, scenario: Scenario, seconds: float) -> float:
    """Give the share of one core that the agent takes, once the testbed is up."""
    agent.create_testbed(scenario)
    time.sleep(1)
    before_s = processor_s(agent.pid)
    time.sleep(seconds)
    used_s = processor_s(agent.pid) - before_s
    agent.delete_testbed()
    return used_s / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--seconds", type=float, default=1.5)
    arguments, rows = parser.parse_args(), []
    with local_agent() as agent:
        for name, scenario in SCENARIOS.items():
            shares = [share(agent, scenario, arguments.seconds) for _ in range(arguments.rounds)]
            rows.append([name, *(f"{summary(shares):.1%}" for summary in (median, min, max))])
    print_table(["Share of one core", ">Median", ">Least", ">Most"], rows)


if __name__ == "__main__":
    main()
