"""The exact embedders against brute force, and the heuristics against them."""

import math
from dataclasses import replace

import pytest

from reknit.model import Embedding
from reknit_plugins.embedding.connectivity.conflicts import augment
from reknit_plugins.embedding.hosts import host_choices
from reknit_plugins.embedding.multipath.costs import CostOptions, Costs
from support import best_embeddings as best
from support.survival import MBPS, embed_or_none, instance

pytestmark = pytest.mark.slow

HOSTS = pytest.mark.parametrize("given", [True, False], ids=["given", "free"])


def reserved(state, embedding: Embedding):
    """Price what the ledger loses, so that shared backups count once."""
    ledger, links = state.ledger.fork(), state.substrate.links
    ledger.book(embedding)
    return sum((v.capacity_bps - ledger.free_bps[key]) / MBPS * v.cost for key, v in links.items())


def objective(state, embedding):
    return sum(map(Costs(state.ledger, CostOptions()).of_route, embedding.routes.values()))


def cost_of(state, network, name, price=reserved, **options):
    embedding = embed_or_none(state, network, name, **options)
    assert embedding is None or embedding.optimal is not False
    return price(state, embedding) if embedding else math.inf


def compare(instances, name, brute_force, heuristics=(), price=reserved, **options):
    optima = []
    for state, network in instances:
        optima.append(cost_of(state, network, name, price, **options))
        assert optima[-1] == pytest.approx(brute_force(state, network))
        for other in heuristics:
            assert cost_of(state, network, other, price, **options) >= optima[-1] - 1e-6, other
    assert min(optima) < math.inf


@HOSTS
def test_vine_ilp(given):
    instances = (instance(seed, 5, 7, 4, 5, 1, given, (4, 14)) for seed in range(3 + 5 * given))
    compare(
        instances, "vine-ilp", best.unprotected, ["shortest-path", "grc", "nsvim", "embed-plus"]
    )


@HOSTS
def test_simple_op(given):
    instances = (instance(seed, 5, 8, 3, 2, 1, given, (3, 12)) for seed in range(6))
    compare(instances, "simple-op", best.split, ["simple-gr", "simple-plus", "fbs"], objective)


@HOSTS
@pytest.mark.parametrize(
    ("k", "size"), [(1, (5, 7, 3, 2)), (1, (5, 7, 4, 4)), (2, (4, 6, 3, 2)), (2, (4, 6, 3, 3))]
)
def test_covine(k, size, given):
    def with_its_conflicts(state, network):
        choices = host_choices(state.ledger, network, k + 1)
        apart = augment(state.ledger, network.links.values(), choices, k)
        return best.apart(state, network, list(apart.links.values()), apart.conflicts)

    instances = [instance(seed, *size, 1, given, (6, 20)) for seed in range(3)]
    compare(instances, "covine-opt", lambda *each: best.connected(*each, k), ["covine-ilp"], k=k)
    compare(instances, "covine-ilp", with_its_conflicts, ["covine-fast"], k=k)


@pytest.mark.parametrize(("size", "given"), [((5, 8, 4, 5), True), ((4, 6, 3, 3), False)])
@pytest.mark.parametrize(
    ("name", "model", "others"),
    [
        ("spare-opt", "opt", ["spare-fast", "spare-max-ilp", "spare-min-ilp"]),
        ("spare-max-ilp", "max", ["spare-fast"]),
        ("spare-min-ilp", "min", []),
    ],
)
def test_spare(name, model, others, size, given):
    instances = (instance(seed, *size, 2, given, (14, 40)) for seed in range(3))
    compare(instances, name, lambda *each: best.with_spare(*each, model), others)


def test_spare_for_two_failures():
    for seed in range(2):
        state, network = instance(seed, 4, 6, 4, 6, 3, True, (30, 40))
        optimum = cost_of(state, network, "spare-max-ilp", k=2)
        assert optimum == pytest.approx(best.with_spare(state, network, "max", 2))
        assert optimum <= cost_of(state, network, "spare-fast", k=2, reconfigure=False) < math.inf


@HOSTS
def test_sn_ilp(given):
    instances = (instance(seed, 4, 5, 3, 3, 1, given, (10, 24)) for seed in range(4))
    compare(instances, "sn-ilp", best.with_shared_backups, ["fbs"])


def test_covine_opt_adds_the_cuts_of_a_large_network_as_it_needs_them(monkeypatch):
    state, network = instance(3, 7, 12, 5, 5)
    at_once = cost_of(state, network, "covine-opt")
    monkeypatch.setattr("reknit_plugins.embedding.connectivity.exact._ALL_CUTS_UP_TO", 0)
    assert cost_of(state, replace(network), "covine-opt") == pytest.approx(at_once) != math.inf
