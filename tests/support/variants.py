"""Problems of a user's own. The tests name them as `tests.support.variants:late` and so on."""

import gymnasium as gym
import numpy as np

from irp_gym import make
from irp_gym.wrappers import UsageProcess

HERE = "tests.support.variants"
FLEET = "fleet-two-vehicles"


class LeadTime(gym.Wrapper):
    """An action is carried out a step later. If it is `shown`, the observation ends with it."""

    def __init__(self, env, shown=True):
        super().__init__(env)
        self.shown, self.nothing = shown, np.zeros(env.action_space.shape, env.action_space.dtype)
        if shown:
            model = env.unwrapped.model
            most = np.append(env.observation_space.high, model.highest).astype(np.float32)
            self.observation_space = gym.spaces.Box(np.zeros_like(most) - model.continuous, most)

    def show(self, observation):
        return (
            np.append(observation, self.ordered).astype(np.float32) if self.shown else observation
        )

    def reset(self, *, seed=None, options=None):
        observation, info = self.env.reset(seed=seed, options=options)
        self.ordered = self.nothing
        return self.show(observation), info

    def step(self, action):
        due, self.ordered = self.ordered, action
        observation, *rest = self.env.step(due)
        return self.show(observation), *rest


class Scaled(UsageProcess):
    def __init__(self, env, factor):
        super().__init__(env)
        self.factor = factor

    def usage(self, drawn):
        return self.factor * drawn


class Charged(gym.Wrapper):
    """It charges `cost(info, observation)` in the reward, and unless it is `hidden`, in `info`."""

    def __init__(self, env, cost, hidden=False):
        super().__init__(env)
        self.cost, self.hidden = cost, hidden

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        cost = float(self.cost(info, observation))
        if not self.hidden:
            info["costs"]["own"] = cost
        return observation, reward - cost, terminated, truncated, info


class Logged(gym.Wrapper):
    def step(self, action):
        return self.env.step(action)


def late(instance=FLEET, shown=True, **options):
    return LeadTime(make(instance, **options), shown)


def scaled(instance=FLEET, factor=1.5, **options):
    return Scaled(make(instance, **options), factor)


def logged(instance=FLEET, **options):
    return Logged(make(instance, **options))


def tolled(instance=FLEET, hidden=False, **options):
    return Charged(make(instance, **options), lambda info, _: info["delivered"].sum(), hidden)


def evaporating(instance=FLEET, **options):
    return Charged(make(instance, **options), lambda _, seen: 500 * seen.reshape(3, -1)[:, 0].sum())
