"""An evaluation or a simulation leaves the caller's things as they were."""

import copy
import pickle
import random
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecNormalize

import agents
import baselines
from baselines import evaluate, simulate
from irp_gym import make
from tests.baselines.evaluation.support import TOUR, coin, small_network


def test_evaluation_leaves_an_episode_as_it_was(env):
    env.reset(seed=0)
    env.step(3)
    twin = copy.deepcopy(env)
    evaluate(lambda obs: 1, env)
    simulate(lambda obs: 1, env, episodes=3)
    assert env.step(4)[1] == twin.step(4)[1]
    assert np.array_equal(env.reset()[0], twin.reset()[0])


def global_streams():
    states = random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()  # noqa: NPY002
    return pickle.dumps(states)


def fails(observation):
    raise KeyboardInterrupt


@pytest.mark.filterwarnings("ignore:.*observations")
@pytest.mark.parametrize("evaluator", [evaluate, simulate])
@pytest.mark.parametrize("policy", ["optimal", coin, "samples", fails])
def test_a_wrapped_episode_goes_on_as_its_twin_does(evaluator, policy):
    counted = wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(make("refill-small"), 58))
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(counted))
    space = env.action_space
    space.seed(0)
    env.reset(seed=0)
    env.step(0)
    twin, before = copy.deepcopy(env), global_streams()
    try:
        evaluator((lambda obs: space.sample()) if policy == "samples" else policy, env, episodes=3)
    except KeyboardInterrupt:
        assert policy is fails
    assert global_streams() == before
    for _ in range(57):
        ours, theirs = (each.step(each.action_space.sample()) for each in (env, twin))
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
    assert list(counted.length_queue) == [58]
    assert np.array_equal(env.reset()[0], twin.reset()[0])


def test_a_monitor_logs_none_of_our_episodes(tmp_path):
    env = Monitor(make(TOUR), str(tmp_path / "log"), allow_early_resets=False)
    env.reset(seed=0)
    env.step(1)
    evaluate(coin, env, episodes=3)
    env.step(1)
    assert env.step(1)[4]["episode"]["l"] == env.total_steps == 3
    assert len((tmp_path / "log.monitor.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("mode", ["human", "rgb_array_list"])
def test_an_evaluation_draws_no_pictures(mode, monkeypatch):
    monkeypatch.setattr("irp_gym.tour.env.TourEnv._scene", lambda self: pytest.fail("It drew."))
    env = make(TOUR, render_mode=mode)
    assert evaluate("optimal", env).exact
    assert not evaluate(coin, env, episodes=2).exact
    assert env.render_mode == mode


def test_a_policy_that_holds_part_of_a_wrapper_sees_the_episode_in_play():
    class Remembers(gym.Wrapper):
        actions = None

        def reset(self, **arguments):
            self.actions.clear()
            return self.env.reset(**arguments)

        def step(self, action):
            self.actions.append(action)
            return self.env.step(action)

    env = Remembers(make("refill-small"))
    env.actions = held = ["the caller's"]
    report = evaluate(lambda obs: len(held) % 2, env, episodes=2)
    assert not report.exact
    assert report.costs["visit"] == 29 * env.unwrapped.instance.visit_cost
    assert env.actions is held
    assert held == ["the caller's"]


@pytest.mark.slow
def test_threads_share_an_environment():
    env = make("random-tours")

    def figures(most):
        def policy(observation):
            time.sleep(0)  # Lets the other thread run.
            return min(most, int(env.unwrapped.action_masks().sum()) - 1)

        return simulate(policy, env, episodes=20).cost, baselines.solve(env).cost

    alone = [figures(most) for most in range(0, 24, 3)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(figures, range(0, 24, 3))) == alone


@pytest.mark.usefixtures("short_check")
def test_running_normalisers_are_frozen_and_reward_wrappers_accepted():
    env = normaliser = wrappers.NormalizeObservation(make(TOUR, info="flat"))
    with pytest.warns(UserWarning, match="has seen only 1 obs"):
        env.reset(seed=0)
        evaluate(lambda obs: 1, env)
    for seed in range(100):
        env.reset(seed=seed)
    env = wrappers.ClipReward(wrappers.NormalizeReward(env), -1, 1)
    mean = normaliser.obs_rms.mean[1]
    report = evaluate(lambda obs: 12 * int(obs[1] < 0), env)
    assert report.exact
    assert report.cost == evaluate(lambda obs: 12 * int(obs[1] < mean), make(TOUR)).cost
    assert normaliser.update_running_mean

    count = normaliser.obs_rms.count  # Now it is held by the policy, in another environment.
    held = evaluate(lambda obs: 12 * int(normaliser.observation(obs)[1] < 0), make(TOUR))
    assert (held.exact, held.cost, normaliser.obs_rms.count) == (True, report.cost, count)
    assert normaliser.update_running_mean
    with pytest.warns(UserWarning, match="a built-in policy reads observations"):
        evaluate("optimal", env)


def trained(algorithm, normalise):
    """A model after a few steps. `normalise` holds VecNormalize's arguments, or is None."""
    venv = make_vec_env(lambda: make("scarce-5"), 4, seed=0)
    venv = venv if normalise is None else VecNormalize(venv, **normalise)
    sizes = {"buffer_size": 200} if algorithm is DQN else {"n_steps": 16, "n_epochs": 1}
    return algorithm("MlpPolicy", venv, **sizes, **small_network()).learn(64), venv


@pytest.mark.slow
def test_the_callback_on_the_training_environment_changes_nothing(monkeypatch, short_estimates):
    monkeypatch.setattr("baselines.tour.evaluator.MAX_STATES", 0)  # It has to estimate.

    def trained(with_callback):
        env = Monitor(make(TOUR, actions="continuous"))
        model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, use_sde=True, seed=0)
        callback = agents.GapCallback(env, every=50)
        model.learn(128, callback if with_callback else None)
        assert [report.exact for _, report in callback.history] == [False] * 3 * with_callback
        return model.policy.parameters_to_vector(), env.get_episode_rewards()

    assert data_equivalence(trained(True), trained(False), exact=True)
