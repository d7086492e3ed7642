"""Strategies on parallel links, risks and bounds, against brute force on a plain multigraph."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations, product
from random import Random

import networkx
import pytest

from reknit.graph import cheapest_path, widest_route
from reknit.inputs import read_scenario
from reknit.model import Elements, Snapshot, State, Violation, verify_plan
from reknit.plugin import Embedder, Recoverer, Refused
from reknit.records.describe import embedding_message
from reknit.scenarios.scenario_file import from_mapping
from reknit.testing import check_state
from reknit.v1.scenario_pb2 import Scenario
from support.survival import STRATEGIES, embed
from support.topologies import REGISTRY

NODES = "ABCDE"
EMBEDDERS = [n for n, s in STRATEGIES.items() if isinstance(s, Embedder) and not s.optical]
RECOVERERS = [n for n, s in STRATEGIES.items() if isinstance(s, Recoverer)]
AWARE = {"fbs", "sbs", "simple-gr", "simple-plus", "simple-op"}


class Case:
    """A seeded instance, both as Reknit's state and as named edges for networkx."""

    def __init__(self, seed, links=("ab",), bounded=True, risks=2, pinned=True, mbps=(10, 45)):
        random = Random(seed)
        pairs = [*zip(NODES, NODES[1:] + NODES[0], strict=True)]
        pairs += [*random.sample(pairs, 2), *(random.sample(NODES, 2) for _ in range(3))]
        self.fibres = {
            f"f{number}": {
                **{"a": a, "b": b, "name": f"f{number}", "capacity_mbps": random.randint(*mbps)},
                **{"cost": random.randint(1, 4), "delay_ms": random.choice([0.1, 0.2, 1, 3, 9])},
            }
            for number, (a, b) in enumerate(pairs)
        }
        self.risks = [
            {
                "name": f"duct{number}",
                "links": [
                    {key: self.fibres[name][key] for key in ("a", "b", "name")}
                    for name in random.sample(list(self.fibres), 2)
                ],
                "nodes": random.sample(NODES, random.random() < 0.2),
            }
            for number in range(risks)
        ]
        routers = sorted(set("".join(links)))
        self.hosts = dict(zip(routers, random.sample(NODES, len(routers)), strict=True))
        self.links = [
            {"a": a, "b": b, "bandwidth_mbps": 10, "name": f"v{number}"}
            | ({"max_delay_ms": random.choice([1.2, 4, 10, 13])} if bounded else {})
            for number, (a, b) in enumerate(links)
        ]
        placed = [
            {"name": r} | {"host": h} if pinned else {"name": r} for r, h in self.hosts.items()
        ]
        nodes, fibres = [{"name": name} for name in NODES], list(self.fibres.values())
        fields = {
            "substrate": {"nodes": nodes, "links": fibres, "risks": self.risks},
            "networks": [{"name": "net", "routers": placed, "links": self.links}],
        }
        spec = read_scenario(from_mapping(fields, Scenario()), REGISTRY)
        self.state, self.network = State(spec.testbed.substrate), spec.networks[0].network
        self.graph = networkx.MultiGraph((f["a"], f["b"], f["name"], {}) for f in fibres)

    def total(self, path, amount):
        return sum(self.fibres[name][amount] for name in path)

    def at(self, nodes):
        return {name for name, f in self.fibres.items() if {f["a"], f["b"]} & set(nodes)}

    def failures(self):
        ducts = [{v["name"] for v in r["links"]} | self.at(r["nodes"]) for r in self.risks]
        return [*({name} for name in self.fibres), *ducts]

    def paths(self, link, hosts, down=()):
        found = networkx.all_simple_edge_paths(self.graph, hosts[link["a"]], hosts[link["b"]])
        named = (tuple(name for _, _, name in path) for path in found)
        bound = link.get("max_delay_ms", math.inf) + 1e-9
        return [p for p in named if self.total(p, "delay_ms") <= bound and not set(p) & set(down)]

    def fits(self, paths):
        loads = Counter(name for path in paths for name in path)
        return all(
            10 * count <= self.fibres[name]["capacity_mbps"] for name, count in loads.items()
        )

    def are_apart(self, one, other):
        return not any(cut & set(one) and cut & set(other) for cut in self.failures())

    def shown(self, embedding):
        """Give it as a user sees it, once its paths are known to be real and quick enough."""
        message = embedding_message(embedding, self.state.substrate, 0)
        hosts = {router.name: router.host for router in message.routers}
        for link, wanted in zip(message.links, self.links, strict=False):
            for path in link.paths:
                assert tuple(path.links) in self.paths(wanted, hosts)
                assert path.delay_ms == pytest.approx(self.total(path.links, "delay_ms"))
                assert len(path.nodes) == len(path.links) + 1 and set(path.nodes) <= set(NODES)
        return message

    def embedded(self, name, **options):
        try:
            return self.shown(embed(self.state, self.network, name, **options))
        except Refused:
            return None

    def cost(self, message):
        return sum(self.total(path.links, "cost") for v in message.links for path in v.paths)


def holds(message, cut):
    left = {v.name: [p for p in v.paths if not cut & set(p.links)] for v in message.links}
    if message.guarantee.kind == "connectivity":
        graph = networkx.Graph((v.a, v.b) for v in message.links if left[v.name])
        return len(graph) == len(message.routers) and networkx.is_connected(graph)
    guests, pooled = Counter(), Counter()
    for link in message.links:
        if sum(path.mbps for path in left[link.name]) < link.bandwidth_mbps - 1e-6:
            way = next((w.links for w in link.backups if all(left[c] for c in w.links)), None)
            if way is None:
                return False
            guests.update(dict.fromkeys(way, link.bandwidth_mbps))
        elif message.guarantee.kind == "bandwidth" and all(p.shared for p in left[link.name]):
            pooled.update(left[link.name][0].links)
    is_roomy = all(guests[link.name] <= link.spare_mbps for link in message.links)
    return is_roomy and max(pooled.values(), default=0) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", EMBEDDERS)
def test_what_the_verifier_passes_holds_and_what_it_stops_does_not(name):
    strategy, outcomes = STRATEGIES[name], Counter()
    for seed in range(8):
        bounded = not strategy.ignores_delay and seed % 3
        case = Case(seed, ("ab", "bc", "ca"), bounded, pinned=seed % 2, mbps=(30, 90))
        try:
            message = case.embedded(name, **{"most_paths": 2} if name == "simple-op" else {})
        except Violation as violation:
            assert name not in AWARE and "risk duct" in str(violation)
            found = strategy.embed(
                Snapshot(case.state), case.network, strategy.options(), Random(0)
            )
            assert not all(holds(case.shown(found), cut) for cut in case.failures())
            continue
        outcomes[bool(message)] += 1
        if message and message.HasField("guarantee"):
            assert all(holds(message, cut) for cut in case.failures()), seed
    assert outcomes[True]


def test_the_cheapest_and_the_widest_path_within_a_bound_are_exact():
    for seed in range(150):
        case = Case(seed, risks=0)
        link, ledger, ends = case.network.links["v0"], case.state.ledger, case.hosts.values()
        paths = case.paths(case.links[0], case.hosts)
        rates = {p: min(case.fibres[name]["capacity_mbps"] for name in p) for p in paths}
        least = min((case.total(p, "cost") for p in paths if rates[p] >= 20), default=None)
        nodes = cheapest_path(ledger, *ends, 20_000_000, None, link.max_delay_ms)
        assert (nodes and ledger.substrate.cost_along(nodes)) == least
        widest = widest_route(ledger, *ends, 10**9, link.max_delay_ms)
        assert (widest and widest.bps / 1e6) == max(rates.values(), default=None)


def test_two_paths_are_found_whenever_they_exist_and_the_exact_model_has_the_cheapest():
    found = Counter()
    for seed in range(60):
        case = Case(seed, mbps=(40, 40), risks=3, bounded=seed % 2)
        pairs = combinations(case.paths(case.links[0], case.hosts), 2)
        costs = [case.total(p + q, "cost") for p, q in pairs if case.are_apart(p, q)]
        for name in AWARE - {"simple-op"}:
            assert bool(case.embedded(name)) == bool(costs), (seed, name)
        best = case.embedded("simple-op", most_paths=2, node_weight=0, delay_weight=0)
        assert (best and case.cost(best)) == min(costs, default=None), seed
        assert not best or best.optimal
        found[bool(costs)] += 1
    assert min(found[True], found[False]) > 10


def test_the_exact_unprotected_embedding_is_the_cheapest_within_the_bounds():
    for seed in range(12):
        case, costs = Case(seed, ("ab", "bc", "ca"), pinned=False, mbps=(5, 25)), []
        for nodes in permutations(NODES, 3):
            hosts = dict(zip("abc", nodes, strict=True))
            routings = product(*(case.paths(link, hosts) for link in case.links))
            costs += [case.total(sum(paths, ()), "cost") for paths in routings if case.fits(paths)]
        best = case.embedded("vine-ilp")
        assert (best and case.cost(best)) == min(costs, default=None), seed


def broken(seed):
    """Embed a triangle with a standby, and take one of its hosts down or cut its first path."""
    case = Case(seed, ("ab", "bc", "ca"), mbps=(10, 35))
    try:
        embedding = embed(case.state, case.network, "shortest-path")
    except Refused:
        return None
    spare = next(node for node in NODES if node not in case.hosts.values())
    case.state.add(replace(embedding, standbys={"s1": spare}))
    if seed % 2:
        case.state.fail(Elements(frozenset([case.hosts["a"]])))
        return case, case.at([case.hosts["a"]])
    case.state.fail(Elements(links=frozenset(embedding.routes["v0"].paths[0].links[:1])))
    return case, {case.shown(embedding).links[0].paths[0].links[0]}


def best_recovery(case, down):
    """Give the most links that can come back, negated, and their least cost."""
    before = case.shown(case.state.embeddings["net"])
    kept = [tuple(path.links) for link in before.links for path in link.paths]
    lost = [wanted for wanted, link in zip(case.links, before.links, strict=True) if not link.paths]
    free = [n for n in NODES if n not in (*case.hosts.values(), before.standbys[0].host)]
    places = [case.hosts["a"]] if before.routers[0].host else free
    return min(
        (-len(paths), case.total(sum(paths, ()), "cost"))
        for host in places
        for each in product(*([(), *case.paths(v, case.hosts | {"a": host}, down)] for v in lost))
        if case.fits([*kept, *(paths := [path for path in each if path])])
    )


@pytest.mark.parametrize("name", RECOVERERS)
def test_recoveries_keep_the_bounds_and_the_exact_one_is_the_best(name):
    strategy, restored = STRATEGIES[name], 0
    for case, down in filter(None, map(broken, range(60))):
        best, state = best_recovery(case, down), case.state
        plan = strategy.recover(Snapshot(state), strategy.options(), Random(0))
        verify_plan(state, plan)
        state.apply(plan)
        check_state(state)
        case.shown(state.embeddings["net"])
        ours = -len(plan.routes), sum(r.cost(state.substrate) / 10 for r in plan.routes.values())
        assert ours == best or name != "renovate-opt"
        restored += len(plan.routes)
    assert restored > 5
