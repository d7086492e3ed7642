"""Whether an embedding, as it is now, keeps its guarantee under every set of failures.

A failure is that of a link or of a risk. The answer is exact. Failures that would cut the same
paths are tried as one, and each question involves only the few virtual links that it concerns, so
large networks stay quick.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations
from operator import or_

from reknit.model.embedding import Embedding
from reknit.model.network import VirtualLink
from reknit.model.route import Path, Route
from reknit.model.routing import Way, first_links
from reknit.model.substrate import Cause, LinkKey, Substrate
from reknit.model.units import to_mbps

_Causes = frozenset[Cause]
_Edges = Mapping[str, Sequence[tuple[str, _Causes]]]

_NO_RISKS = Substrate.of((), ())


def exposure(embedding: Embedding, substrate: Substrate = _NO_RISKS) -> str | None:
    """Say how the guarantee could be broken. None if it holds, or if there is none.

    Without the substrate, each link fails alone.
    """
    guarantee = embedding.guarantee
    if guarantee is None:
        return None
    if routers := embedding.down_routers():
        return f"router {routers[0]} is down"
    for risk in substrate.risks.values():
        for router in (name for name, host in embedding.hosts.items() if host in risk.nodes):
            return f"router {router} is down {_when(substrate, [risk.name])}"
    case = embedding, substrate, guarantee.failures
    if guarantee.kind == "connectivity":
        return _partition(*case)
    if guarantee.kind == "share":
        return _lack_of_share(*case)
    for name in embedding.links:
        if name not in embedding.routes:
            return f"link {name} has no path"
    weakness = _loss(*case) or _lack_of_spare(*case)
    return _clash(*case) if not weakness and guarantee.kind == "bandwidth" else weakness


def spare_needed(
    embedding: Embedding, failures: int, substrate: Substrate = _NO_RISKS
) -> dict[str, int]:
    """Give the most that backup routes put on each link, whatever fails."""
    return {link: bps for link, bps, _ in _worst_detours(embedding, substrate, failures)}


def _when(substrate: Substrate, failed: Iterable[Cause]) -> str:
    names = sorted(f"risk {c}" if isinstance(c, str) else substrate.text(c) for c in failed)
    return f"if {' and '.join(names)} {'fails' if len(names) == 1 else 'fail'}" if names else "now"


class _CutTable:
    """What each set of failures does to some virtual links. Each path or way is a bit of a mask."""

    def __init__(
        self,
        embedding: Embedding,
        substrate: Substrate,
        links: Iterable[str],
        every_way: bool = False,
    ) -> None:
        self._paths: dict[str, list[tuple[int, Path]]] = defaultdict(list)
        self._ways: dict[str, list[tuple[int, Way]]] = defaultdict(list)
        masks: defaultdict[Cause, int] = defaultdict(int)
        bit = 1
        for name in links:
            route = embedding.routes[name]
            for path in route.paths:
                self._paths[name].append((bit := bit << 1, path))
                for key in substrate.causes(path.links):
                    masks[key] |= bit
            ways = embedding.ways(name, route)
            for way in ways:
                self._ways[name].append((bit := bit << 1, way))
                # Once it is known that a link always has a way, its last one cannot matter.
                for carrier in way if every_way or way is not ways[-1] else ():
                    for path in embedding.routes[carrier].active(_demand(embedding, carrier)):
                        for key in substrate.causes(path.links):
                            masks[key] |= bit
        self._examples = {mask: key for key, mask in reversed(masks.items())}

    def cases(self, failures: int) -> Iterator[tuple[int, list[Cause]]]:
        for count in range(failures + 1):
            for masks in combinations(reversed(self._examples), count):
                yield reduce(or_, masks, 0), [self._examples[mask] for mask in masks]

    def bps(self, link: VirtualLink, cut: int) -> int:
        return sum(
            path.bps for bit, path in self._paths[link.name] if not bit & cut and not path.pool
        )

    def paths(self, link: VirtualLink, cut: int) -> list[Path]:
        """List a link's paths that are left, or none unless they hold its bandwidth."""
        left = [path for bit, path in self._paths[link.name] if not bit & cut]
        return left if sum(path.bps for path in left) >= link.bandwidth_bps else []

    def way(self, link: VirtualLink, cut: int) -> Way:
        """Give the backup route that a link takes, if it needs one and has one."""
        if self.paths(link, cut):
            return ()
        return next((way for bit, way in self._ways[link.name] if not bit & cut), ())


def _demand(embedding: Embedding, link: str) -> int:
    return embedding.links[link].bandwidth_bps


def _loss(embedding: Embedding, substrate: Substrate, failures: int) -> str | None:
    for link in embedding.links.values():
        table = _CutTable(embedding, substrate, [link.name], every_way=True)
        for cut, failed in table.cases(failures):
            if not table.paths(link, cut) and not table.way(link, cut):
                lack = "lacks its bandwidth" if table.bps(link, cut) else "has no path"
                return f"link {link.name} {lack} {_when(substrate, failed)}"
    return None


def _lack_of_share(embedding: Embedding, substrate: Substrate, failures: int) -> str | None:
    for link in (link for link in embedding.links.values() if link.survive_bps):
        if embedding.carried_bps(link) < link.bandwidth_bps or link.name not in embedding.routes:
            return f"link {link.name} lacks its full bandwidth now"
        table = _CutTable(embedding, substrate, [link.name])
        for cut, failed in table.cases(failures):
            if table.bps(link, cut) < link.survive_bps:
                lack = f"keeps less than {link.survive_percent:g}%"
                return f"link {link.name} {lack} {_when(substrate, failed)}"
    return None


def _worst_detours(
    embedding: Embedding, substrate: Substrate, failures: int
) -> Iterator[tuple[str, int, list[Cause]]]:
    carried: defaultdict[str, dict[str, VirtualLink]] = defaultdict(dict)
    for name, route in embedding.routes.items():
        for way in embedding.ways(name, route):
            for carrier in way:
                carried[carrier][name] = embedding.links[name]
    for carrier, links in carried.items():
        table = _CutTable(embedding, substrate, links)
        loads = (
            (sum(v.bandwidth_bps for v in links.values() if carrier in table.way(v, cut)), failed)
            for cut, failed in table.cases(failures)
        )
        yield carrier, *max(loads, key=lambda load: load[0])


def _lack_of_spare(embedding: Embedding, substrate: Substrate, failures: int) -> str | None:
    for carrier, bps, failed in _worst_detours(embedding, substrate, failures):
        if bps > (spare_bps := embedding.routes[carrier].spare_bps):
            lack = f"has {to_mbps(spare_bps):g} of the {to_mbps(bps):g} Mbit/s spare that it needs"
            return f"link {carrier} {lack} {_when(substrate, failed)}"
    return None


def _clash(embedding: Embedding, substrate: Substrate, failures: int) -> str | None:
    """Find failures that put more on a pool than it holds. `NETWORK/...` is a network's own."""
    pools: defaultdict[tuple[LinkKey, str], dict[Path, list[str]]] = defaultdict(dict)
    for name, route in embedding.routes.items():
        for path in route.paths:
            if path.pool is None:
                continue
            if not path.pool.startswith(f"{embedding.name}/"):
                return f"link {name} shares its backup with other networks"
            for key in path.links:
                pools[key, path.pool].setdefault(path, []).append(name)
    for (key, _), members in pools.items():
        table = _CutTable(
            embedding, substrate, {name: None for names in members.values() for name in names}
        )
        for cut, failed in table.cases(failures):
            load_bps = 0
            for path, names in members.items():
                for link in (embedding.links[name] for name in names):
                    left = Route(tuple(table.paths(link, cut)))
                    load_bps += path.bps * (path in left.active(link.bandwidth_bps))
            if load_bps > max(path.bps for path in members):
                return f"shared backups clash on {substrate.text(key)} {_when(substrate, failed)}"
    return None


def _partition(embedding: Embedding, substrate: Substrate, failures: int) -> str | None:
    """Grow a core that no failures part, one router at a time."""
    first, edges = next(iter(embedding.network.routers)), _edges(embedding, substrate)
    core = {first}
    nearest_first = first_links(embedding.live_links_at(), first)
    for router in (*nearest_first, *embedding.network.routers):
        if router not in core:
            if (failed := _cut_off(edges, router, core, frozenset(), failures)) is not None:
                return f"routers {first} and {router} are parted {_when(substrate, failed)}"
            core.add(router)
    return None


def _edges(embedding: Embedding, substrate: Substrate) -> _Edges:
    paths = [
        (embedding.links[name], path)
        for name, route in embedding.routes.items()
        for path in route.paths
        if path.bps >= _demand(embedding, name) or (path.bps and not route.backups)
    ]
    masks: defaultdict[Cause, int] = defaultdict(int)
    for number, (_, path) in enumerate(paths):
        for key in substrate.causes(path.links):
            masks[key] |= 1 << number
    examples = {mask: key for key, mask in masks.items()}
    edges = defaultdict(list)
    for link, path in paths:
        risks = frozenset(examples[masks[key]] for key in substrate.causes(path.links))
        edges[link.a].append((link.b, risks))
        edges[link.b].append((link.a, risks))
    return edges


def _cut_off(
    edges: _Edges, router: str, core: set[str], failed: _Causes, more: int
) -> _Causes | None:
    """Find up to `more` further failures that part a router from the core.

    They must hit every way, so it is enough to try those that break any one.
    """
    ways: list[_Causes] = []
    while len(ways) <= more and (way := _way(edges, router, core, failed.union(*ways))):
        ways.append(way)
    if not ways:
        return failed
    if len(ways) > more:
        return None
    ways.sort(key=len)
    for key in sorted(ways[0], key=str):
        if (found := _cut_off(edges, router, core, failed | {key}, more - 1)) is not None:
            return found
    return None


def _way(edges: _Edges, router: str, core: set[str], avoided: _Causes) -> _Causes | None:
    """Give the failures that would break a shortest way to the core."""
    reached, queue = {router: _Causes()}, [router]
    for here in queue:
        for peer, risks in edges[here]:
            if peer not in reached and avoided.isdisjoint(risks):
                reached[peer] = reached[here] | risks
                if peer in core:
                    return reached[peer]
                queue.append(peer)
    return None
