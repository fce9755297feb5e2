"""Exact evaluation through wrappers of observations, actions and masks."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.monitor import Monitor

import baselines
from baselines import evaluate
from irp_gym import InputError, make
from irp_gym.tour import TourEnv
from tests.baselines.evaluation.support import TOUR


class AppendLoad(gym.ObservationWrapper):
    def observation(self, observation):
        return {"seen": observation, "load": self.unwrapped.state[1]}


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return 12 - action


def test_it_sees_through_wrappers(env):
    best = baselines.solve(env).policy
    scaled = wrappers.RescaleObservation(Monitor(env), np.float32(-1), np.float32(1))
    wrapped = Reversed(wrappers.RecordEpisodeStatistics(scaled))
    assert evaluate(lambda obs: 12 - best((obs + 1) / 2), wrapped).gap == 0
    assert (
        evaluate(
            lambda obs: max(obs["load"] - 12, 0) if obs["seen"][2] == 0 else 12, AppendLoad(env)
        ).gap
        == 0
    )


@pytest.mark.slow
def test_a_wrappers_own_mask_is_the_one_passed(env):
    only_five = ActionMasker(env, lambda _: np.arange(13) == 5)
    model = MaskablePPO("MlpPolicy", only_five, seed=0)
    cost = evaluate(model, only_five, deterministic=False).cost
    assert cost == pytest.approx(evaluate(lambda obs: 5, env).cost)


def test_a_subclasss_own_mask_is_the_one_passed():
    class Narrow(TourEnv):
        def action_masks(self):
            return np.arange(13) <= 5

    report = evaluate(lambda obs, action_masks: action_masks.sum() - 1, Narrow())
    assert (report.exact, report.cost) == (True, evaluate(lambda obs: 5, make(TOUR)).cost)


def rarely_noisy(env):
    rng = np.random.default_rng(0)
    return wrappers.TransformObservation(env, lambda obs: obs + (rng.random() < 1e-9), None)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.DelayObservation(env, 1),
        lambda env: wrappers.FrameStackObservation(env, 2),
        lambda env: wrappers.StickyAction(env, 0.1),
        lambda env: wrappers.TimeLimit(env, 2),
        rarely_noisy,
    ],
)
def test_other_wrappers_are_refused_by_name(env, wrap):
    wrapped = wrap(env)
    with pytest.raises(InputError, match=type(wrapped).__name__):
        evaluate(lambda obs: 1, wrapped)
