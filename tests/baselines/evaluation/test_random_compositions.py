"""Wrappers and policies composed at random: a report that says exact agrees with real episodes.

The truth comes from playing out every possible episode of a tiny tank, with a plain loop that
shares nothing with the evaluator.
"""

import random
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import baselines
from baselines.evaluation import exact
from irp_gym import InputError, RefillInstance
from irp_gym.refill import RefillEnv

DAYS = 5  # Few enough to list all 2**DAYS sequences of usage.
PROBABILITIES = (0.4, 0.6)
TANK = RefillInstance(
    days=DAYS,
    capacity=4,
    visit_cost=3,
    emergency_cost=10,
    usage={"values": [1, 3], "probabilities": PROBABILITIES},
)


class Counter(gym.Wrapper):
    steps = 0

    def step(self, action):
        self.steps += 1
        return self.env.step(action)


class Repeats(gym.Wrapper):
    """Every `period` steps, it repeats the last action."""

    def __init__(self, env, period):
        super().__init__(env)
        self.period, self.steps, self.last = period, 0, 0

    def step(self, action):
        self.steps += 1
        self.last = action if self.steps % self.period else self.last
        return self.env.step(self.last)


class Stubborn(RefillEnv):
    def step(self, action):
        return super().step(0 if self._age == 1 else action)


def trained_normaliser(env, *_):
    env = wrappers.NormalizeObservation(env)
    env.obs_rms.update(np.array([[0.0, 0.0], [1.0, 1.0]], np.float32))
    env.update_running_mean = False
    return env


def observing(change):
    return lambda env, counter, rng: wrappers.TransformObservation(
        env, lambda obs: np.float32(change(obs, counter, rng)), None
    )


def acting(change):
    return lambda env, counter, rng: wrappers.TransformAction(
        env, lambda action: int(change(action, counter, rng)), None
    )


SOUND_WRAPPERS = [
    lambda env, *_: wrappers.NormalizeReward(env),
    lambda env, *_: wrappers.TransformReward(env, abs),
    lambda env, *_: wrappers.TimeLimit(env, DAYS),
    trained_normaliser,
    observing(lambda obs, *_: 1 - obs),
    observing(lambda obs, *_: obs[::-1]),
    acting(lambda action, *_: 1 - action),
]
HIDING_WRAPPERS = [
    lambda env, _, rng: Repeats(env, rng.choice([2, 7, 23])),
    lambda env, *_: wrappers.TimeLimit(env, DAYS - 1),
    observing(lambda obs, counter, _: obs + (counter.steps % 3 == 0) / 2),
    observing(lambda obs, _, rng: obs + (rng.random() < 0.05) / 2),
    acting(lambda action, counter, _: action or counter.steps % 11 == 0),
    acting(lambda action, _, rng: action and rng.random() > 0.05),
]


class Predicts:
    def __init__(self, function):
        self.function = function

    def predict(self, observation, **keywords):
        return np.apply_along_axis(self.function, -1, observation), None


def compose(seed):
    """An environment, a policy as a plain function and as given, and whether all is sound."""
    rng = random.Random(seed)
    fault = rng.choice(["none", "none", "wrapper", "subclass", "counter", "random", "memory"])
    env = counter = Counter((Stubborn if fault == "subclass" else RefillEnv)(TANK))
    chosen = rng.sample(SOUND_WRAPPERS, rng.randrange(4))
    if fault == "wrapper":
        chosen.insert(rng.randrange(len(chosen) + 1), rng.choice(HIDING_WRAPPERS))
    for wrap in chosen:
        env = wrap(env, counter, rng)
    weights, last = np.array([rng.gauss(0, 9), rng.gauss(0, 9)]), [0]

    def act(observation):
        action = int(np.sin(observation @ weights + 1) > 0)
        flips = {"counter": counter.steps % 13 == 0, "memory": last[0]}
        action ^= rng.random() < 0.05 if fault == "random" else flips.get(fault, 0)
        last[0] = action
        return action

    in_batches = baselines.batched(lambda batch: np.array([act(each) for each in batch]))
    return env, act, rng.choice([act, in_batches, Predicts(act)]), fault == "none"


class Scripted:
    """Stands in for the environment's generator, and gives the usage of each day in turn."""

    def __init__(self, usages):
        self.draws = iter(0.2 + 0.6 * usage for usage in usages)

    def random(self):
        return next(self.draws)


def true_cost(env, act):
    total = 0
    for usages in product((0, 1), repeat=DAYS):
        (observation, _), over = env.reset(), False
        env.unwrapped.np_random = Scripted(usages)
        while not over:
            observation, _, terminated, truncated, info = env.step(act(observation))
            total += np.prod([PROBABILITIES[usage] for usage in usages]) * sum(
                info["costs"].values()
            )
            over = terminated or truncated
    return total


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [0, 60])
def test_exact_means_what_real_episodes_give(first_seed, monkeypatch):
    monkeypatch.setattr(exact, "FULL", exact.Effort(steps=400, episodes=1, repeats=200))
    verdicts = []
    for seed in range(first_seed, first_seed + 60):
        env, act, policy, is_sound = compose(seed)
        try:
            report = baselines.evaluate(policy, env, episodes=2)
        except InputError:
            verdicts.append("refused")
        else:
            verdicts.append("exact" if report.exact else "estimated")
        assert verdicts[-1] == "exact" or not is_sound, seed
        for _ in range(3 if verdicts[-1] == "exact" else 0):
            assert true_cost(env, act) == pytest.approx(report.cost), seed
    assert set(verdicts) == {"exact", "estimated", "refused"}
