"""Strategies that report, as figures, what they were shown."""

from dataclasses import replace

from reknit.model import Plan
from reknit.plugin import Embedder, File, Options, Recoverer, RepairScheduler, hookimpl
from reknit_plugins.embedding import shortest_path
from reknit_plugins.repair import heuristics


class WithFile(Options):
    model: File | None = None
    figure: float | str = 1


def seen(snapshot, options):
    data = options.model.data if options.model else b""
    return {"now": snapshot.now_s, "bytes": sum(data), "own": float(options.figure)}


def embed(snapshot, network, options, random):
    substrate = snapshot.substrate
    kinds = substrate.nodes, substrate.links, {"": network}, network.routers, network.links
    weights = [each.attributes.get("weight_kg", 0) for kind in kinds for each in kind.values()]
    figures = seen(snapshot, options) | {"weight": sum(weights), "arrival": network.arrive_s}
    found = shortest_path.embed(snapshot, network, options, random)
    return replace(found, figures=figures | {"lifetime": network.lifetime_s or -1})


def schedule(snapshot, budget, options, random):
    usual = heuristics.scheduler(heuristics.by_weight, heuristics.by_load)
    return replace(
        usual(snapshot, budget, options, random), plan=Plan(figures=seen(snapshot, options))
    )


@hookimpl
def reknit_embedders():
    return [Embedder("seeing", embed, options=WithFile, stateless=True)]


@hookimpl
def reknit_recoverers():
    return [Recoverer("lazy", lambda s, o, r: Plan(figures=seen(s, o)), options=WithFile)]


@hookimpl
def reknit_repair_schedulers():
    return [RepairScheduler("mending", schedule, options=WithFile)]
