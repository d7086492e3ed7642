"""The floor for an outage: the demo's link cut, with every netlink message encoded beforehand.

Nothing is detected, planned or verified. For each line of input it builds the demo, cuts the link,
sends the messages, and prints the outage in ms. The line is the probe interval in ms.
"""

import contextlib
import sys
import time
from dataclasses import replace
from random import Random
from unittest import mock

from reknit import backends, load_scenario
from reknit.control.addresses import Addresses
from reknit.emulation.build import emulate
from reknit.garbage import without_collection
from reknit.inputs.specs import ScenarioSpec
from reknit.kernel.netlink import Netlink
from reknit.kernel.supervision import Supervisor
from reknit.model import Snapshot, State
from reknit.planning.registry import Registry
from reknit.scenarios.scenario_file import DEMO, check_scenario


def outage_ms(demo: ScenarioSpec, registry: Registry, interval_ms: float) -> float:
    state, cut = State(demo.testbed.substrate), demo.faults[0].target
    addresses = Addresses(None)
    spec = replace(demo.testbed, probe_interval_ms=interval_ms, pair_probe_interval_ms=interval_ms)
    with contextlib.ExitStack() as cleanup:
        platform = emulate("netns", spec, Supervisor(), cleanup)
        for each in demo.networks:
            embed = registry.strategies[each.embedder.name].embed
            embedding = embed(
                Snapshot(state), addresses.assign(each.network), each.embedder.options, Random(0)
            )
            state.add(embedding)
            platform.dataplane.prepare(embedding)()
            await_traffic = platform.dataplane.introduce(embedding)
            while platform.dataplane.tidy() or platform.dataplane.awaited():
                pass
            await_traffic()
        links, choice = state.links_over(cut), demo.testbed.chain[-1]
        state.fail(cut)
        plan = registry.strategies[choice.name].recover(Snapshot(state), choice.options, Random(0))
        state.apply(plan)
        with mock.patch.object(Netlink, "send", autospec=True, return_value=[]) as unsent:
            for name in plan.networks():
                platform.installer.install(state.embeddings[name])
            for name in plan.networks():
                platform.dataplane.reserve(name)
        batches = [call.args for call in unsent.call_args_list]
        time.sleep(0.2)
        platform.instruments.networks.focus(links, time.monotonic_ns())
        platform.instruments.networks.await_focus(links)
        with without_collection():
            fault_ns = time.monotonic_ns()
            platform.breakable.strike(cut)
            for netlink, messages, *_ in batches:
                netlink.send(messages)
            applied_ns = time.monotonic_ns()
        time.sleep(0.1)
        sightings = platform.instruments.probes.confirm(links, fault_ns, applied_ns)
        sweep = platform.instruments.probes.sweep(is_last=True)[-1]
        gaps_ns = [s.length_ns for s in (*sweep.settled, *sweep.unsettled) if s.end_ns > fault_ns]
        return max([*gaps_ns, *(sightings[link].unseen_ns for link in links)]) / 1e6


def main() -> None:
    backends.prepare("netns")
    scenario = load_scenario(DEMO)
    for network in scenario.networks:
        network.ClearField("flows")
        network.ClearField("endpoints")
    demo, registry = check_scenario(scenario), Registry()
    for line in sys.stdin:
        print(outage_ms(demo, registry, float(line)), flush=True)


if __name__ == "__main__":
    main()
