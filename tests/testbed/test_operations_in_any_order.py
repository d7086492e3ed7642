"""Embedding, deleting, failing and repairing in any order, against books kept afresh."""

import contextlib
import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from random import Random

import pytest

from reknit import local_agent
from reknit.control.admission import create_network, delete_network
from reknit.errors import InvalidInput, NotFound, WrongState
from reknit.inputs import Problems, read_fault, read_network, read_scenario
from reknit.kernel.loop import InlineLoop
from reknit.planning.planner import Planner
from reknit.planning.pool import Planners
from reknit.records.events import EventLog
from reknit.scenarios.scenario_file import from_mapping
from reknit.testbed.operations import clear, inject, step_repair
from reknit.testbed.testbed import Testbed as Wired
from reknit.v1.scenario_pb2 import Fault, Network, Scenario
from support.kernel import await_probes, await_wanted, wanted
from support.scenarios import cut, substrate
from support.system import eventually, samples
from support.topologies import REGISTRY

NODES, LINKS = "ABCDEF", ("AB", "BC", "CD", "DE", "EF", "AF", "AD", "BE", "CF")
PLAIN = ("shortest-path", "embed-plus", "fbs", "covine-fast")


def scenario(random, **more):
    return {
        "substrate": substrate(*LINKS, capacity_mbps=60, cpu=6),
        "recovery": random.choice([[], ["renovate-fast"], ["standby-heuristic", "renovate-plus"]]),
        "move_back": random.random() < 0.5,
        "detection": {},
        **more,
    }


def steps(random, count, embedders, members, prefix="n"):
    """Yield verbs with their arguments. `members` gives the networks that exist."""
    for number in range(count):
        names = sorted(members())
        faults = [cut(random.choice(LINKS)), {"node_down": random.choice(NODES)}]
        faults += [{**fault, "silent": True} for fault in faults]
        faults += [{"router_crash": {"network": n, "router": "a"}} for n in names[:1]]
        verb = random.choice(
            ["embed", "embed", "delete", "fail", "fail", "repair", "repair", "repair"]
        )
        if verb == "embed":
            ends = random.choice([["ab"], ["ab", "bc", "ca"]])
            yield (
                verb,
                {
                    "name": f"{prefix}{number}",
                    "embedder": random.choice(embedders),
                    "standby_count": random.randrange(2),
                    "routers": [
                        {"name": r, "cpu": random.randint(0, 3)} for r in sorted(set("".join(ends)))
                    ],
                    "links": [
                        {"a": a, "b": b, "bandwidth_mbps": random.randint(1, 25)} for a, b in ends
                    ],
                },
            )
        elif verb != "delete":
            yield verb, random.choice(faults)
        elif names:
            yield verb, random.choice(names)


def check_books(state):
    ledger, bps, pools, millicpu = state.ledger, Counter(), {}, Counter()
    for embedding in state.embeddings.values():
        for router, host in embedding.hosts.items():
            assert host not in ledger.down_nodes
            millicpu[host] += embedding.network.routers[router].millicpu
        for path in embedding.paths():
            assert ledger.down_nodes.isdisjoint(path.nodes)
            for key in (tuple(sorted(hop)) for hop in pairwise(path.nodes)):
                assert key not in ledger.down_links
                if path.pool is None:
                    bps[key] += path.bps
                else:
                    pools[key, path.pool] = max(path.bps, pools.get((key, path.pool), 0))
    for (key, _), most in pools.items():
        bps[key] += most
    for key in state.substrate.links:
        assert ledger.free_bps[key] == 60_000_000 - bps[key] - ledger.shortfall.bps.get(key, 0) >= 0
    for node in NODES:
        lack = ledger.shortfall.millicpu.get(node, 0)
        assert ledger.free_millicpu[node] == 6000 - millicpu[node] - lack >= 0


@pytest.fixture(scope="module")
def planner():
    yield (planner := Planner())
    planner.close()


@pytest.mark.parametrize("seed", range(25))
def test_the_ledger_stays_exact(planner, seed):
    random, loop = Random(seed), InlineLoop()
    fields = scenario(random, repair={"node_cpu": 2, "link_mbps": 30})
    spec = read_scenario(from_mapping(fields, Scenario()), REGISTRY).testbed
    testbed = Wired(spec, "sim", loop, Planners(planner), EventLog(), is_virtual=True)
    controller = loop.handler = testbed.controller
    state, embedders = testbed.state, (*PLAIN, "sbs", "simple-plus", "spare-fast")
    for verb, given in steps(random, 80, embedders, lambda: state.embeddings):
        with Problems() as problems:
            if verb == "embed":
                message = from_mapping(given, Network())
                create_network(
                    controller, read_network(problems, "", message, spec.substrate, REGISTRY)
                )
            elif verb == "delete":
                delete_network(controller, given)
            else:
                members = dict.fromkeys(state.embeddings, "a")
                fault = read_fault(
                    problems, "", from_mapping(given, Fault()), spec.substrate, members, {}
                )
                if verb == "fail":
                    inject(testbed, [fault])
                elif random.random() < 0.2:
                    step_repair(testbed, spec.repair)
                else:
                    clear(testbed, [], fault)
        testbed.call(lambda: check_books(state))
    clear(testbed, list(testbed.injector.faults.active))
    for name in list(state.embeddings):
        delete_network(controller, name)
    check_books(state)
    assert not (state.ledger.down_links or state.ledger.down_nodes or state.ledger.shortfall)
    assert not [warning for warning in testbed.records.warnings() if "plugin" in warning]
    testbed.close()


@pytest.mark.slow
@pytest.mark.parametrize("refusals", [0, 0.03], ids=["sound", "refusing"])
@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDER_SEEDS", "1"))))
def test_the_kernel_has_what_is_wanted_after_each_step(namespaces, monkeypatch, seed, refusals):
    monkeypatch.setenv("ODD_KERNEL_REFUSES", str(refusals))
    random = Random(seed)
    with local_agent() as live:
        live.create_testbed(
            {**scenario(random), "recovery": ["standby-heuristic", "renovate-plus"]}
        )
        verbs = {"embed": live.create_network, "delete": live.delete_network}
        verbs |= {"fail": live.inject, "repair": live.repair}
        for verb, given in steps(random, 50, PLAIN, lambda: [n.name for n in live.networks()]):
            verbs[verb](given)
            await_wanted(live, NODES)
            await_probes(live, live.networks())
        was_refused = any("tried again" in each for each in all_warnings(live))
        assert was_refused == bool(refusals) or (seed and refusals)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("ORDER_SEEDS", "2"))))
def test_four_clients_at_once_leave_the_ledger_exact_and_the_kernel_equal_to_it(live, seed):
    chain = ["standby-heuristic", "renovate-plus"]
    live.create_testbed({**scenario(Random(seed)), "recovery": chain})
    verbs = {"embed": live.create_network, "delete": live.delete_network}
    verbs |= {"fail": live.inject, "repair": live.repair}

    def act(client):
        random, done = Random(f"{seed}/{client}"), Counter()
        for verb, given in steps(
            random, 30, PLAIN, lambda: [n.name for n in live.networks()], client
        ):
            try:
                verbs[verb](given)
                done[verb] += 1
            except (NotFound, InvalidInput, WrongState) as error:  # Another has deleted it.
                assert "unknown network" in str(error) or "deleted as it arrived" in str(error)
        return done

    with ThreadPoolExecutor(4) as clients:
        assert set(sum(clients.map(act, "pqrs"), Counter())) == set(verbs)
    for _ in ("as they left it", "with every fault cleared"):
        await_wanted(live, NODES)
        await_probes(live, live.networks())
        assert eventually(lambda: reserved_mbps(live) == wanted(live.networks())[1])
        for fault in live.faults():
            with contextlib.suppress(NotFound):
                live.repair(fault.id)
    assert not (live.testbed().down.ListFields() or live.testbed().broken)
    assert not [each for each in all_warnings(live) if "plugin" in each or "tried again" in each]


def reserved_mbps(live):
    """Read the ledger, for each direction of each link."""
    reserved = Counter()
    for (name, *ends), value in samples(live.metrics_url).items():
        if name == "reknit_link_reserved_bytes_per_second":
            reserved[tuple(ends)] = reserved[tuple(ends[::-1])] = value * 8 / 1e6
    return reserved


def all_warnings(live):
    return [*live.testbed().warnings, *(w for each in live.incidents() for w in each.warnings)]
