"""An evaluation or a simulation leaves the caller's things as they were."""

import copy
import pickle
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.monitor import Monitor

import agents
import baselines
from baselines import evaluate, simulate
from baselines.evaluation.state.snapshot import Snapshot
from irp_gym import make

TOUR = "berman-larson-priority"


def coin(observation):
    draws = [random.random(), np.random.random(), torch.rand(()).item()]  # noqa: NPY002
    return int(sum(draws) > 1.5)


def global_streams():
    states = random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()  # noqa: NPY002
    return pickle.dumps(states)


def fails(observation):
    raise KeyboardInterrupt


@pytest.mark.filterwarnings("ignore:.*observations")
@pytest.mark.parametrize("judge", [evaluate, simulate])
@pytest.mark.parametrize("policy", ["optimal", coin, "samples", fails])
def test_a_wrapped_episode_goes_on_as_its_twin_does(judge, policy):
    counted = wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(make("refill-small"), 58))
    env = wrappers.NormalizeReward(wrappers.NormalizeObservation(counted))
    space = env.action_space
    space.seed(0)
    env.reset(seed=0)
    env.step(0)
    twin, before = copy.deepcopy(env), global_streams()
    try:
        judge((lambda obs: space.sample()) if policy == "samples" else policy, env, episodes=3)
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


def test_a_snapshot_puts_back_every_kind_of_state_in_place():
    @dataclass(slots=True)
    class Slotted:
        total: float

    class Holder:
        pass

    hidden, holder, shared = np.random.default_rng(0), Holder(), Holder()
    shared.lock, shared.lines = threading.Lock(), []
    holder.parts = parts = {"sums": np.zeros(2), "weights": torch.zeros(2), "seen": {1}}
    holder.slotted, holder.noise, holder.shared = Slotted(0), lambda: hidden.random(), shared
    holder.sparse = torch.eye(2).to_sparse()
    holder.streams = (random.Random(0), np.random.RandomState(0), torch.Generator())

    def draws():
        python, numpy, generator = holder.streams
        return holder.noise(), python.random(), numpy.rand(), torch.rand(1, generator=generator)

    snapshot, first = Snapshot([holder]), draws()
    parts["sums"] += 1
    parts["weights"] += 1
    parts["seen"].add(2)
    parts["new"] = holder.new = holder.slotted.total = 1
    shared.lines.append("written")
    assert all(stream.has_moved() for stream in snapshot.streams)
    snapshot.restore()
    assert draws() == first
    assert [list(value) for value in parts.values()] == [[0, 0], [0, 0], [1]]
    assert (holder.parts is parts, hasattr(holder, "new"), holder.slotted.total) == (True, False, 0)
    assert shared.lines == ["written"]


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


@pytest.mark.slow
def test_the_callback_on_the_training_environment_changes_nothing(monkeypatch):
    monkeypatch.setattr("baselines.evaluation.reports._ESTIMATE_STEPS", 0)
    monkeypatch.setattr("baselines.tour.evaluator.MAX_STATES", 0)  # It has to estimate.

    def trained(with_callback):
        env = Monitor(make(TOUR, actions="continuous"))
        model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, use_sde=True, seed=0)
        callback = agents.GapCallback(env, every=50)
        model.learn(128, callback if with_callback else None)
        assert [report.exact for _, report in callback.history] == [False] * 3 * with_callback
        return model.policy.parameters_to_vector(), env.get_episode_rewards()

    assert data_equivalence(trained(True), trained(False), exact=True)
