"""Policies that state their action probabilities."""

import gymnasium as gym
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


@pytest.mark.parametrize("name", ["dispatch-3", "refill-small"])
def test_a_bernoulli_gives_the_probability_of_each_visit(name):
    env, parts = make(name), 3 if name == "dispatch-3" else 1

    def chance(seen):
        return torch.sigmoid(4 * torch.as_tensor(seen)[..., :parts] - 2)

    def end_to_end(seen):
        return torch.stack([1 - chance(seen), chance(seen)], -1).flatten(1)

    def bernoulli(seen):
        return torch.distributions.Independent(torch.distributions.Bernoulli(chance(seen)), 1)

    truth = evaluate(stochastic(batched(end_to_end)), env).cost
    assert evaluate(stochastic(batched(bernoulli)), env).cost == pytest.approx(truth)
    with pytest.raises(InputError, match=r"Bernoulli .* does not fit"):
        evaluate(stochastic(batched(bernoulli)), make(TOUR))


def test_a_batch_of_discrete_actions_may_be_a_column():
    env, column = make(TOUR), batched(lambda seen: torch.full((len(seen), 1), 5))
    assert evaluate(column, env).cost == evaluate(lambda _: 5, env).cost
    rewards = []
    for shape in (4, (4, 1)):
        envs = gym.make_vec(env.spec.id, 4, instance=TOUR)
        envs.reset(seed=0)
        rewards.append(envs.step(np.arange(4).reshape(shape))[1].tolist())
    assert rewards[0] == rewards[1]
