"""A trained policy, and a random one, as embedders and recoverers. It needs only NumPy."""

import io
from functools import cache

import numpy as np

from reknit.learning import policy_embedder, policy_recoverer
from reknit.plugin import File, Options, hookimpl


class Learned(Options):
    model: File


@cache
def weights_of(model):
    return dict(np.load(io.BytesIO(model.data)))


def learned(observation, mask, options, random):
    weights, nodes = weights_of(options.model), observation["nodes"]
    rows = np.hstack([nodes, np.tile(observation["router"], (len(nodes), 1))])
    hidden = np.tanh(rows @ weights["hidden.weight"].T + weights["hidden.bias"])
    return np.where(mask, hidden @ weights["score.weight"][0], -np.inf).argmax()


def at_random(observation, mask, options, random):
    return random.choice(np.flatnonzero(mask))


@hookimpl
def reknit_embedders():
    return [
        policy_embedder("learned", learned, options=Learned, stateless=True),
        policy_embedder("random-hosts", at_random, stateless=True),
    ]


@hookimpl
def reknit_recoverers():
    return [
        policy_recoverer("learned-recovery", learned, options=Learned, stateless=True),
        policy_recoverer("random-recovery", at_random, stateless=True),
    ]
