"""What a worker says of one trial: the verdict, who is hurt, and why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any

from reknit.experiments.campaign.records import Record, error_of
from reknit.graph import blocking_links, cheapest_costs, cheapest_path
from reknit.inputs.specs import ScenarioSpec, targets
from reknit.model import Draft, Embedding, Outline, Snapshot, State
from reknit.planning.registry import Registry
from reknit.plugin import Recoverer
from reknit.records.describe import link_ends, names_of
from reknit.v1.result_pb2 import Result

_EXACT, _EXACT_S = "renovate-opt", 5
_SUREST_FIRST = "disconnected", "no host", "delay"


def outcome_of(
    result: Result, spec: ScenarioSpec, seen: Mapping[str, Outline], registry: Registry
) -> Record:
    """Beside the cause come hints at a remedy: a `side`, a `router`, two `ends` or `full` links."""
    after = seen.get("incident_handled")
    down = [each for each in after.embeddings if _is_down(each)] if after else []
    outcome: Record = {"error": error_of(result), "verdict": result.verdict}
    outcome["down"] = [each.name for each in down]
    if not spec.faults:
        outcome["used"] = _used(result)
    if result.verdict != "failed":
        return outcome | {"unchecked": result.unchecked[:1]}
    concerns = spec.expect.concerns if spec.expect else bool
    links = [link for each in result.incidents for link in each.links if concerns(link.network)]
    hurt = [each.name for each in down if concerns(each.name)]
    hurt += [link.network for link in links if not link.restored]
    failed = {f"check {each.name}" for each in result.checks if not each.passed}
    hurt += [each.where[0] for each in spec.checks if f"check {each.name}" in failed]
    hit = [link.network for link in links] + [n for each in spec.faults for n in each.breaks]
    outcome |= {
        "unmet": list(result.unmet),
        "networks": sorted(set(hurt or hit)),
        "lost_mbps": sum(link.bandwidth_mbps - link.restored_mbps for link in links),
        "cause": "unknown" if result.backend == "sim" else "measured",
    }
    if after:
        outcome |= _explain(spec, seen["fault_injected"], after, outcome["networks"], registry)
    return outcome


def _is_down(embedding: Embedding) -> bool:
    if embedding.whole:
        return False
    passes = map(embedding.passes_traffic, embedding.network.links)
    return bool(embedding.former_hosts) or not all(passes)


def _used(result: Result) -> list[tuple[Sequence[str], float]]:
    """List each path's links as their nodes and name, and each host, with the Mbit/s on it."""
    used: list[tuple[Sequence[str], float]] = []
    for network in (each for each in result.initial if each.accepted):
        used += [([each.host], 0) for each in (*network.routers, *network.standbys)]  # type: ignore[attr-defined]
        used += [([network.name, each.name, "", ""], 0) for each in network.routers]
        for path in (path for link in network.links for path in link.paths):
            used += [([node], path.mbps) for node in path.nodes]
            hops = zip(path.nodes, path.nodes[1:], path.links, strict=False)
            used += [([*sorted((a, b)), name], path.mbps) for a, b, name in hops]
    return used


def _explain(
    spec: ScenarioSpec, before: Outline, after: Outline, hurt: Sequence[str], registry: Registry
) -> Record:
    # Any strategy might have used a standby's host.
    lacking = {each.name: each for each in after.embeddings if each.name in hurt}
    plain = [replace(each, standbys={}) if each.standbys else each for each in before.embeddings]
    state = before._replace(embeddings=plain).build(spec.testbed.substrate)
    state.fail(targets(spec.faults))
    broken = [
        each for each in state.broken() if each.name in hurt and not lacking[each.name].is_intact
    ]
    obstacles = [found for each in broken for found in _obstacles(state, each)]
    if obstacles:
        return min(obstacles, key=lambda each: _SUREST_FIRST.index(each["cause"]))
    if not broken:
        is_partial = any(each.lacking_bps for each in lacking.values())
        return {"cause": "capacity"} if is_partial else {}
    if any(each.optical for each in broken) or _EXACT not in registry.strategies:
        return {}
    exact = registry.of_kind(Recoverer)[_EXACT]
    plan = exact.recover(Snapshot(state), exact.options(time_limit_s=_EXACT_S), Random(0))  # type: ignore[call-arg]
    state.apply(plan)
    # It must not merely have chosen other victims.
    spared = {each.name for each in after.embeddings if each.is_intact}
    if not any(each.needs_remapping and each.name in {*hurt, *spared} for each in state.broken()):
        return {"cause": "strategy"}
    return {"cause": "capacity", "full": _full_links(state)} if plan.optimal else {}


def _obstacles(state: State, embedding: Embedding) -> Iterator[dict[str, Any]]:
    """Yield what no strategy could get past, however much bandwidth were free."""
    ledger, draft = state.ledger.fork(), Draft(Snapshot(state))
    hosts = {router: [host] for router, host in embedding.hosts.items()}
    for router in embedding.down_routers():
        hosts[router] = draft.free_hosts(embedding, router)
        if not hosts[router]:
            yield {"cause": "no host", "router": [embedding.name, router]}
    for link in (v for v in embedding.missing_links() if hosts[v.a] and hosts[v.b]):
        pairs = [(a, b) for a, b in product(hosts[link.a], hosts[link.b]) if a != b]
        if not any(cheapest_path(ledger, a, b, 0) for a, b in pairs):
            sides = (cheapest_costs(ledger, hosts[end][0], 0) for end in (link.a, link.b))
            side = min(sides, key=len).keys() & state.substrate.real_nodes.keys()
            yield {"cause": "disconnected", "side": sorted(side)}
        elif not any(cheapest_path(ledger, a, b, 0, None, link.max_delay_ms) for a, b in pairs):
            yield {"cause": "delay", "ends": pairs[0]}


def _full_links(state: State) -> list[tuple[str, ...]]:
    """Name the links that lack room for what is still down."""
    keys = []
    for embedding in state.broken():
        hosts = {**embedding.former_hosts, **embedding.hosts}
        for link in embedding.missing_links():
            ends = sorted((hosts[link.a], hosts[link.b]), key=state.ledger.down_nodes.__contains__)
            if ends[1] in state.ledger.down_nodes:
                keys += [hop.link for hop in state.substrate.hops[ends[0]]]
            else:
                keys += blocking_links(state.ledger, ends[0], ends[1], link.bandwidth_bps) or ()
    return list(map(names_of, link_ends(state.substrate, keys)))
