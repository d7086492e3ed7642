"""The optima of tiny instances by enumeration, sharing no code with the models."""

from collections import Counter
from itertools import pairwise, product

import networkx


def live_graph(state):
    graph = networkx.Graph(
        key for key in state.substrate.links if key not in state.ledger.down_links
    )
    graph.add_nodes_from(state.substrate.nodes)
    return graph


def down_routers(state):
    return [(e, e.network.routers[name]) for e in state.broken() for name in e.down_routers()]


def placements(state, hosts_for):
    """Yield every lawful way to place some of the failed routers, as all routers' hosts."""
    failed = down_routers(state)
    for choice in product(*([None, *hosts_for(embedding, router)] for embedding, router in failed)):
        hosts = {(e.name, r): h for e in state.broken() for r, h in e.hosts.items()}
        millicpu = Counter()
        for (embedding, router), host in zip(failed, choice, strict=True):
            if host:
                hosts[embedding.name, router.name] = host
                millicpu[host] += router.millicpu
        is_apart = len({(network, host) for (network, _), host in hosts.items()}) == len(hosts)
        if is_apart and all(state.ledger.free_millicpu[h] >= used for h, used in millicpu.items()):
            yield hosts


def routings(state, demands, may_skip):
    """Yield each way to give (source, target, bps) demands one path each, as a list of paths."""
    graph, free = (
        live_graph(state),
        {key: state.ledger.free_bps[key] for key in state.substrate.links},
    )

    def extend(chosen):
        if len(chosen) == len(demands):
            yield chosen
            return
        source, target, bps = demands[len(chosen)]
        for path in networkx.all_simple_paths(graph, source, target):
            keys = [tuple(sorted(hop)) for hop in pairwise(path)]
            if all(free[key] >= bps for key in keys):
                free.update((key, free[key] - bps) for key in keys)
                yield from extend([*chosen, keys])
                free.update((key, free[key] + bps) for key in keys)
        if may_skip:
            yield from extend([*chosen, None])

    return extend([])


def joinable(state, hosts):
    """List the links that are down, but have both routers, each with its demand."""
    return [
        (e, link, (hosts[e.name, link.a], hosts[e.name, link.b], link.bandwidth_bps))
        for e in state.broken()
        for link in e.down_links()
        if (e.name, link.a) in hosts and (e.name, link.b) in hosts
    ]


def best_recovery(state, weight):
    """Give the greatest weight, then the most links of no weight, then the least cost."""

    def hosts_for(embedding, router):
        barred = {*state.ledger.down_nodes, *embedding.standbys.values()}
        return [node for node in router.locations or state.substrate.nodes if node not in barred]

    best = (0, 0, 0)
    for hosts in placements(state, hosts_for):
        links = joinable(state, hosts)
        for paths in routings(state, [demand for *_, demand in links], may_skip=True):
            won = [(v, path) for (_, v, _), path in zip(links, paths, strict=True) if path]
            cost = sum(
                v.bandwidth_bps / 1e6 * state.substrate.links[k].cost for v, p in won for k in p
            )
            weights = [weight(link) for link, _ in won]
            best = min(best, (-sum(weights), -weights.count(0), cost))
    return best


def best_selection(state, options):
    """Give the most routers replaced, then the least objective. Distance is hops; no splitting."""
    hops = dict(
        networkx.all_pairs_shortest_path_length(networkx.Graph(list(state.substrate.links)))
    )
    longest = max(max(row.values()) for row in hops.values())
    graph = live_graph(state)

    def term(standby, failed, neighbour):
        near = options.failed_distance_weight * hops[standby][failed] / longest
        near += options.neighbour_distance_weight * hops[standby][neighbour] / longest
        sigma = options.distance_weight * near
        sigma += options.round_trip_weight * hops[standby][neighbour] / longest
        eta = 4 * options.switch_cost + options.reconfigure * options.address_cost
        return options.interface_weight * eta + options.connection_weight * sigma

    def hosts_for(embedding, router):
        return [h for h in embedding.standbys.values() if h in (router.locations or [h])]

    best = (0, 0)
    for hosts in placements(state, hosts_for):
        taken, load = Counter(), Counter()
        for embedding, router in down_routers(state):
            if host := hosts.get((embedding.name, router.name)):
                taken[host] += 1
                load[host] += sum(link.bandwidth_bps for link in embedding.links_of(router.name))
        room = {
            h: sum(state.ledger.free_bps[tuple(sorted(e))] for e in graph.edges(h)) for h in taken
        }
        t = max((load[host] / max(1, room[host]) for host in taken), default=0)
        links = [
            each for each in joinable(state, hosts) if {each[1].a, each[1].b} - set(each[0].hosts)
        ]
        if t >= options.threshold or max(taken.values(), default=0) > options.per_host:
            continue
        if next(routings(state, [demand for *_, demand in links], may_skip=False), None) is None:
            continue
        cost = 0
        for embedding, link, (a, b, _) in links:
            former = embedding.former_hosts
            terms = [
                term(h, former[r], far)
                for r, h, far in ((link.a, a, b), (link.b, b, a))
                if r in former
            ]
            cost += sum(terms) / len(terms)
        total = options.cost_weight * cost + (1 - options.cost_weight) * t
        best = min(best, (-taken.total(), total))
    return best
