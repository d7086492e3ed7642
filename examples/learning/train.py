"""Trains a policy on arrivals.yaml, and saves its weights as policy.npz."""

from pathlib import Path

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import reknit.learning  # noqa: F401  # It registers the environment.

HERE, NODES = Path(__file__).parent, 50


class Scorer(torch.nn.Module):
    """Scores every node with the same small network, so what it learns of one holds for all."""

    latent_dim_pi, latent_dim_vf = NODES, 32

    def __init__(self):
        super().__init__()
        self.hidden, self.score = torch.nn.Linear(11, 32), torch.nn.Linear(32, 1)
        self.value = torch.nn.Linear(11, 32)

    def rows(self, flat):
        nodes, router = flat[:, :-6].reshape(-1, NODES, 5), flat[:, None, -6:]
        return torch.cat([nodes, router.expand(-1, NODES, -1)], 2)

    def forward_actor(self, flat):
        return self.score(self.hidden(self.rows(flat)).tanh()).squeeze(2)

    def forward_critic(self, flat):
        return self.value(self.rows(flat).mean(1)).tanh()

    def forward(self, flat):
        return self.forward_actor(flat), self.forward_critic(flat)


class Policy(MaskableMultiInputActorCriticPolicy):
    def _build_mlp_extractor(self):
        self.mlp_extractor = Scorer()

    def _build(self, lr_schedule):
        super()._build(lr_schedule)
        self.action_net = torch.nn.Identity()


torch.set_num_threads(1)
envs = [lambda: gymnasium.make("reknit/Place-v0", scenario=HERE / "arrivals.yaml")] * 8
model = MaskablePPO(
    Policy,
    VecNormalize(DummyVecEnv(envs), norm_obs=False),
    learning_rate=0.003,
    n_steps=256,
    batch_size=256,
    n_epochs=4,
    gamma=0.95,
    seed=1000,  # The first episodes have the seeds from 1000, and later ones from a million.
)
model.learn(200_000)
weights = model.policy.mlp_extractor.state_dict()
np.savez(HERE / "policy.npz", **{name: each.numpy() for name, each in weights.items()})
