"""Seeding the generators that a stochastic policy draws from."""

import pytest
from stable_baselines3 import DQN, PPO

import baselines
from baselines import simulate
from irp_gym import make
from tests.baselines.evaluation.support import coin


@pytest.mark.parametrize("kind", [PPO, DQN, coin, "random"])
def test_a_seed_makes_a_stochastic_policy_repeat(kind):
    env = make("refill-small")
    policy = kind("MlpPolicy", make("refill-small")) if kind in (PPO, DQN) else kind
    if kind is DQN:
        policy.exploration_rate = 0.5
    if kind == "random":
        policy = baselines.make_policy("random", env)

    def visit_costs(seed):
        coin(None)
        return simulate(policy, env, episodes=4, seed=seed, deterministic=False).samples.tolist()

    assert visit_costs(0) == visit_costs(0) != visit_costs(1)
