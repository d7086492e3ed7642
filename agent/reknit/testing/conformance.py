"""The rules that every strategy must keep."""

import contextlib
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from reknit.model import Plan, Snapshot, State, verify_embedding, verify_plan
from reknit.plugin import Embedder, Options, Recoverer, Refused, StandbySelector
from reknit.testing.instances import random_failure, random_network, random_state


def check_strategy(
    strategy: Embedder | Recoverer,
    options: Mapping[str, Any] | None = None,
    seeds: Iterable[int] = range(40),
) -> None:
    """Run a strategy on seeded instances. Raise AssertionError with the seed at which it fails.

    It must overbook nothing, use nothing that is down, keep locations, leave survivors and its
    snapshot alone, give the same answer for the same seed, and be of use at least once. One that
    is `stateless` must also give each answer again after all the others.
    """
    chosen, useful = strategy.options.model_validate(options or {}), False
    calls: dict[int, _Calls] = {}
    for seed in seeds:
        with _at_seed(strategy, seed):
            call = calls[seed] = _Calls()
            state, random = random_state(seed), Random(seed)
            for _ in range(2):  # The second failure finds what the first one left.
                state.fail(random_failure(random, state))
                if isinstance(strategy, Embedder):
                    useful |= _check_embedding(strategy, chosen, state, call, random)
                else:
                    useful |= _check_recovery(strategy, chosen, state, call)
                if isinstance(strategy, StandbySelector):
                    _check_placement(strategy, chosen, state, call)
                check_state(state)
    for seed in reversed(calls) if strategy.stateless else ():
        with _at_seed(strategy, seed):
            calls[seed].repeat()
    _expect(useful, f"{strategy.name} never embedded or restored anything")


def check_state(state: State) -> None:
    """Count everything again from the embeddings, with no help from the ledger or the verifier."""
    bps: Counter[frozenset[str]] = Counter()
    pools: Counter[tuple[frozenset[str], str]] = Counter()
    slots: Counter[frozenset[str]] = Counter()
    millicpu: Counter[str] = Counter()
    ledger = state.ledger
    for embedding in state.embeddings.values():
        tenants = [*embedding.hosts.values(), *embedding.standbys.values()]
        _expect(len(set(tenants)) == len(tenants), "routers of one network share a host")
        _expect(ledger.down_nodes.isdisjoint(tenants), "a router is on a node that is down")
        for name, host in embedding.hosts.items():
            router = embedding.network.routers[name]
            _expect(host in (router.locations or [host]), "a router is outside its locations")
            millicpu[host] += router.millicpu
        for name, route in embedding.routes.items():
            link = embedding.links[name]
            _expect(route.partial or route.bps >= link.bandwidth_bps, "a link has too little")
            for path in route.paths:
                ends = embedding.hosts[link.a], embedding.hosts[link.b]
                _expect((path.nodes[0], path.nodes[-1]) == ends, "a path misses its routers")
                for hop in map(frozenset, zip(path.nodes, path.nodes[1:], strict=False)):
                    pool, mask = (hop, path.pool or ""), path.spectrum.mask if path.spectrum else 0
                    _expect(not slots[hop] & mask, "two lightpaths share a slot")
                    slots[hop] |= mask
                    bps[hop] += 0 if mask else max(0, path.bps - pools[pool])
                    pools[pool] = max(pools[pool], path.bps) if path.pool else 0
    live = {frozenset(key) for key in state.substrate.links if key not in ledger.down_links}
    _expect(set(bps) <= live, "a path takes a link that is down, or none")
    for key, each in state.substrate.links.items():
        capacity_bps = each.capacity_bps - ledger.shortfall.bps.get(key, 0)
        is_exact = 0 <= capacity_bps - bps[frozenset(key)] == ledger.free_bps[key]
        is_exact &= 1 << each.slots > slots[frozenset(key)] == ledger.used_slots[key]
        _expect(is_exact, f"link {key} is overbooked, or the ledger is wrong about it")
    for name, node in state.substrate.real_nodes.items():
        capacity = node.millicpu - ledger.shortfall.millicpu.get(name, 0)
        is_exact = 0 <= capacity - millicpu[name] == ledger.free_millicpu[name]
        _expect(is_exact, f"node {name} is overbooked, or the ledger is wrong about it")


def _expect(condition: bool, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


@contextlib.contextmanager
def _at_seed(strategy: Embedder | Recoverer, seed: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise AssertionError(f"{strategy.name} fails at seed {seed}: {error!r}") from error


class _Calls:
    """Makes a strategy's calls, and keeps each with its answer."""

    def __init__(self) -> None:
        self._made: list[tuple[Callable[[], Any], Any]] = []

    def __call__(self, state: State, function: Callable[..., Any], *arguments: object) -> Any:
        """Call twice, and pass the answer on as the agent gets it from the planning process."""
        before = dict(state.embeddings)
        first, second = (_answer(state, function, arguments) for _ in range(2))
        _expect(state.embeddings == before, "it changed its snapshot")
        check_state(state)
        _expect(_are_alike(first, second), "it does not repeat")
        rebuild = partial(state.outline().build, state.substrate)
        self._made.append((lambda: _answer(rebuild(), function, arguments), first))
        if first is Refused:
            raise Refused
        return pickle.loads(pickle.dumps(first))

    def repeat(self) -> None:
        for again, first in reversed(self._made):
            problem = "it says that it is stateless, but other calls have changed its answer"
            _expect(_are_alike(first, again()), problem)


def _answer(state: State, function: Callable[..., Any], arguments: Iterable[object]) -> Any:
    try:
        return function(Snapshot(state), *arguments, Random(1))
    except Refused:
        return Refused


def _are_alike(*answers: Any) -> bool:
    """One that ran out of time depends on the machine."""
    return answers[0] == answers[1] or any(getattr(a, "optimal", None) is False for a in answers)


def _check_recovery(strategy: Recoverer, options: Options, state: State, call: _Calls) -> bool:
    survivors = dict(state.embeddings)
    try:
        plan = call(state, strategy.recover, options)
    except Refused:
        return False
    verify_plan(state, plan)
    state.apply(plan)
    for name, before in survivors.items():
        after = state.embeddings[name]
        is_untouched = before.hosts.items() <= after.hosts.items()
        _expect(
            is_untouched and before.routes.items() <= after.routes.items(), "it moved a survivor"
        )
    return bool(plan)


def _check_placement(
    strategy: StandbySelector, options: Options, state: State, call: _Calls
) -> None:
    for name, embedding in list(state.embeddings.items())[:2]:
        hosts = call(state, strategy.place, embedding, 2, options)
        _expect(len(hosts) <= 2, "it placed more standbys than were wanted")
        verify_plan(state, Plan(standbys={(name, f"new{n}"): host for n, host in enumerate(hosts)}))


def _check_embedding(
    strategy: Embedder, options: Options, state: State, call: _Calls, random: Random
) -> bool:
    network = random_network(random, f"new{len(state.embeddings)}", state.substrate)
    live = [node for node in state.substrate.real_nodes if node not in state.ledger.down_nodes]
    network = replace(network, standbys={"waiting": random.choice(live)})
    try:
        embedding = replace(
            call(state, strategy.embed, network, options), standbys=network.standbys
        )
    except Refused:
        return False
    verify_embedding(state, network, embedding)
    state.add(embedding)
    return True
