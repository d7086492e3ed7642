"""What an embedding's protection takes, as section V-D of the SiMPLE paper counts it."""

from statistics import fmean

from reknit.model import Embedding, Ledger, to_mbps

_SPLIT_AND_JOIN, _SWITCHING = 20, 4.5


def reservations(embedding: Embedding, ledger: Ledger) -> tuple[float, float]:
    """Give the cost of the bandwidth that a new embedding takes, and the share that protects it.

    A shared backup counts with what it adds to its pool.
    """
    trial, links, cost, shares = ledger.fork(), ledger.substrate.links, 0.0, []
    for name, route in embedding.routes.items():
        taken = working = 0
        for path in route.paths:
            for key in path.links:
                pooled_bps = 0 if path.pool is None else trial.pool_bps(key, path.pool)
                bps = max(0, path.bps - pooled_bps)
                taken, cost = taken + bps, cost + to_mbps(bps) * links[key].cost
            working += 0 if path.backup else path.bps * len(path.links)
            if path.pool is not None:
                trial.book_path(path)
        if taken:
            primary_bps = sum(path.bps for path in route.paths if not path.backup)
            requested = embedding.network.links.get(name)
            demand_bps = requested.bandwidth_bps if requested else 0
            shares.append(1 - working * min(1, demand_bps / max(1, primary_bps)) / taken)
    return cost, fmean(shares) if shares else 0.0


def splitting_overhead(embedding: Embedding) -> float:
    """Give the mean of (3) and (4) over the links, with Table I's costs and idle nodes."""
    overheads = [
        sum(
            2 * _SPLIT_AND_JOIN * (len(route.paths) > 1) + _SWITCHING * (len(p.nodes) - 2)
            for p in route.paths
        )
        for route in embedding.routes.values()
    ]
    return fmean(overheads) if overheads else 0.0


def lengths(embedding: Embedding) -> dict[str, float]:
    """Give the mean lengths of section 3.5.2 of Shahriar's thesis, of what there is."""
    paths, routes = list(embedding.paths()), embedding.routes.values()
    hops = {
        "path_hops": [len(path.links) for path in paths if not path.backup],
        "backup_path_hops": [len(path.links) for path in paths if path.backup],
        "backup_route_hops": [len(routers) - 1 for route in routes for routers in route.backups],
    }
    return {name: fmean(each) for name, each in hops.items() if each}
