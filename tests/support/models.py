"""States built straight from the model, for testing algorithms without an agent."""

from reknit.model import (
    Elements,
    Embedding,
    Link,
    Network,
    Node,
    Route,
    Router,
    State,
    Substrate,
    VirtualLink,
    verify_embedding,
)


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
