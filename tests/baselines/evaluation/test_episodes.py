"""Playing real episodes through wrappers."""

import gymnasium as gym
import pytest

from baselines import evaluate, simulate
from irp_gym import InputError, make


def test_a_wrapper_that_loses_the_instance_or_the_end_is_refused(monkeypatch):
    class Forgets(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed)

    class Endless(gym.Wrapper):
        def step(self, action):
            observation, reward, _, _, info = self.env.step(action)
            return observation, reward, False, False, info

    with pytest.raises(InputError, match="changed its instance"):
        evaluate("naive", Forgets(make("random-tours")))
    monkeypatch.setattr("baselines.evaluation.episodes._MAX_HORIZONS", 2)
    with pytest.raises(InputError, match="did not end"):
        simulate("naive", Endless(make("campbell-single")))
