"""SN-ILP, as a reconstruction: section 3.5.4 of Shahriar's thesis only sketches it.

Each link has a backup path, and backups share bandwidth if their primaries are disjoint. One that
cannot be arranged so has bandwidth of its own.
"""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from itertools import combinations
from random import Random

from reknit.graph import Priced, cheapest_path
from reknit.model import (
    Embedding,
    Guarantee,
    Hop,
    Ledger,
    LinkKey,
    Network,
    Snapshot,
    VirtualLink,
    links_along,
)
from reknit.plugin import Refused
from reknit.solver import ExactOptions, gap_of
from reknit_plugins.embedding.hosts import require_paths
from reknit_plugins.embedding.multipath import plus
from reknit_plugins.embedding.multipath.costs import BANDWIDTH_ONLY
from reknit_plugins.embedding.multipath.splitting import Nodes, protected_route
from reknit_plugins.embedding.program import (
    EmbeddingProgram,
    OutOfTime,
    Walk,
    added,
    no_worse_than,
    reserved_cost,
    scaled,
)
from reknit_plugins.embedding.spare.exact import MaxOptions, embed_max_or_fast

_NEARLY_FREE = 1e-3


@dataclass
class Layout:
    hosts: Mapping[str, str]
    primaries: dict[str, Nodes] = field(default_factory=dict)
    backups: dict[str, Nodes] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    """The links whose backups are in the pool."""

    def embedding(self, network: Network) -> Embedding:
        users = Counter(key for name in self.shared for key in links_along(self.backups[name]))
        routes = {}
        for name, link in network.links.items():
            backup = self.backups[name]
            meets = name in self.shared and any(users[key] > 1 for key in links_along(backup))
            pool = f"{network.name}/backups" if meets else None
            routes[name] = protected_route([self.primaries[name], backup], link.bandwidth_bps, pool)
        return Embedding(network, self.hosts, routes, guarantee=Guarantee("bandwidth"))


def converted(ledger: Ledger, spare: Embedding) -> Layout | None:
    """Lay each link's backup beneath its backup route, where the spare capacity was.

    It leaves that way only to avoid the backup of a link that can fail together with it.
    """
    primaries = {name: route.paths[0].nodes for name, route in spare.routes.items()}
    keys = {name: set(links_along(nodes)) for name, nodes in primaries.items()}
    layout = Layout(spare.hosts, primaries)
    for name, route in spare.routes.items():
        beneath = {key for carrier in route.backup_links[0] for key in keys[carrier]}
        rivals = (layout.backups[other] for other in layout.shared if keys[other] & keys[name])
        taken = {key for nodes in rivals for key in links_along(nodes)}
        if backup := _backup(ledger, primaries[name], beneath, keys[name] | taken):
            layout.shared.add(name)
        layout.backups[name] = backup or _backup(ledger, primaries[name], set(), keys[name])
    for path in layout.embedding(spare.network).paths():
        if not ledger.fits(path):
            return None
        ledger.book_path(path)
    return layout


def _backup(ledger: Ledger, primary: Nodes, cheap: Set[LinkKey], barred: Set[LinkKey]) -> Nodes:
    def price(node: str, hop: Hop) -> float | None:
        return None if hop.link in barred else hop.cost * (_NEARLY_FREE if hop.link in cheap else 1)

    return cheapest_path(Priced(ledger, price), primary[0], primary[-1], 0) or ()


@dataclass(frozen=True)
class _Paths:
    primary: Walk
    shared: Walk
    own: Walk
    is_shared: int


def embed(snapshot: Snapshot, network: Network, options: ExactOptions, random: Random) -> Embedding:
    """The solver is slow to find sharing by itself, so it starts from that of `spare-max-ilp`."""
    model = _Model(snapshot, network, options)
    if network.is_bounded:  # The start would take no heed.
        return model.solve(None)
    try:
        half = MaxOptions(time_limit_s=options.time_limit_s / 2)
        spare = embed_max_or_fast(snapshot, network, half, random)
    except Refused:
        return model.solve(None)
    if not (start := converted(snapshot.ledger(), spare)):
        return model.solve(None)
    start_cost = reserved_cost(snapshot, first := start.embedding(network))
    try:
        found = model.solve(start)
        if found.optimal or (cost := reserved_cost(snapshot, found)) < start_cost - 1e-9:
            return found
        bound = 0.0 if found.gap is None else max(0.0, cost * (1 - found.gap))
    except OutOfTime as timeout:
        bound = timeout.bound
    planned_by = spare.planned_by or "spare-max-ilp"
    return replace(first, optimal=False, gap=gap_of(start_cost, bound), planned_by=planned_by)


class _Model:
    def __init__(self, snapshot: Snapshot, network: Network, options: ExactOptions) -> None:
        program = EmbeddingProgram(snapshot.ledger(), network, options, least_links=2)
        require_paths(program.ledger, network.links.values(), program.choices, 2)
        keys = program.ledger.substrate.links
        pool = {key: program.continuous() for key in keys}
        program.reserve(pool, program.unit_bps)
        links = {name: _add_link(program, link) for name, link in network.links.items()}
        for each in links.values():
            units = each.primary.link.bandwidth_bps // program.unit_bps
            for key in keys:
                need = scaled(each.shared.uses(key), units)
                program.require(added(need, {pool[key]: -1}), most=0)
        for one, other in combinations(links.values(), 2):
            meet = program.binary()
            for key in keys:
                backups = added(one.shared.uses(key), other.shared.uses(key), {meet: -1})
                program.require(backups, most=1)
                primaries = added(one.primary.uses(key), other.primary.uses(key), {meet: 1})
                program.require(primaries, most=2)
        self._program, self._network, self._links = program, network, links

    def solve(self, start: Layout | None) -> Embedding:
        program, links = self._program, self._links
        solution = program.solve(
            "the links' disjoint paths and backups do not all fit at once",
            start=self._values(start) if start else None,
        )
        found = Layout(program.hosts(solution))
        for name, each in links.items():
            if solution.is_set(each.is_shared):
                found.shared.add(name)
            backup = each.shared if name in found.shared else each.own
            found.primaries[name] = program.paths(solution, each.primary)[0]
            found.backups[name] = program.paths(solution, backup)[0]
        return replace(found.embedding(self._network), optimal=solution.optimal, gap=solution.gap)

    def _values(self, layout: Layout) -> dict[int, float]:
        values = self._program.placing(layout.hosts)
        for name, each in self._links.items():
            backup, is_shared = layout.backups[name], name in layout.shared
            values[each.is_shared] = float(is_shared)
            values |= each.primary.along(layout.primaries[name])
            values |= each.shared.along(backup if is_shared else ())
            values |= each.own.along(() if is_shared else backup)
        return values


def _add_link(program: EmbeddingProgram, link: VirtualLink) -> _Paths:
    is_shared, is_own = program.binary(), program.binary()
    program.require({is_shared: 1, is_own: 1}, 1, 1)
    shared = program.walk(link, program.open_arcs(link.bandwidth_bps), 1, is_shared)
    paths = _Paths(
        program.path(link), shared, program.path(replace(link, path=()), is_own), is_shared
    )
    for key in shared.links():
        program.require(added(*(w.uses(key) for w in (paths.primary, shared, paths.own))), most=1)
    return paths


def _unshared(
    snapshot: Snapshot, network: Network, options: ExactOptions, random: Random
) -> Embedding:
    return replace(plus.embed(snapshot, network, BANDWIDTH_ONLY, random), objective=None)


embed_or_plus = no_worse_than("simple-plus", _unshared, embed)
