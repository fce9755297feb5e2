"""The afterstate agent on a tour.

Told: what the hose delivers, the shortfall cost, the cost of returning straight home, and that a
tank's level does not depend on the load.

Learns: `values[j, x]`, the cost still to come on leaving stop j with the load x. Each level met at
a stop is replayed against every load, and the values are fitted backwards to those samples. What
dumping saves is learned from the last step's costs.
"""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from agents.learners.learner import Learner, Tick
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import (
    FloatArray,
    IntArray,
    chunks,
)
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel

MAX_CELLS = 5_000_000_000
_CHUNK_CELLS = 2**21
_REFIT_GROWTH = 1.2  # The values are fitted again whenever the samples have grown this much.


class TourAfterstate(Learner):
    file_name = "model.pt"
    view: TourModel

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        view, widest = self.view, int(self.view.capacities.max()) + 1
        cells = view.horizon * view.full * widest**2
        check_size("stops × load steps × level steps²", cells, MAX_CELLS, COARSER)
        self.values = torch.zeros(view.horizon, view.full + 1, dtype=torch.float64)
        self.levels_met = torch.zeros(view.horizon, widest, dtype=torch.float64)
        self.homecomings = torch.zeros(2, view.full + 1, dtype=torch.float64)  # Count, extra cost.
        self._offers = np.arange(view.lowest[0], view.highest[0] + 1)

    def learn(self, tick: Tick) -> None:
        view, env, rng = self.view, self.vector_env(), np.random.default_rng([self.seed, 1])
        observations, _ = env.reset(seed=self.seed)
        fitted_on, spent = 0.0, tick(0)
        while spent < 1:
            stop, load, _ = view.states_of(observations).T
            if stop[0] == 0:  # From stingy to generous, so that tours end with all kinds of load.
                generosity = rng.uniform(0, 1.5, env.num_envs)
            offers = np.rint(generosity * view.capacities[stop]).astype(int)[:, None]
            observations, _, ended, _, info = env.step(view.to_actions(offers, offers))

            level, delivered = (
                np.rint(info[k] / view.instance.unit).astype(int) for k in ("level", "delivered")
            )
            np.add.at(self.levels_met.numpy(), (stop, level), 1)
            if ended.all():
                left = load - delivered
                extra = info["costs"]["return"] + info["costs"]["dump"] - view.return_rate * left
                np.add.at(self.homecomings.numpy().T, left, np.c_[np.ones(len(left)), extra])
                if (samples := float(self.homecomings[0].sum())) > _REFIT_GROWTH * fitted_on:
                    fitted_on = samples
                    self.fit()
            spent = tick(env.num_envs)
        self.fit()

    def fit(self) -> None:
        loads = np.arange(self.view.full + 1)
        count, extra = self.homecomings.numpy()
        seen = np.flatnonzero(count)
        dumping = np.interp(loads, seen, extra[seen] / count[seen]) if seen.size else 0
        self.values[-1] = torch.from_numpy(self.view.return_rate * loads + dumping)
        for stop in range(self.view.horizon - 1, 0, -1):
            for chunk in self._chunks(loads):
                costs, shares = self._sampled_costs(stop, chunk)
                if self.view.gauge:
                    self.values[stop - 1, chunk] = costs.amin(dim=1) @ shares
                else:
                    self.values[stop - 1, chunk] = (costs @ shares).amin(dim=1)

    def _costs(self, stop: int, loads: IntArray, levels: IntArray) -> torch.Tensor:
        """The known cost plus the learned value, by load, offer and level."""
        loads, offers = loads[:, None, None], self._offers[:, None]
        delivered, shortfall = self.view.serve(self.view.stops[stop], loads, levels, offers)
        return torch.from_numpy(shortfall) + self.values[stop][torch.from_numpy(loads - delivered)]

    def _sampled_costs(self, stop: int, loads: IntArray) -> tuple[torch.Tensor, torch.Tensor]:
        """`_costs` at the levels met at this stop, and each level's share of the samples."""
        levels = self.levels_met[stop].nonzero()[:, 0]
        counts = self.levels_met[stop, levels]
        return self._costs(stop, loads, levels.numpy()), counts / counts.sum()

    def _chunks(self, items: IntArray) -> list[IntArray]:
        size = max(_CHUNK_CELLS // (len(self._offers) * self.levels_met.shape[1]), 1)
        return chunks(items, size)

    def act(self, observations: FloatArray, deterministic: bool) -> IntArray:
        states = self.view.states_of(observations)
        actions = np.zeros(len(states), int)
        for stop in set(states[:, 0].tolist()) - {self.view.horizon}:
            for rows in self._chunks(np.flatnonzero(states[:, 0] == stop)):
                if self.view.gauge:
                    costs = self._costs(stop, states[rows, 1], states[rows, 2, None, None])[..., 0]
                else:
                    costs = torch.matmul(*self._sampled_costs(stop, states[rows, 1]))
                actions[rows] = costs.argmin(dim=1).numpy()
        return actions

    def _tensors(self) -> dict[str, torch.Tensor]:
        return {name: getattr(self, name) for name in ("values", "levels_met", "homecomings")}

    def save(self, file: Path) -> None:
        torch.save(self._tensors(), file)

    def restore(self, file: Path) -> None:
        saved = torch.load(file, weights_only=True)
        for name, tensor in self._tensors().items():
            tensor.copy_(saved[name])
