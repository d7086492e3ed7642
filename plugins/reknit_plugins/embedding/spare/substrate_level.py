"""SN-ILP, as a reconstruction: section 3.5.4 of Shahriar's thesis only sketches it.

Each link has a backup path, and backups share bandwidth if their primaries are disjoint. One that
cannot be arranged so has bandwidth of its own.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from random import Random

from reknit.model import Embedding, Network, Plan, Snapshot, VirtualLink
from reknit.plugin import Embedder, Refused, hookimpl
from reknit.solver import ExactOptions, gap_of
from reknit_plugins.embedding.incumbent import no_worse_than, reserved_cost
from reknit_plugins.embedding.multipath import plus
from reknit_plugins.embedding.multipath.costs import BANDWIDTH_ONLY
from reknit_plugins.embedding.multipath.protect import protect
from reknit_plugins.embedding.multipath.splitting import Splitter, together
from reknit_plugins.embedding.program import (
    EmbeddingProgram,
    OutOfTime,
    Walk,
    added,
    exact_embedder,
    scaled,
)
from reknit_plugins.embedding.reasons import require_paths
from reknit_plugins.embedding.spare.exact import MaxOptions, embed_max_or_fast
from reknit_plugins.embedding.spare.shared_backups import Layout, converted


@dataclass(frozen=True)
class _Paths:
    primary: Walk
    shared: Walk
    own: Walk
    is_shared: int


def embed(snapshot: Snapshot, network: Network, options: ExactOptions, random: Random) -> Embedding:
    """The solver is slow to find sharing by itself, so it starts from that of `spare-max-ilp`."""
    model = _Model(snapshot, network, options)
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


def protect_again(
    snapshot: Snapshot, embedding: Embedding, options: ExactOptions, random: Random
) -> Plan:
    """New backups have bandwidth of their own."""
    return protect(snapshot, embedding, Splitter(BANDWIDTH_ONLY, together))


@hookimpl
def reknit_embedders() -> list[Embedder]:
    summary = "Backup paths that share bandwidth where they cannot clash, by integer program."
    return [
        exact_embedder(
            "sn-ilp",
            no_worse_than("simple-plus", _unshared, embed),
            protect_again,
            summary=summary,
            options=ExactOptions,
        )
    ]
