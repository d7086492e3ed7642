"""The built-in strategies, by the names that scenarios use."""

from collections.abc import Iterator
from functools import partial

from reknit import solver
from reknit.plugin import Embedder, Recoverer, RepairScheduler, StandbySelector, hookimpl
from reknit.solver import ExactOptions
from reknit_plugins.embedding import embed_plus, grc, nsvim, shortest_path, vine_ilp
from reknit_plugins.embedding.connectivity import exact as covine_exact
from reknit_plugins.embedding.connectivity import fast as covine
from reknit_plugins.embedding.connectivity.options import CovineOptions
from reknit_plugins.embedding.multipath import greedy, plus
from reknit_plugins.embedding.multipath import optimal as simple_op
from reknit_plugins.embedding.multipath.costs import CostOptions, ObjectiveOptions
from reknit_plugins.embedding.multipath.greedy import with_placement
from reknit_plugins.embedding.optical import exact as eon_exact
from reknit_plugins.embedding.optical import fast as eon
from reknit_plugins.embedding.optical.options import missing_length
from reknit_plugins.embedding.spare import exact as spare_exact
from reknit_plugins.embedding.spare import fast as spare
from reknit_plugins.embedding.spare import substrate_level
from reknit_plugins.recovery import dyn_recovery, renovate_fast, renovate_opt, renovate_plus
from reknit_plugins.recovery.renovate_fast import FastOptions
from reknit_plugins.recovery.renovate_plus import PlusOptions
from reknit_plugins.repair import annealing, heuristics
from reknit_plugins.repair import optimal as repair_opt
from reknit_plugins.repair.heuristics import at_random, by_degree, by_load, by_weight, in_turn
from reknit_plugins.standby import heuristic as standby
from reknit_plugins.standby import optimal as standby_opt
from reknit_plugins.standby.costs import StandbyOptions, measure_map
from reknit_plugins.standby.placement import place


def _load_solver(snapshot: object, options: object) -> None:
    solver.load()


_embedder = partial(Embedder, stateless=True)
_exact = partial(_embedder, prepare=_load_solver)


@hookimpl
def reknit_embedders() -> list[Embedder]:
    return [*_unprotected(), *_with_backup_paths(), *_with_backup_routes(), *_optical()]


def _unprotected() -> Iterator[Embedder]:
    offer = partial(_embedder, remaps=True)
    text = "Puts routers near their neighbours, and each link on its cheapest path. Unprotected."
    yield offer("shortest-path", shortest_path.embed, summary=text)
    text = "Matches routers to nodes by the rank of their resources. Unprotected."
    yield offer("grc", grc.embed, summary=text, options=grc.GrcOptions)
    text = "Maps each router together with its links, at the least cost. Unprotected."
    yield offer("nsvim", nsvim.embed, summary=text)
    text = "The cheapest embedding, by integer program. Unprotected."
    yield _exact("vine-ilp", vine_ilp.best, summary=text, options=vine_ilp.VineOptions, remaps=True)
    text = "Places routers and routes links together, by beam search. Unprotected."
    offer = partial(offer, options=embed_plus.PlusOptions, prepare=embed_plus.prepare)
    yield offer("embed-plus", embed_plus.embed, summary=text)


def _with_backup_paths() -> Iterator[Embedder]:
    simple, full, shared = greedy.SIMPLE_GR, greedy.FULL_BACKUP, greedy.SHARED_BACKUP
    offer = partial(_embedder, protect=simple.protect, options=CostOptions)
    text = "Splits each link over disjoint paths, any one of which may fail. Greedy."
    yield offer("simple-gr", with_placement(simple.embed), summary=text)
    text = "SiMPLE that finds disjoint paths whenever they exist, and chooses the hosts."
    yield offer("simple-plus", with_placement(plus.embed), summary=text)
    text = "The best SiMPLE embedding, by integer program."
    offer = partial(_exact, protect=simple.protect, options=simple_op.OptimalOptions)
    yield offer("simple-op", simple_op.embed_or_plus, summary=text)
    offer = partial(_embedder, options=ObjectiveOptions)
    text = "Gives each link a disjoint backup path with all of its bandwidth."
    yield offer("fbs", with_placement(full.embed), full.protect, summary=text)
    text = "Gives each link a disjoint backup path, whose bandwidth all backups share."
    yield offer("sbs", with_placement(shared.embed), shared.protect, summary=text)
    text = "Backup paths that share bandwidth where they cannot clash, by integer program."
    offer = partial(_exact, protect=full.protect, options=ExactOptions)  # New ones share nothing.
    yield offer("sn-ilp", substrate_level.embed_or_plus, summary=text)


def _with_backup_routes() -> Iterator[Embedder]:
    exact = partial(_exact, ignores_delay=True)
    offer = partial(_embedder, protect=covine.protect, options=CovineOptions, ignores_delay=True)
    text = "Keeps the network connected through any k link failures. Heuristic."
    yield offer("covine-fast", covine.embed, summary=text)
    offer = partial(exact, protect=covine.protect, options=covine_exact.ExactCovineOptions)
    text = "The links and conflicts of covine-fast, placed by integer program."
    yield offer("covine-ilp", covine_exact.embed_ilp_or_fast, summary=text)
    text = "The cheapest network that stays connected through k link failures."
    yield offer("covine-opt", covine_exact.embed_opt_or_fast, summary=text)
    text = "Reserves spare capacity on virtual links for backup routes over them. Heuristic."
    yield _embedder(
        "spare-fast", spare.embed, summary=text, options=spare.FastOptions, ignores_delay=True
    )
    offer = partial(exact, options=spare_exact.SingleOptions)
    text = "The cheapest embedding with spare capacity."
    yield offer("spare-opt", spare_exact.embed_opt_or_fast, summary=text)
    text = "The cheapest in which no backups share spare capacity."
    yield offer("spare-min-ilp", spare_exact.embed_min, summary=text)
    offer = partial(exact, options=spare_exact.MaxOptions)
    text = "The cheapest in which all backups share spare capacity."
    yield offer("spare-max-ilp", spare_exact.embed_max_or_fast, summary=text)


def _optical() -> Iterator[Embedder]:
    offer = partial(_embedder, protect=eon.protect, optical=True, check=missing_length)
    text = "Lightpaths in few slots that keep survive_percent after a link failure. Heuristic."
    yield offer("eon-fast", eon.embed, summary=text, options=eon.FastOptions, prepare=eon.prepare)
    offer = partial(offer, options=eon_exact.IlpOptions, prepare=eon_exact.prepare)
    text = "The fewest slots that keep survive_percent, by integer program."
    yield offer("eon-ilp", eon_exact.embed_or_fast, summary=text)


@hookimpl
def reknit_recoverers() -> Iterator[Recoverer]:
    offer = partial(Recoverer, stateless=True)
    text = "A greedy baseline: the roomiest host, and the first path that fits."
    yield offer("dyn-recovery", dyn_recovery.recover, summary=text)
    text = "Moves failed routers by maximum flow, and reroutes links on their cheapest paths."
    yield offer("renovate-fast", renovate_fast.recover, summary=text, options=FastOptions)
    text = "renovate-fast, improved by ripping up and rerouting. It is never worse."
    yield offer("renovate-plus", renovate_plus.recover, summary=text, options=PlusOptions)
    offer = partial(offer, options=renovate_opt.OptOptions, prepare=_load_solver)
    text = "The most links that can be restored, at least cost. Exact, and slow."
    yield offer("renovate-opt", renovate_opt.recover, summary=text)


@hookimpl
def reknit_standby_selectors() -> Iterator[StandbySelector]:
    offer = partial(StandbySelector, stateless=True, options=StandbyOptions, prepare=measure_map)
    text = "Replaces each failed router by its network's best standby."
    yield offer("standby-heuristic", standby.recover, place, summary=text)
    offer = partial(offer, options=standby_opt.OptOptions, prepare=standby_opt.prepare)
    text = "Chooses the standbys for all failed routers together. Exact."
    yield offer("standby-opt", standby_opt.recover, place, summary=text)


@hookimpl
def reknit_repair_schedulers() -> Iterator[RepairScheduler]:
    offer = partial(RepairScheduler, stateless=True)
    for name, divide, weigh, text in (
        ("random", in_turn, at_random, "Mends nodes and links in a random order."),
        ("selective-degree", in_turn, by_degree, "Mends the best-linked first."),
        ("distributed-degree", by_weight, by_degree, "Shares in proportion to degree."),
        ("selective-load", in_turn, by_load, "Mends first what carried most."),
        ("distributed-load", by_weight, by_load, "Shares in proportion to former load."),
    ):
        yield offer(name, heuristics.scheduler(divide, weigh), summary=text)
    offer = partial(offer, options=annealing.AnnealingOptions)
    text = "Searches for the nodes and links whose repair restores most networks."
    yield offer("selective-annealing", annealing.selective, summary=text)
    text = "Searches for the shares that restore most networks."
    yield offer("distributed-annealing", annealing.distributed, summary=text)
    offer = partial(offer, options=ExactOptions, prepare=_load_solver)
    text = "Restores the most networks in each stage, by integer program, and remaps them itself."
    yield offer("repair-opt", repair_opt.schedule, summary=text)
