"""How many steps a second `reknit/Place-v0` makes on germany50, on one core, resets included.

The rate depends on the policy, since a refused network ends early.
"""

import os
import time
from pathlib import Path

import gymnasium
import numpy as np

import reknit.learning  # noqa: F401

SCENARIO = Path(__file__).parent.parent / "examples" / "learning" / "arrivals.yaml"
RANDOM = np.random.default_rng(0)


def at_random(observation, mask):
    return RANDOM.choice(np.flatnonzero(mask))


def nearest(observation, mask):
    nodes = observation["nodes"]
    return np.where(mask, nodes[:, 3] - 0.1 * nodes[:, 2], np.inf).argmin()


def steps_a_second(policy, episodes=20):
    env, steps = gymnasium.make("reknit/Place-v0", scenario=SCENARIO), 0
    started_s = time.perf_counter()
    for seed in range(episodes):
        (observation, info), is_over = env.reset(seed=seed), False
        while not is_over:
            observation, _, is_over, _, info = env.step(policy(observation, info["action_mask"]))
            steps += 1
    return steps / (time.perf_counter() - started_s)


if __name__ == "__main__":
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for policy in (at_random, nearest):
        print(
            f"{policy.__name__}: {steps_a_second(policy):,.0f} steps a second; the target is 2,000"
        )
