"""What every recovery strategy must keep, on seeded loaded substrates with mixed failures."""

from random import Random

import pytest

from reknit.control.registry import Registry
from reknit.model import Snapshot, verify_plan
from reknit.plugin import Recoverer
from support.models import assert_sound, random_failure, random_state

REGISTRY = Registry()
VARIANTS = [
    *((name, {}) for name in REGISTRY.of_kind(Recoverer)),
    ("renovate-fast", {"model": "priority", "estimate": "min"}),
    ("renovate-fast", {"estimate": "average"}),
    ("standby-heuristic", {"cost_weight": 0, "per_host": 1}),
    ("standby-heuristic", {"round_trip_weight": 1, "threshold": 1}),
]


@pytest.mark.parametrize(("name", "given"), VARIANTS)
def test_plans_are_sound_repeatable_and_leave_survivors_alone(name, given):
    options = REGISTRY.choose(Recoverer, name, given, "").options
    recover, restored = REGISTRY.strategies[name].recover, 0
    for seed in range(60):
        state, random = random_state(seed), Random(seed)
        for _ in range(2):
            state.fail(random_failure(random, state))
            survivors = dict(state.embeddings)
            plan = recover(Snapshot(state), options, Random(1))
            assert plan == recover(Snapshot(state), options, Random(1))
            verify_plan(state, plan)
            state.apply(plan)
            assert_sound(state)
            for network, before in survivors.items():
                assert before.hosts.items() <= state.embeddings[network].hosts.items()
                assert before.routes.items() <= state.embeddings[network].routes.items()
            restored += len(plan.routes)
    assert restored > 100
