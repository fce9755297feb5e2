"""Tabular Q-learning, with many copies of the environment at once.

    Q(s, a)  <-  Q(s, a) + step * ( cost + γ min Q(s', ·) - Q(s, a) )

Q holds costs, so the best action is the one with the least. An entry's n-th sample takes a step
of k / (k + n - 1), where k is `forgetting`. With k = 1 the entry is the plain mean of its targets;
a larger k forgets the early ones, which were built on worse estimates.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from agents.learners.learner import Learner, Tick, avoidable_cost, final_observations
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray

MAX_ENTRIES = 50_000_000


class QLearning(Learner):
    file_name = "model.npz"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.shape = self.view.state_shape()
        self.parts = (self.view.highest - self.view.lowest + 1).tolist()
        size = (math.prod(self.shape), math.prod(self.parts))
        check_size("entries in the Q table", math.prod(size), MAX_ENTRIES, "Use ppo or afterstate.")
        self.q, self.updates = np.zeros(size), np.zeros(size, int)
        # Offers that the hose would cut short only repeat others, so they are never chosen.
        low, high = self.view.offer_range(np.indices(self.shape).reshape(len(self.shape), -1).T)
        self.offers = np.indices(self.parts).reshape(len(self.parts), -1).T + self.view.lowest
        for part, offers in enumerate(self.offers.T):
            self.q[(offers < low[:, [part]]) | (offers > high[:, [part]])] = np.inf

    def learn(self, tick: Tick) -> None:
        env, rng = self.vector_env(), np.random.default_rng([self.seed, 1])
        observations, _ = env.reset(seed=self.seed)
        spent = tick(0)
        while spent < 1:
            state = self.row(observations)
            action = self.q[state].argmin(axis=1)
            exploring = rng.random(env.num_envs) < self.settings["exploration"]
            lots = rng.random((exploring.sum(), len(self.offers)))
            action[exploring] = (lots * np.isfinite(self.q[state[exploring]])).argmax(axis=1)

            observations, _, terminated, _, info = env.step(self.encode(action))
            future = self.q[self.row(final_observations(observations, info))].min(axis=1)
            target = avoidable_cost(info, self.view) + self.discount * np.where(
                terminated, 0, future
            )
            self.update(state, action, target)
            spent = tick(env.num_envs)

    def update(self, state: IntArray, action: IntArray, target: FloatArray) -> None:
        entries, which = np.unique(state * len(self.offers) + action, return_inverse=True)
        tries = np.bincount(which)  # Several copies may have tried one entry.
        mean_target = np.bincount(which, target) / tries
        q, updates = self.q.reshape(-1), self.updates.reshape(-1)
        weight = self.settings["forgetting"] * tries
        q[entries] += weight / (weight + updates[entries]) * (mean_target - q[entries])
        updates[entries] += tries

    def row(self, observations: FloatArray) -> IntArray:
        return np.ravel_multi_index(tuple(self.view.states_of(observations).T), self.shape)

    def encode(self, action: IntArray) -> IntArray:
        return (self.offers[action] - self.view.lowest).reshape(-1, *self.view.action_shape)

    def act(self, observations: FloatArray, deterministic: bool) -> IntArray:
        """The best action that has been tried, if any has."""
        state = self.row(observations)
        return self.encode((self.q[state] + 1e300 * (self.updates[state] == 0)).argmin(axis=1))

    def save(self, file: Path) -> None:
        np.savez_compressed(file, q=self.q, updates=self.updates)

    def restore(self, file: Path) -> None:
        with np.load(file) as saved:
            self.q[:], self.updates[:] = saved["q"], saved["updates"]
