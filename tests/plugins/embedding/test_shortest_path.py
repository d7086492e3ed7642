from itertools import permutations
from random import Random

import pytest

from reknit.model import Network, Router, Snapshot, VirtualLink, verify_embedding
from reknit.plugin import Options, Refused
from reknit_plugins.embedding import shortest_path
from support.models import state_of

RING = {"AB": 10, "BC": 10, "CD": 10, "DE": 10, "EA": 10}


def embed(routers, links=()):
    state = state_of(RING)
    network = Network("red", {r.name: r for r in routers}, {link.name: link for link in links})
    embedding = shortest_path.embed(Snapshot(state), network, Options(), Random(0))
    verify_embedding(state, network, embedding)
    return embedding


def test_hosts_are_found_whenever_brute_force_finds_some():
    outcomes = set()
    for seed in range(200):
        random = Random(seed)
        places = [tuple(random.sample("ABCDE", random.randint(1, 2))) for _ in range(4)]
        routers = [Router(f"r{n}", locations=each) for n, each in enumerate(places)]
        possible = any(all(map(tuple.__contains__, places, p)) for p in permutations("ABCDE", 4))
        outcomes.add(possible)
        if possible:
            embed(routers)
        else:
            with pytest.raises(Refused, match="too few suitable nodes"):
                embed(routers)
    assert outcomes == {True, False}


def test_a_given_path_is_booked_before_a_wider_link_can_take_it():
    links = [VirtualLink("wide", "a", "b", 8), VirtualLink("given", "a", "b", 5, path=("A", "B"))]
    routes = embed([Router("a", host="A"), Router("b", host="B")], links).routes
    assert routes["wide"].paths[0].nodes == tuple("AEDCB")


def test_a_free_router_lands_beside_its_neighbour():
    embedding = embed([Router("a"), Router("b", host="D")], [VirtualLink("ab", "a", "b", 1)])
    assert embedding.hosts["a"] in "CE"


def test_a_refusal_gives_its_reason():
    with pytest.raises(Refused, match="no path from A to B has"):
        embed([Router("a", host="A"), Router("b", host="B")], [VirtualLink("ab", "a", "b", 11)])
    with pytest.raises(Refused, match=r"router a .* CPU free"):
        embed([Router("a", millicpu=101)])
