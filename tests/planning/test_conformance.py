"""Every built-in passes the suite that plugin authors get, and the suite can fail."""

import runpy
from dataclasses import replace
from itertools import count

import pytest

from reknit.graph import cheapest_route
from reknit.model import Draft, Plan
from reknit.planning.registry import Registry
from reknit.plugin import Embedder, Recoverer
from reknit.testing import check_strategy
from support.pages import ROOT

REGISTRY = Registry()
UNHURRIED = {"time_limit_s": 60}
SEEDS = {
    **dict.fromkeys(("vine-ilp", "simple-op", "covine-ilp", "covine-opt", "sn-ilp"), range(8)),
    **dict.fromkeys(("spare-opt", "spare-max-ilp", "spare-min-ilp"), range(25)),
    **dict.fromkeys(("simple-plus", "eon-fast", "eon-ilp"), range(12)),
}
VARIANTS = [
    *((name, {}) for name in {**REGISTRY.of_kind(Embedder), **REGISTRY.of_kind(Recoverer)}),
    ("renovate-fast", {"model": "priority", "estimate": "min"}),
    ("renovate-fast", {"estimate": "average"}),
    ("renovate-opt", {"model": "priority"}),
    ("renovate-plus", {"model": "priority", "partial": True}),
    ("standby-heuristic", {"cost_weight": 0, "per_host": 1}),
    ("standby-heuristic", {"round_trip_weight": 1, "threshold": 1}),
    ("standby-opt", {"cost_weight": 0.02, "per_host": 1, "split": False}),
]


@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)
@pytest.mark.slow
def test_a_built_in_conforms(name, options):
    strategy = REGISTRY.strategies[name]
    assert strategy.stateless
    if "time_limit_s" in strategy.options.model_fields:
        options = {**options, **UNHURRIED}
    check_strategy(strategy, options, seeds=SEEDS.get(name) or range(12 if "-opt" in name else 50))


def test_the_example_plugin_conforms():
    example = ROOT / "examples" / "plugin" / "reknit_detour.py"
    check_strategy(runpy.run_path(example)["DETOUR"])


def forgets_to_book(snapshot, options, random):
    draft, routes = Draft(snapshot), {}
    for embedding, link, *ends in draft.routable_links():
        if route := cheapest_route(draft.ledger, *ends, link.bandwidth_bps):
            routes[embedding.name, link.name] = route
    return Plan(routes=routes)


def ignores_locations(snapshot, options, random):
    draft = Draft(snapshot)
    for embedding in snapshot.broken():
        for router in embedding.down_routers():
            routers = {router: replace(embedding.network.routers[router], locations=())}
            free = replace(
                embedding,
                network=replace(
                    embedding.network, routers={**embedding.network.routers, **routers}
                ),
            )
            for host in draft.free_hosts(free, router)[:1]:
                draft.place(embedding, router, host)
    return draft.plan()


CALLS = count()


@pytest.mark.parametrize(
    ("recover", "complaint"),
    [
        (forgets_to_book, "does not fit"),
        (ignores_locations, "may not run on"),
        (lambda *_: Plan(gap=next(CALLS)), "does not repeat"),
        (lambda *_: Plan(), "never embedded or restored"),
    ],
)
def test_a_faulty_strategy_does_not(recover, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_strategy(Recoverer("faulty", recover))


def test_a_strategy_that_learns_may_not_say_that_it_is_stateless():
    usual, seen = REGISTRY.strategies["shortest-path"], set()

    def embed(snapshot, network, options, random):
        seen.add(tuple(snapshot.substrate.links))
        return replace(usual.embed(snapshot, network, options, random), objective=len(seen))

    learner = replace(usual, embed=embed, stateless=False)
    check_strategy(learner, seeds=range(10))
    seen.clear()
    with pytest.raises(AssertionError, match="says that it is stateless"):
        check_strategy(replace(learner, stateless=True), seeds=range(10))
