"""What is damaged, what a stage of a repair may hand out for it, and what that has achieved."""

from collections import Counter
from collections.abc import Iterable, Mapping
from random import Random
from typing import TypeVar

from reknit.inputs.specs import RepairSpec
from reknit.model import (
    BPS_UNIT,
    CPU_UNIT,
    Damage,
    Elements,
    Embedding,
    LinkKey,
    Plan,
    State,
    Violation,
    VirtualLinkKey,
    to_cpu,
    to_mbps,
    verify_plan,
)
from reknit.planning.remapping import penalty
from reknit.plugin import RepairBudget, RepairStage
from reknit.records.describe import link_shares, node_shares
from reknit.v1.result_pb2 import Stage

Key = TypeVar("Key")


def draw_budget(spec: RepairSpec, damage: Damage, random: Random) -> RepairBudget:
    def draw(mean: int, unit: int) -> int:
        units = mean // unit
        return unit * (
            random.randint(units - units // 2, units + units // 2) if spec.random else units
        )

    return RepairBudget(draw(spec.millicpu, CPU_UNIT), draw(spec.bps, BPS_UNIT), damage)


def verify_stage(state: State, budget: RepairBudget, stage: object) -> RepairStage:
    """Raise Violation unless only candidates get anything, within their need and the budget."""
    if not isinstance(stage, RepairStage):
        raise Violation(f"expected a RepairStage, got {type(stage).__name__}")
    damage, ledger = budget.damage, state.ledger
    nodes = {node: damage.millicpu[node] for node in damage.candidate_nodes(ledger)}
    _check_shares(stage.millicpu, nodes, budget.millicpu, CPU_UNIT)
    links = {key: damage.bps[key] for key in damage.candidate_links(ledger, stage.millicpu)}
    _check_shares(stage.bps, links, budget.bps, BPS_UNIT)
    if stage.plan is not None:
        verify_plan(state.mended(*damage.after(ledger, stage.millicpu, stage.bps)), stage.plan)
    return stage


def _check_shares(
    given: Mapping[Key, int], needs: Mapping[Key, int], budget: int, unit: int
) -> None:
    for element, amount in given.items():
        if amount == 0:
            continue
        if element not in needs:
            raise Violation(f"{element} is no candidate for repair")
        if type(amount) is not int or not 0 < amount <= needs[element]:
            raise Violation(f"{element} is given {amount!r}, and lacks {needs[element]}")
        if amount % unit and amount != needs[element]:
            raise Violation(f"{element} is given part of a unit")
    if sum(given.values()) > budget:
        raise Violation(f"it hands out {sum(given.values())} of a budget of {budget}")


class DamageLog:
    """What has been lost since the substrate was last whole."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._node_loads: Counter[str] = Counter()
        self._link_loads: Counter[LinkKey] = Counter()
        self._networks: set[str] = set()
        self.links: dict[VirtualLinkKey, None] = {}
        """The virtual links that lost bandwidth to it."""

    def note(
        self, failed: Elements, before: Iterable[Embedding], after: Iterable[Embedding]
    ) -> None:
        """Add a failure, with the networks on it as they were, and as it left them."""
        ledger = self._state.ledger
        is_new = ledger.down_nodes <= failed.nodes and ledger.down_links <= failed.links
        if is_new and not ledger.shortfall:
            for record in (self._node_loads, self._link_loads, self._networks, self.links):
                record.clear()
            after = [*after, *self._state.broken()]  # Such as those with a router that crashed.
        for embedding in before:
            for router, host in embedding.hosts.items():
                if host in failed.nodes:
                    self._node_loads[host] += 1 + embedding.network.routers[router].millicpu
            for path in embedding.paths():
                self._link_loads.update(
                    dict.fromkeys(failed.links.intersection(path.links), 1 + path.bps)
                )
        for embedding in (each for each in after if not each.is_intact):
            self._networks.add(embedding.name)
            for name, link in embedding.network.links.items():
                is_short = embedding.carried_bps(link) < link.bandwidth_bps
                if is_short or not embedding.passes_traffic(name):
                    self.links[embedding.name, name] = None

    def forget(self, network: str) -> None:
        self._networks.discard(network)
        self.links = {key: None for key in self.links if key[0] != network}

    def damage(self, cut: Elements, but: Elements) -> Damage:
        """Give what needs repair. `cut` has the links that failed apart from their nodes."""
        ledger, substrate = self._state.ledger, self._state.substrate
        down = Elements(frozenset(ledger.down_nodes), frozenset(ledger.down_links))
        millicpu = {node: substrate.nodes[node].millicpu for node in down.nodes - but.nodes}
        bps = {
            key: substrate.links[key].capacity_bps
            for key in (down.causes().links | (cut & down).links) - but.links
        }
        return Damage(
            dict(sorted({**millicpu, **ledger.shortfall.millicpu}.items())),
            dict(sorted({**bps, **ledger.shortfall.bps}.items())),
            dict(self._node_loads),
            dict(self._link_loads),
        )

    def describe(
        self,
        spec: RepairSpec,
        budget: RepairBudget,
        stage: RepairStage,
        before: Mapping[str, Embedding],
    ) -> Stage:
        """Spell out a stage that has been carried out, given the broken networks before it."""
        now, proof = self._state.embeddings, Plan() if stage.plan is None else stage.plan
        links = [(now[network], now[network].links[name]) for network, name in self.links]
        return Stage(
            nodes=node_shares(sorted(each for each in stage.millicpu.items() if each[1])),
            links=link_shares(
                self._state.substrate, sorted(each for each in stage.bps.items() if each[1])
            ),
            budget_cpu=to_cpu(budget.millicpu),
            budget_mbps=to_mbps(budget.bps),
            affected_networks=len(self._networks),
            restored_networks=sum(now[name].is_intact for name in self._networks),
            overhead=sum(
                _overhead(before[name], now[name], spec.router_overhead)
                for name in before
                if name in now
            ),
            penalty=sum(penalty(now[name], spec.router_penalty) for name in sorted(now)),
            affected_mbps=to_mbps(sum(link.bandwidth_bps for _, link in links)),
            restored_mbps=to_mbps(sum(embedding.carried_bps(link) for embedding, link in links)),
            optimal=proof.optimal,
            gap=proof.gap,
        )


def _overhead(before: Embedding, after: Embedding, router_weight: float) -> float:
    """Count what came back in a new place: equation (28) of Pourvali et al."""
    routers = sum(after.hosts.get(name, host) != host for name, host in before.former_hosts.items())
    links = sum(
        not {path.nodes for path in after.routes[name].paths}
        <= {p.nodes for p in (*route.paths, *route.lost)}
        for name, route in before.former_routes.items()
        if name in after.routes and name in after.network.links
    )
    return router_weight * routers + links
