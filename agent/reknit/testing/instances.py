"""Small, seeded, crowded instances, with mixed demands, costs, locations and CPU."""

from collections.abc import Sequence
from random import Random

from reknit.graph import cheapest_route
from reknit.model import (
    Elements,
    Embedding,
    Link,
    Network,
    Node,
    Router,
    State,
    Substrate,
    VirtualLink,
    link_key,
)

MBPS, CPU = 1_000_000, 1000


def random_state(seed: int, nodes: int | None = None, requests: int = 12) -> State:
    """Make a connected substrate, and embed at random those of some requests that fit."""
    random = Random(seed)
    names = [f"n{number}" for number in range(nodes or random.randint(6, 11))]
    chords = [random.sample(names, 2) for _ in names]
    links = [
        Link(a, b, random.randint(5, 30) * MBPS, random.choice([0, 1, 1, 2, 3.5]), 200, slots=16)
        for a, b in dict.fromkeys(link_key(*pair) for pair in (*_tree(random, names), *chords))
    ]
    state = State(Substrate.of([Node(name, random.randint(3, 12) * CPU) for name in names], links))
    for number in range(requests):
        network = random_network(random, f"net{number}", state.substrate)
        if embedding := _embed_at_random(random, state, network):
            state.add(embedding)
    return state


def random_network(random: Random, name: str, substrate: Substrate) -> Network:
    routers = {}
    for router in (f"r{number}" for number in range(random.randint(2, 4))):
        locations = tuple(random.sample(list(substrate.real_nodes), random.choice([0, 0, 3])))
        routers[router] = Router(router, random.randint(0, 3) * CPU, None, locations)
    links = {}
    for number, (a, b) in enumerate(
        [*_tree(random, list(routers)), random.sample(list(routers), 2)]
    ):
        bps, penalty = random.randint(0, 8) * MBPS, random.randint(0, 5)
        links[f"v{number}"] = VirtualLink(f"v{number}", a, b, bps, penalty)
    return Network(name, routers, links, {f"s{n}": None for n in range(random.randint(0, 3))})


def random_failure(random: Random, state: State, most: int = 2) -> Elements:
    """Pick up to `most` each of nodes, links and routers."""
    routers = [(name, router) for name, each in state.embeddings.items() for router in each.hosts]
    return Elements(
        frozenset(random.sample(list(state.substrate.real_nodes), random.randint(0, most))),
        frozenset(random.sample(list(state.substrate.real_links), random.randint(0, most))),
        frozenset(random.sample(routers, min(len(routers), random.randint(0, most)))),
    )


def _tree(random: Random, names: Sequence[str]) -> list[list[str]]:
    return [[random.choice(names[:at]), names[at]] for at in range(1, len(names))]


def _embed_at_random(random: Random, state: State, network: Network) -> Embedding | None:
    ledger, hosts, routes = state.ledger.fork(), {}, {}
    free = random.sample(list(state.substrate.real_nodes), len(state.substrate.real_nodes))
    for name, router in network.routers.items():
        fitting = [n for n in free if router.may_run_on(n) and ledger.can_host(n, router.millicpu)]
        if not fitting:
            return None
        hosts[name] = fitting[0]
        free.remove(fitting[0])
    for name, link in network.links.items():
        if not (route := cheapest_route(ledger, hosts[link.a], hosts[link.b], link.bandwidth_bps)):
            return None
        routes[name] = route
        ledger.book_route(route)
    return Embedding(network, hosts, routes, dict(zip(network.standbys, free, strict=False)))
