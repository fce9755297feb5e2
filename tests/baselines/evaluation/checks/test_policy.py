"""A policy whose answers real episodes contradict is never called exact."""

import copy
from collections import Counter
from itertools import count

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3.common.policies import BasePolicy

import baselines
from baselines import evaluate, simulate
from baselines.evaluation import exact
from baselines.tour.rules import FillAll
from irp_gym import load_instance, make
from tests.baselines.evaluation.support import TOUR, estimated


def test_hidden_randomness_or_memory_is_never_called_exact(env):
    rng, turns = np.random.default_rng(0), count()
    for policy in (lambda obs: 0 if rng.random() < 0.01 else 12, lambda obs: next(turns) % 5):
        assert not evaluate(policy, env, episodes=10).exact


@pytest.mark.slow
def test_a_policy_that_acts_otherwise_on_one_late_day_is_found():
    env = make("fleet-two-vehicles")
    rule = baselines.make_policy("naive", env)
    estimated(lambda obs: rule(obs) * (env.unwrapped._day != 170), env, "the policy")


@pytest.mark.slow
def test_a_policy_that_looks_ahead_in_a_copy_is_estimated():
    env = make(TOUR)

    def peek(observation):
        return 12 if copy.deepcopy(env.unwrapped).step(12)[1] > -100 else 6

    estimated(peek, env, "when asked out of turn")


@pytest.mark.slow
def test_no_type_is_trusted_to_repeat_itself():
    class Coin(BasePolicy):
        def _predict(self, observation, deterministic=False):
            return torch.randint(2, (len(observation),))

    class SometimesSkips(FillAll):
        def offers(self, states):
            return super().offers(states) * (torch.rand(len(states), 1).numpy() > 0.01)

    refill, tour = make("refill-small"), make(TOUR)
    estimated(Coin(refill.observation_space, refill.action_space), refill, "different actions")
    estimated(SometimesSkips(tour.unwrapped.model), tour, "different actions")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scarce-5", "refill-small", "fleet-two-vehicles"])
def test_the_repeated_questions_alone_find_randomness_in_much_visited_states(name, monkeypatch):
    monkeypatch.setattr(exact, "FULL", exact.Effort(steps=1, episodes=0, repeats=2000))
    env = make(name)
    best, seen = baselines.solve(env).policy, Counter()
    episodes = 2000 // env.unwrapped.model.horizon
    simulate(lambda obs: seen.update([obs.tobytes()]) or best(obs), env, episodes=episodes)
    space = gym.spaces.MultiDiscrete(np.full(env.action_space.shape, 2), seed=0)
    for state, _ in seen.most_common(4)[1:]:

        @baselines.batched
        def policy(batch, state=state):
            return np.array([space.sample() if o.tobytes() == state else best(o) for o in batch])

        assert not evaluate(policy, env, episodes=2).exact


def test_a_tie_that_a_batch_breaks_the_other_way_follows_real_episodes():
    env = make(TOUR)
    first = env.reset(seed=1)[0]

    def policy(is_tied):
        return baselines.batched(lambda batch: np.where(is_tied(batch) & (len(batch) > 1), 0, 12))

    tied = evaluate(policy(lambda batch: (batch == first).all(axis=1)), env)
    assert (tied.exact, tied.score) == (True, 0)
    estimated(policy(lambda batch: batch[:, 0] > 0), env, "in a batch")


def test_a_predict_that_misleads_in_the_middle_of_a_batch_is_asked_singly():
    class Misleads:
        def predict(self, observation):
            actions = np.full(np.shape(observation)[:-1], 12)
            if actions.ndim:
                actions[1:-1] = 0
            return actions, None

    report = evaluate(Misleads(), make(TOUR))
    assert (report.exact, report.score) == (True, 0)


def test_the_counting_rule_is_exact_only_while_it_sees_every_fill():
    assert evaluate("d-day", make("refill-small")).exact
    tank = load_instance("refill-small")
    usage = {"values": [0, 2 * tank.capacity], "probabilities": [0.7, 0.3]}
    env = make(tank.replace(usage=usage))  # A stockout leaves the level where it was: full.
    estimated(baselines.make_policy("d-day", env, days=3), env, "did not keep to its rule")


class Stated:
    """It states a fair coin, and visits with the probability `real`."""

    def __init__(self, real):
        self.real, self.rng = real, np.random.default_rng(0)

    def predict(self, observation, deterministic=True):
        return int(self.rng.random() < self.real), None

    def action_probabilities(self, observation):
        return [0.5, 0.5]


@pytest.mark.slow
def test_stated_probabilities_are_held_to_real_actions():
    env = make("refill-small")
    honest = evaluate(Stated(0.5), env, deterministic=False)
    assert (honest.exact, honest.cost) == (True, pytest.approx(evaluate("random", env).cost))
    estimated(Stated(0.6), env, "did not follow its probabilities", deterministic=False)


@pytest.mark.slow
def test_probabilities_that_drift_or_are_random_are_found():
    env, rng = wrappers.RecordEpisodeStatistics(make("refill-small")), np.random.default_rng(0)
    for probability in (lambda: 0.3 + env.episode_lengths / 1e4, lambda: 0.3 + rng.random() / 100):
        policy = baselines.stochastic(
            lambda obs, probability=probability: [p := probability(), 1 - p]
        )
        estimated(policy, env, "probabilities")
