"""States built straight from the model, for testing algorithms without an agent."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random

import networkx

from reknit.model import (
    Elements,
    Embedding,
    Link,
    Network,
    Node,
    Route,
    Router,
    Snapshot,
    State,
    Substrate,
    VirtualLink,
    verify_embedding,
)
from reknit.plugin import Options, Refused
from reknit_plugins.embedding import shortest_path
from reknit_plugins.standby import placement
from reknit_plugins.standby.costs import StandbyOptions


def state_of(capacities, millicpu=100, coordinates=None):
    """Make an empty state of one-letter nodes: state_of({"AB": 10, "BC": 5})."""
    names = sorted(set("".join(capacities)))
    nodes = [Node(name, millicpu, *(coordinates or {}).get(name, ())) for name in names]
    return State(Substrate.of(nodes, [Link(a, b, bps) for (a, b), bps in capacities.items()]))


def embed(state, name, hosts, links, standbys="", locations=None, penalty=1.0, millicpu=0):
    """Add a network as it is told. `links` maps two routers to a path and a bandwidth."""
    routers = {r: Router(r, millicpu, locations=tuple((locations or {}).get(r, ""))) for r in hosts}
    virtual = {ends: VirtualLink(ends, *ends, bps, penalty) for ends, (_, bps) in links.items()}
    waiting = {f"s{number}": host for number, host in enumerate(standbys)}
    routes = {ends: Route.along(path, bps) for ends, (path, bps) in links.items()}
    embedding = Embedding(Network(name, routers, virtual, waiting), hosts, routes, waiting)
    verify_embedding(state, embedding.network, embedding)
    state.add(embedding)
    return embedding


def nodes_down(names):
    return Elements(nodes=frozenset(names))


def links_down(*links):
    return Elements(links=frozenset(tuple(sorted(link)) for link in links))


def crashed(*routers):
    return Elements(routers=frozenset(tuple(router.split("/")) for router in routers))


def random_substrate(random, size):
    graph = networkx.connected_watts_strogatz_graph(size, 4, 0.5, seed=random.randrange(2**32))
    nodes = [Node(f"n{node}", random.randint(3, 12)) for node in graph]
    links = [
        Link(f"n{a}", f"n{b}", random.randint(5, 30), random.choice([0, 1, 1, 2, 3.5]))
        for a, b in graph.edges
    ]
    return Substrate.of(nodes, links)


def random_network(random, name, substrate):
    routers = {}
    for number in range(random.randint(2, 4)):
        locations = random.sample(list(substrate.nodes), random.choice([0, 0, 3]))
        routers[f"r{number}"] = Router(f"r{number}", random.randint(0, 3), None, tuple(locations))
    names, links = list(routers), {}
    tree = [(random.choice(names[:at]), names[at]) for at in range(1, len(names))]
    for number, (a, b) in enumerate([*tree, random.sample(names, 2)]):
        bps, penalty = random.randint(0, 8), random.randint(1, 5)
        links[f"v{number}"] = VirtualLink(f"v{number}", a, b, bps, penalty)
    standbys = {f"s{number}": None for number in range(random.randint(0, 2))}
    return Network(name, routers, links, standbys)


def random_state(seed):
    """Make a small substrate that is loaded until it refuses requests."""
    random = Random(seed)
    state = State(random_substrate(random, random.randint(6, 11)))
    for number in range(10):
        network = random_network(random, f"net{number}", state.substrate)
        try:
            embedding = shortest_path.embed(Snapshot(state), network, Options(), random)
        except Refused:
            continue
        count = len(network.standbys)
        hosts = placement.place(Snapshot(state), embedding, count, StandbyOptions(), random)
        embedding = replace(embedding, standbys=dict(zip(network.standbys, hosts, strict=False)))
        verify_embedding(state, network, embedding)
        state.add(embedding)
    return state


def random_failure(random, state):
    routers = [(name, router) for name, e in state.embeddings.items() for router in e.hosts]
    return Elements(
        frozenset(random.sample(list(state.substrate.nodes), random.randint(0, 2))),
        frozenset(random.sample(list(state.substrate.links), random.randint(0, 2))),
        frozenset(random.sample(routers, min(len(routers), random.randint(0, 2)))),
    )


def assert_sound(state):
    """Recount everything from the embeddings, sharing no code with the ledger or the verifier."""
    bps, millicpu, ledger = Counter(), Counter(), state.ledger
    for embedding in state.embeddings.values():
        tenants = [*embedding.hosts.values(), *embedding.standbys.values()]
        assert len(set(tenants)) == len(tenants)
        assert not set(tenants) & ledger.down_nodes
        for name, host in embedding.hosts.items():
            router = embedding.network.routers[name]
            assert host in (router.locations or [host])
            millicpu[host] += router.millicpu
        for name, route in embedding.routes.items():
            link = embedding.network.links[name]
            assert sum(path.bps for path in route.paths) == link.bandwidth_bps
            for path in route.paths:
                assert path.nodes[0] == embedding.hosts[link.a]
                assert path.nodes[-1] == embedding.hosts[link.b]
                for hop in pairwise(path.nodes):
                    assert tuple(sorted(hop)) not in ledger.down_links
                    bps[tuple(sorted(hop))] += path.bps
    assert set(bps) <= set(state.substrate.links)
    for key, link in state.substrate.links.items():
        assert 0 <= link.capacity_bps - bps[key] == ledger.free_bps[key]
    for name, node in state.substrate.nodes.items():
        assert 0 <= node.millicpu - millicpu[name] == ledger.free_millicpu[name]
