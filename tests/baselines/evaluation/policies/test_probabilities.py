"""Policies that state their action probabilities."""

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from baselines import batched, evaluate, simulate, stochastic
from irp_gym import InputError, load_instance, make
from tests.baselines.evaluation.support import TOUR, small_network
from tests.support import agrees

pytestmark = pytest.mark.usefixtures("short_check")


@pytest.mark.slow
def test_handed_over_probabilities_give_the_random_policys_exact_cost():
    for env in (make(TOUR), make("campbell-pair")):
        sizes = np.atleast_1d(getattr(env.action_space, "nvec", 13))

        def uniform(observation, action_masks, sizes=sizes):
            parts = np.split(action_masks, np.cumsum(sizes)[:-1], axis=-1)
            return np.concatenate([p / p.sum(axis=-1, keepdims=True) for p in parts], axis=-1)

        truth = evaluate("random", env).cost
        for policy in (stochastic(uniform), batched(stochastic(uniform))):
            report = evaluate(policy, env)
            assert (report.exact, report.cost) == (True, pytest.approx(truth))


@pytest.mark.slow
def test_a_categorical_for_each_customer_serves_as_probabilities():
    env = make("campbell-pair")
    model = PPO("MlpPolicy", env, **small_network())

    @batched
    def heads(observations):
        return model.policy.get_distribution(torch.as_tensor(observations)).distribution

    truth = evaluate(model, env, deterministic=False).cost
    assert evaluate(stochastic(heads), env).cost == pytest.approx(truth)
    with pytest.raises(InputError, match=r"baselines\.stochastic"):
        evaluate(lambda obs: heads(obs[None])[0], env)


@pytest.mark.slow
def test_joint_probabilities_agree_with_their_own_draws():
    env = make(load_instance("campbell-pair", discount=0.5))
    joint = np.zeros(env.action_space.nvec)
    joint[0, 5], joint[5, 0], joint[3, 3] = 0.6, 0.3, 0.1
    policy = stochastic(lambda obs: joint)
    report = evaluate(policy, env)
    assert report.exact
    assert agrees(simulate(policy, env, episodes=150), report.cost)


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_torch_distributions_serve_as_probabilities(actions):
    env = make(TOUR, actions=actions)
    model = PPO("MlpPolicy", env, **small_network())

    @stochastic
    @batched
    def policy(observations):
        return model.policy.get_distribution(torch.as_tensor(observations)).distribution

    report = evaluate(policy, env)
    assert report.exact
    assert report.cost == pytest.approx(evaluate(model, env, deterministic=False).cost)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0.5, 0.2], "add up to 1"),
        ([1.5, -0.5], "at least 0"),
        ([np.nan, 1], "add up to 1"),
        ([1.0], r"need the shape \(2,\)"),
        ("yes", "cannot be read"),
    ],
)
def test_bad_probabilities_are_named(answer, message):
    with pytest.raises(InputError, match=message):
        evaluate(stochastic(lambda obs: answer), make("refill-small"))
