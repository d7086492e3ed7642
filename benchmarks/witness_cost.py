"""Compares the processor time of an idle testbed with that of an earlier commit, side by side."""

import argparse
import contextlib
import time
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from earlier import FIRST_RELEASE, agents_of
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


def shares(agents: list[LocalAgent], scenario: Scenario, seconds: float) -> list[float]:
    """They run at once, since the machine's speed varies by more than they differ."""
    for agent in agents:
        agent.create_testbed(scenario)
    time.sleep(1)
    before = [processor_s(agent.pid) for agent in agents]
    time.sleep(seconds)
    used = [processor_s(agent.pid) - then for agent, then in zip(agents, before, strict=True)]
    for agent in agents:
        agent.delete_testbed()
    return [each / seconds for each in used]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=FIRST_RELEASE, metavar="COMMIT")
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--seconds", type=float, default=1.5)
    arguments, rows = parser.parse_args(), []
    with agents_of(arguments.against) as start, start() as earlier, local_agent() as present:
        for name, scenario in SCENARIOS.items():
            rounds = [
                shares([earlier, present][::order], scenario, arguments.seconds)[::order]
                for order in islice(cycle((1, -1)), arguments.rounds)
            ]
            ratios = sorted(now / then for then, now in rounds)
            medians = (f"{median(each):.1%}" for each in zip(*rounds, strict=True))
            spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
            rows.append([name, *medians, f"{median(ratios):.2f}", spread])
    print_table(
        ["Share of one core", f">{arguments.against[:7]}", ">Now", ">Ratio", ">Range"], rows
    )


if __name__ == "__main__":
    main()
