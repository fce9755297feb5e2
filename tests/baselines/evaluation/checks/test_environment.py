"""An environment that departs from its model is never called exact."""

from itertools import count

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import baselines
from baselines import evaluate, simulate
from irp_gym import InputError, make
from irp_gym.refill import RefillEnv
from irp_gym.tour import TourEnv
from tests.baselines.evaluation.support import TOUR, estimated


class OtherAction(TourEnv):
    def step(self, action):
        return super().step(int(action) // 2)


class Surcharge(TourEnv):
    def step(self, action):
        *rest, info = super().step(action)
        info["costs"]["shortfall"] += 5 * (info["level"] == 0)
        return *rest, info


class NewCost(TourEnv):
    def step(self, action):
        *rest, info = super().step(action)
        return *rest, info | {"costs": info["costs"] | {"toll": 1.0}}


class Leaks(TourEnv):
    def reset(self, **arguments):
        super().reset(**arguments)
        self._load -= 1
        return self._arrive(), {}


class StopsEarly(TourEnv):
    def step(self, action):
        observation, reward, _, _, info = super().step(action)
        return observation, reward, self._done == 2, False, info


class AlwaysTheSameSeed(TourEnv):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=7, options=options)


@pytest.mark.parametrize(
    "kind", [OtherAction, Surcharge, NewCost, Leaks, StopsEarly, AlwaysTheSameSeed]
)
def test_a_subclass_with_other_dynamics_is_estimated_and_has_no_gap(kind):
    env = kind()
    report = estimated(lambda obs: 6, env, "real episode")
    assert report.cost == simulate(lambda obs: 6, env, episodes=3).cost
    assert (report.optimal_cost, report.gap) == (None, None)
    assert "does not follow" in report.reasons["optimal_cost"]


@pytest.mark.slow
def test_a_subclass_that_changes_nothing_is_exact():
    class Counts(TourEnv):
        steps = 0

        def step(self, action):
            self.steps += 1
            return super().step(action)

    assert evaluate("naive", Counts()).as_dict() == evaluate("naive", make(TOUR)).as_dict()


@pytest.mark.slow
def test_patched_methods_are_found_on_the_object_the_class_and_the_model(monkeypatch):
    env, step = make(TOUR), TourEnv.step
    env.unwrapped.step = lambda action: step(env.unwrapped, 0)
    estimated("naive", env, "real episode")

    env = make("refill-small")
    day = env.unwrapped.model.day
    env.unwrapped.model.day = lambda level, age, visit, usage: day(level, age, visit, 2 * usage)
    estimated(lambda obs: int(obs[0] < 0.3), env, "real episode")

    calls = count()
    monkeypatch.setattr(TourEnv, "step", lambda self, a: step(self, a * (next(calls) != 1500)))
    estimated(lambda obs: 12, make(TOUR), "real episode")


def test_a_subclass_that_shows_more_keeps_its_gap():
    class Rounded(RefillEnv):
        def _observe(self):
            return super()._observe().round(1)

    report = estimated(lambda obs: int(obs[0] < 0.3), Rounded(), "observation")
    assert report.optimal_cost == baselines.solve(make("refill-small")).cost


@pytest.mark.slow
def test_a_counter_anywhere_in_the_stack_is_found():
    counted = wrappers.RecordEpisodeStatistics(make("refill-small"))

    def odd():
        return counted.episode_lengths % 2

    class Masks(gym.Wrapper):
        def action_masks(self):
            return np.array([True, odd() == 1])

    shown = wrappers.TransformObservation(counted, lambda obs: obs * odd(), None)
    estimated(lambda obs: int(obs[0] > 0), shown, "observation")
    estimated(lambda obs: 1, wrappers.TransformAction(counted, lambda a: odd(), None), "real")
    estimated(lambda obs, action_masks: int(action_masks[1]), Masks(counted), "mask")
    estimated(lambda obs: odd(), counted, "out of turn")
    estimated(lambda obs: int(counted.episode_count > 9), counted, "different actions")


def test_a_policy_that_draws_from_the_environments_generator_keeps_its_gap():
    env = make(TOUR)
    assert estimated(lambda obs: env.np_random.integers(13), env, "the policy draws").gap


@pytest.mark.slow
def test_a_wrapper_with_its_own_step_is_judged_by_what_it_does():
    class Scales(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation, reward / 100, *rest

    class Glitches(gym.Wrapper):
        def __init__(self, env, rate):
            super().__init__(env)
            self.rng, self.rate = np.random.default_rng(0), rate

        def step(self, action):
            return self.env.step(0 if self.rng.random() < self.rate else action)

    class DropsInfo(gym.Wrapper):
        def __init__(self, env, info):
            super().__init__(env)
            self.info = info

        def step(self, action):
            return *self.env.step(action)[:4], self.info

    assert evaluate("optimal", Scales(make(TOUR))).gap == 0
    with pytest.raises(InputError, match="wrapper Glitches: at step"):
        evaluate("optimal", Glitches(make(TOUR), 0.01))
    estimated("optimal", Glitches(make(TOUR), 1e-9), "random numbers of its own")
    with pytest.raises(InputError, match="lacks 'cost_lateness'"):
        evaluate("optimal", DropsInfo(make(TOUR), {}))
    with pytest.raises(InputError, match="lacks 'earliness'"):
        simulate("optimal", DropsInfo(make(TOUR), {"costs": {"lateness": 0}}))
