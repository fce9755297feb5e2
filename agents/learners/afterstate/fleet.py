"""The afterstate agent on a fleet. The afterstate is the stock: the levels after the deliveries."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from agents.learners.learner import Learner, Tick, final_observations
from agents.learners.networks import PiecewiseLinearFeatures
from baselines.fleet.lookahead import Lookahead
from baselines.fleet.separable import SeparableValues
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.problems import make

_DAYS_A_ROUND = 16
_EARLY_FITS, _DAYS_BETWEEN_FITS = (1, 5, 10, 20, 50), 100


class SmallFleetAfterstate(Learner):
    """For fleets whose stocks can all be listed.

    Told: which deliveries the fleet can make, and their travel costs.

    Learns: a network for the value of a stock, by temporal differences. Its target is the day's
    sampled stockout, shortage and holding costs, plus the best value from the next morning.
    """

    file_name = "model.pt"
    view: FleetModel

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        torch.manual_seed(self.seed)
        self.lookahead, width = Lookahead(self.view), self.settings["width"]
        ramps = PiecewiseLinearFeatures(
            self.view.observation_space, [min(n, 32) for n in self.view.resolution]
        )
        self.features = ramps(torch.from_numpy(self.view.observe(self.lookahead.levels)))
        self.network = torch.nn.Sequential(
            torch.nn.Linear(ramps.features_dim, width),
            torch.nn.SiLU(),
            torch.nn.Linear(width, width),
            torch.nn.SiLU(),
            torch.nn.Linear(width, 1),
        )
        self.optimizer = torch.optim.Adam(self.network.parameters(), fused=True)
        self._plan()

    def _plan(self) -> None:
        """Find the best delivery in every state, under the network's values."""
        with torch.no_grad():
            after = self.network(self.features)[:, 0].double().numpy() * self.notes.get("scale", 1)
        self.deliveries, values = self.lookahead.best(after)
        self.values = values - values.min()  # Only differences matter, and they stay small.

    def learn(self, tick: Tick) -> None:
        view, settings, index = self.view, self.settings, self.lookahead.index
        env, rng = self.vector_env(), np.random.default_rng([self.seed, 1])
        observations, _ = env.reset(seed=self.seed)
        memory = np.zeros((0, 3))  # The stock, the cost after it, and the next levels.
        spent = tick(0)
        while spent < 1:
            days = [memory[-settings["memory"] :]]
            for _ in range(_DAYS_A_ROUND):
                levels = view.states_of(observations)
                wild = rng.integers(view.room(levels) + 1) * rng.integers(2, size=levels.shape)
                exploring = rng.random((len(levels), 1)) < settings["exploration"]
                offers = np.where(exploring, wild, self.deliveries[index(levels)])
                observations, rewards, _, _, info = env.step(offers)
                stock = levels + np.rint(info["delivered"] / view.instance.unit).astype(int)
                morning = view.states_of(final_observations(observations, info))
                days.append(np.c_[index(stock), -rewards - info["costs"]["travel"], index(morning)])
                self.notes.setdefault("scale", float(-rewards.mean()) or 1.0)
            memory = np.concatenate(days)
            self.optimizer.param_groups[0]["lr"] = settings["learning_rate"] * (1 - spent)
            for _ in range(settings["updates"]):
                self._update(memory[rng.integers(len(memory), size=settings["batch_size"])])
            self._plan()
            spent = tick(_DAYS_A_ROUND * env.num_envs)

    def _update(self, batch: FloatArray) -> None:
        stock, morning = batch[:, 0].astype(int), batch[:, 2].astype(int)
        target = (batch[:, 1] + self.view.discount * self.values[morning]) / self.notes["scale"]
        error = self.network(self.features[stock])[:, 0] - torch.from_numpy(target).float()
        self.optimizer.zero_grad()
        error.square().mean().backward()
        self.optimizer.step()

    def act(self, observations: FloatArray, deterministic: bool) -> IntArray:
        return self.deliveries[self.lookahead.index(self.view.states_of(observations))]

    def save(self, file: Path) -> None:
        torch.save(
            {"network": self.network.state_dict(), "adam": self.optimizer.state_dict()}, file
        )

    def restore(self, file: Path) -> None:
        saved = torch.load(file, weights_only=True)
        self.network.load_state_dict(saved["network"])
        self.optimizer.load_state_dict(saved["adam"])
        self._plan()


class LargeFleetAfterstate(Learner):
    """For larger fleets, with a value for each customer's stock and a heuristic for the day.

    Told: the roads, each tank's cost rates, and that usage does not depend on the stock.

    Learns: those values, from the usage and the routes of the days that it has run.
    """

    file_name = "model.npz"
    view: FleetModel
    slow = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.values = SeparableValues(self.view)

    @property
    def default_steps(self) -> int:
        return self.settings["large_fleet_steps"]

    def learn(self, tick: Tick) -> None:
        env = make(self.source, **self.options)
        observation, _ = env.reset(seed=self.seed)
        spent = tick(0)
        while spent < 1:
            day = self.values.plan(self.view.states_of(observation))
            observation, *_, info = env.step(day.action(self.view))
            self.values.record(day, np.rint(info["usage"] / self.view.instance.unit).astype(int))
            if self.values.days in _EARLY_FITS or self.values.days % _DAYS_BETWEEN_FITS == 0:
                self.values.fit()
            spent = tick(1)

    def act(self, observations: FloatArray, deterministic: bool) -> IntArray:
        return np.array([self.values.plan(x).quantities for x in self.view.states_of(observations)])

    def save(self, file: Path) -> None:
        np.savez_compressed(file, **self.values.arrays())

    def restore(self, file: Path) -> None:
        with np.load(file) as saved:
            self.values.restore(dict(saved))
