"""Sets a substrate's bring-up beside the kernel's part of it, and times one more traffic class.

The bare side makes the namespaces and sends the agent's netlink messages, encoded beforehand.
"""

import contextlib
import time
from statistics import median
from unittest import mock

from measures.scaling import joined, region
from measures.starting import SETTLING_S
from reknit import backends, local_agent
from reknit.backends.netns.provider import build_substrate
from reknit.cli.terminal import print_table
from reknit.dataplane.traffic_control import shaping
from reknit.dataplane.underlay import Underlay, plan_ports
from reknit.kernel.namespaces import Keeper
from reknit.kernel.netlink import Netlink
from reknit.model import Substrate
from reknit.scenarios.scenario_file import check_scenario, from_mapping
from reknit.v1.scenario_pb2 import Scenario

GERMANY50 = {"substrate": {"source": "sndlib/germany50", "defaults": {"capacity_mbps": 1000}}}
CLASSES, TURNS = 100, 3


def bare(substrate: Substrate) -> tuple[float, float]:
    """Give the seconds for the bring-up, and then for each further class."""
    ports = plan_ports(substrate)
    with contextlib.closing(Keeper()) as keeper:
        started = time.perf_counter()
        nodes = keeper.together(lambda: {name: keeper.create() for name in substrate.nodes})
        took_s = time.perf_counter() - started
        with (
            mock.patch.object(Netlink, "send", autospec=True, return_value=[]) as unsent,
            mock.patch.object(Underlay, "await_links"),
        ):
            build_substrate(mock.Mock(together=lambda _: nodes), substrate, ports)
            Underlay(substrate, nodes, ports, 1).bring_up()
        batches = [call.args for call in unsent.call_args_list]
        started = time.perf_counter()
        for netlink, *arguments in batches:
            netlink.send(*arguments)
        took_s += time.perf_counter() - started
        classes = [
            (nodes[node].netlink, [shaping.reserve(port.index, shaping.PATH_IDS[0], 10**6)])
            for (node, _), port in list(ports.items())[:CLASSES]
        ]
        started = time.perf_counter()
        for netlink, messages in classes:
            netlink.send(messages)
        return took_s, (time.perf_counter() - started) / len(classes)


def agent_s(scenario: Scenario) -> float:
    with local_agent() as agent:
        time.sleep(SETTLING_S)  # Its planners are starting.
        started = time.perf_counter()
        agent.create_testbed(scenario)
        return time.perf_counter() - started


def main() -> None:
    backends.prepare("netns")
    regions, rows = [region(number) for number in range(10)], []
    for scenario in from_mapping(GERMANY50, Scenario()), regions[0], joined(regions):
        scenario = Scenario(substrate=scenario.substrate)
        substrate, turns = check_scenario(scenario).testbed.substrate, []
        settling_s = SETTLING_S * (1 + len(substrate.nodes) / 250)
        for _ in range(TURNS):
            ours_s = agent_s(scenario)
            time.sleep(settling_s)
            turns.append((ours_s, *bare(substrate)))
            time.sleep(settling_s)
        ours_s, bare_s, class_s = map(median, zip(*turns, strict=True))
        figures = f"{ours_s:.3g} s", f"{bare_s:.3g} s", f"{ours_s / bare_s:.2f}"
        rows.append([str(len(substrate.nodes)), *figures, f"{class_s * 1e6:.0f} µs"])
    print_table([">Nodes", ">Reknit", ">Bare", ">Ratio", ">One more class"], rows)


if __name__ == "__main__":
    main()
