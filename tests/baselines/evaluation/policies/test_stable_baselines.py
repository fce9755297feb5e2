"""The action distributions of Stable-Baselines3's models."""

import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC

from baselines import evaluate, simulate
from baselines.evaluation.policies.state_policy import StatePolicy
from irp_gym import make
from tests.baselines.evaluation.support import TOUR, estimated
from tests.support import agrees


@pytest.mark.parametrize(
    ("algorithm", "actions"),
    [
        pytest.param(PPO, "discrete", marks=pytest.mark.slow),
        pytest.param(PPO, "continuous", marks=pytest.mark.slow),
        pytest.param(MaskablePPO, "discrete", marks=pytest.mark.slow),
        (DQN, "discrete"),
        pytest.param(SAC, "continuous", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("deterministic", [True, False])
def test_networks_agree_with_simulation(algorithm, actions, deterministic):
    env = make(TOUR, actions=actions)
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8]})
    model.exploration_rate = 0.5
    report = evaluate(model, env, deterministic=deterministic)
    assert report.exact
    estimate = simulate(model, env, episodes=600, deterministic=deterministic)
    paired = estimate - simulate(lambda obs: env.action_space.sample() * 0, env, episodes=600)
    assert agrees(
        paired, report.cost - evaluate(lambda obs: env.action_space.sample() * 0, env).cost
    )


@pytest.mark.slow
def test_a_gaussians_cells_match_its_samples():
    env = make(TOUR, actions="continuous", pump_back=True)
    model, states = env.unwrapped.model, np.array([[0, 14, 4], [1, 6, 3]])
    for algorithm in (PPO, SAC):
        learner = algorithm("MlpPolicy", env, seed=0)
        offers, probabilities = StatePolicy(learner, env, deterministic=False)(states)
        many = states[:1].repeat(40_000, axis=0)
        sampled = model.to_offers(learner.predict(model.observe(many))[0], many)[:, 0]
        expected = np.bincount(offers[0, :, 0] + 8, probabilities[0])
        assert np.bincount(sampled + 8) / len(many) == pytest.approx(expected, abs=0.008)


@pytest.mark.slow
def test_a_network_that_samples_in_its_own_way_is_not_judged_by_its_head():
    class Explores(PPO):
        def predict(self, observation, **keywords):
            return super().predict(observation, **keywords)

    env = make(TOUR)
    estimated(Explores("MlpPolicy", env), env, "way of its own", deterministic=False)
