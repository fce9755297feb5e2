import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
import baselines
from irp_gym import InputError, make, make_vec

pytestmark = pytest.mark.slow


def first_error(model, env):
    model.learn(1, callback=(callback := agents.GapCallback(env, critic=True)))
    assert len(callback.critic_history) == 2
    return callback.critic_history[0][1]


def true_moments(model, env, deterministic):
    truth = baselines.policy_values(model, env, deterministic=deterministic, discount=0.7)
    costs = truth.cost_to_go(truth.observations)
    return [np.average(costs**power, weights=truth.visits) for power in (1, 2)]


@pytest.mark.parametrize("variance", [None, 25])
def test_a_constant_critic_is_off_by_the_true_values(variance):
    env = training = make("berman-larson")
    if variance:
        training = VecNormalize(
            DummyVecEnv([lambda: make("berman-larson")]), training=False, norm_obs=False
        )
        training.ret_rms.var = variance
    model = PPO("MlpPolicy", training, n_steps=8, batch_size=8, gamma=0.7, seed=0)
    torch.nn.init.zeros_(model.policy.value_net.weight)
    torch.nn.init.constant_(model.policy.value_net.bias, -2)
    (mean, square), believed = true_moments(model, env, False), 10 if variance else 2
    expected = np.sqrt(square - 2 * believed * mean + believed**2), believed - mean
    assert first_error(model, env) == pytest.approx(expected, rel=1e-5)


def test_dqn_is_held_to_its_greedy_policy():
    model = DQN("MlpPolicy", env := make("berman-larson"), gamma=0.7, buffer_size=10, seed=0)
    torch.nn.init.zeros_((last := model.q_net.q_net[-1]).weight)
    last.bias.data = -torch.arange(len(last.bias)).sub(4).abs().float()
    assert first_error(model, env).bias == pytest.approx(-true_moments(model, env, True)[0])


def test_an_unsuitable_model_or_problem_is_refused_before_training():
    env = make("berman-larson", actions="continuous")
    with pytest.raises(InputError, match="not for SAC"):
        first_error(SAC("MlpPolicy", env, buffer_size=10), env)
    model = PPO("MlpPolicy", env := make("fleet-25"))
    with pytest.raises(InputError, match="too many states"):
        first_error(model, env)
    assert model.num_timesteps == 0


@pytest.mark.parametrize("gauge", [True, False])
def test_a_critic_that_is_paid_no_timing_cost_is_held_to_none(gauge):
    env = make("berman-larson", gauge=gauge, timing_cost=False)
    native = agents.NativeVecEnv("berman-larson", 1, gauge=gauge, timing_cost=False)
    copies, to_go = make_vec("berman-larson", 20_000, gauge=gauge, timing_cost=False), []
    copies.reset(seed=0)
    for _ in range(3):
        rewards = copies.step(np.full(20_000, 12))[1]
        to_go = [
            cost - 0.7 ** (len(to_go) - at) * rewards.mean() for at, cost in enumerate([*to_go, 0])
        ]
    for training in (env, native):
        model = PPO("MlpPolicy", training, n_steps=8, batch_size=8, gamma=0.7, seed=0)
        for layer in (model.policy.value_net, model.policy.action_net):
            torch.nn.init.zeros_(layer.weight)
        model.policy.action_net.bias.data[12] = 50
        assert first_error(model, env).bias == pytest.approx(-np.mean(to_go), rel=0.03)
