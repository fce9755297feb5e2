"""Tabular Q-learning, with many copies of the environment at once.

    Q(s, a)  <-  Q(s, a) + step * ( cost + γ min Q(s', ·) - Q(s, a) )

Q holds costs, so the best action is the one with the least. An entry's n-th sample takes a step
of k / (k + n - 1), where k is `forgetting`. With k = 1 the entry is the plain mean of its targets;
a larger k forgets the early ones, which were built on worse estimates.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from agents.learners.learner import (
    Learner,
    Options,
    Settings,
    Tick,
    avoidable_cost,
    final_observations,
)
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.schema import Generator, Instance

MAX_ENTRIES = 50_000_000  # An entry and its count take 16 bytes, so this is 800 MB.
_UNTRIED_PENALTY = 1e300  # Above any cost, but below the infinity that marks a redundant action.


class QLearning(Learner):
    """A table of action values, with a row for each state and a column for each action.

    Attributes
    ----------
    q, updates
        The values and the number of samples behind each, both of shape (states, actions).
    offers
        The offer that each column stands for, of shape (actions, parts of an action).
    """

    file_name = "model.npz"

    def __init__(
        self, source: Instance | Generator, options: Options, settings: Settings, seed: int
    ) -> None:
        super().__init__(source, options, settings, seed)
        self.shape = self.view.state_shape()
        self.parts = (self.view.highest - self.view.lowest + 1).tolist()
        size = (math.prod(self.shape), math.prod(self.parts))
        check_size("entries in the Q table", math.prod(size), MAX_ENTRIES, "Use ppo.")
        self.q, self.updates = np.zeros(size), np.zeros(size, int)
        self.offers = _grid_points(self.parts) + self.view.lowest
        self._rule_out_redundant_offers()

    def _rule_out_redundant_offers(self) -> None:
        """An offer that the hose would cut short only repeats another, so its cost is infinite."""
        low, high = self.view.offer_range(_grid_points(self.shape))
        for part, offers in enumerate(self.offers.T):
            self.q[(offers < low[:, [part]]) | (offers > high[:, [part]])] = np.inf

    def learn(self, tick: Tick) -> None:
        env, rng = self.vector_env(), self.exploration_rng()
        observations, _ = env.reset(seed=self.seed)
        spent = tick(0)
        while spent < 1:
            state = self.row(observations)
            action = self._epsilon_greedy(state, rng)
            observations, _, terminated, _, info = env.step(self.encode(action))
            next_state = self.row(final_observations(observations, info))
            future = np.where(terminated, 0, self.q[next_state].min(axis=1))
            self.update(state, action, avoidable_cost(info, self.view) + self.discount * future)
            spent = tick(env.num_envs)

    def _epsilon_greedy(self, state: IntArray, rng: np.random.Generator) -> IntArray:
        """Each copy's best action or, with probability `exploration`, a uniformly random one."""
        action = self.q[state].argmin(axis=1)
        exploring = rng.random(len(state)) < self.settings["exploration"]
        draws = rng.random((exploring.sum(), len(self.offers)))
        action[exploring] = (draws * np.isfinite(self.q[state[exploring]])).argmax(axis=1)
        return action

    def update(self, state: IntArray, action: IntArray, target: FloatArray) -> None:
        """Move the entries `q[state, action]` towards `target`. All have the shape (copies,)."""
        entries, which = np.unique(state * len(self.offers) + action, return_inverse=True)
        tries = np.bincount(which)  # Several copies may have tried one entry.
        mean_target = np.bincount(which, target) / tries
        q, updates = self.q.reshape(-1), self.updates.reshape(-1)
        weight = self.settings["forgetting"] * tries
        q[entries] += weight / (weight + updates[entries]) * (mean_target - q[entries])
        updates[entries] += tries

    def row(self, observations: FloatArray) -> IntArray:
        """The table's row for each observation, of shape (observations,)."""
        return np.ravel_multi_index(tuple(self.view.states_of(observations).T), self.shape)

    def encode(self, action: IntArray) -> IntArray:
        """The environment's action for each of these columns of the table."""
        return (self.offers[action] - self.view.lowest).reshape(-1, *self.view.action_shape)

    def act(self, observations: FloatArray, deterministic: bool) -> IntArray:
        """The best action that has been tried, if any has."""
        state = self.row(observations)
        untried = self.updates[state] == 0
        return self.encode((self.q[state] + _UNTRIED_PENALTY * untried).argmin(axis=1))

    def save(self, file: Path) -> None:
        np.savez_compressed(file, q=self.q, updates=self.updates)

    def restore(self, file: Path) -> None:
        with np.load(file) as saved:
            self.q[:], self.updates[:] = saved["q"], saved["updates"]


def _grid_points(shape: Sequence[int]) -> IntArray:
    """Every index into an array of this shape, one to a row."""
    return np.indices(shape).reshape(len(shape), -1).T
