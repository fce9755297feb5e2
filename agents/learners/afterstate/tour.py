"""The afterstate agent on a tour.

It is told what the hose delivers, the shortfall cost, the cost of returning straight home, and that
a tank's level does not depend on the load.

It learns W[j, x], the cost still to come on leaving stop j with the load x. Going backwards,

    W[j - 1, x] = mean over levels of  min over offers of  shortfall + W[j, x - delivered],

where the mean is over the levels that it has met at stop j. Without a gauge the offer cannot depend
on the level, so the minimum is taken outside the mean. After the last stop, W is the cost of
returning home. What dumping saves on that is learned from the last step's sampled costs.
"""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from agents.learners.learner import Learner, Options, Settings, Tick
from agents.learners.saving import save_tensors
from irp_gym import TourInstance
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel

MAX_CELLS = 5_000_000_000  # The time that one fit takes is proportional to the cells.
_CHUNK_CELLS = 2**21  # The costs that are held at once, which take 16 MB.
_REFIT_GROWTH = 1.2  # The values are fitted again whenever the samples have grown this much.
# While it learns, each copy offers one share of every tank's capacity for a whole tour. The shares
# are uniform from 0 to this, so that tours end with all kinds of load. From 1 up, tanks are filled.
_MAX_OFFER_SHARE = 1.5


class TourAfterstate(Learner):
    """A table of afterstate values, fitted to the levels and the final costs that it has met.

    Attributes
    ----------
    values
        W, of shape (stops, loads).
    levels_met
        How often each level was met at each stop, of shape (stops, levels).
    homecomings
        Of shape (2, loads). Row 0 counts the tours that ended with each load. Row 1 sums what
        their ends cost beyond returning straight home.
    """

    file_name = "model.pt"
    view: TourModel

    def __init__(
        self, source: TourInstance, options: Options, settings: Settings, seed: int
    ) -> None:
        super().__init__(source, options, settings, seed)
        view, widest = self.view, int(self.view.capacities.max()) + 1
        cells = view.horizon * view.full * widest**2
        check_size("stops × load steps × level steps²", cells, MAX_CELLS, COARSER)
        self.values = torch.zeros(view.horizon, view.full + 1, dtype=torch.float64)
        self.levels_met = torch.zeros(view.horizon, widest, dtype=torch.float64)
        self.homecomings = torch.zeros(2, view.full + 1, dtype=torch.float64)
        self._offers = np.arange(view.lowest[0], view.highest[0] + 1)

    def aids(self) -> list[str]:
        return [*super().aids(), "the costs of a delivery", "hidden levels"]

    def learn(self, tick: Tick) -> None:
        view, env, rng = self.view, self.vector_env(), self.exploration_rng()
        observations, _ = env.reset(seed=self.seed)
        tours_at_last_fit, spent = 0.0, tick(0)
        while spent < 1:
            stop, load, _ = view.states_of(observations).T
            if stop[0] == 0:  # All copies start and end their tours together.
                offer_share = rng.uniform(0, _MAX_OFFER_SHARE, env.num_envs)
            offers = np.rint(offer_share * view.capacities[stop]).astype(int)[:, None]
            observations, _, ended, _, info = env.step(view.to_actions(offers, offers))
            np.add.at(self.levels_met.numpy(), (stop, self._grid_steps(info["level"])), 1)
            if ended.all():
                self._record_tour_ends(load, info)
                tours = float(self.homecomings[0].sum())
                if tours > _REFIT_GROWTH * tours_at_last_fit:
                    tours_at_last_fit = tours
                    self.fit()
            spent = tick(env.num_envs)
        self.fit()

    def _grid_steps(self, amounts: FloatArray) -> IntArray:
        return np.rint(amounts / self.view.instance.unit).astype(int)

    def _record_tour_ends(self, load: IntArray, info: dict[str, Any]) -> None:
        """Add to `homecomings`, given each copy's load on reaching the last stop."""
        left = load - self._grid_steps(info["delivered"])
        extra = info["costs"]["return"] + info["costs"]["dump"] - self.view.return_rate * left
        np.add.at(self.homecomings.numpy().T, left, np.c_[np.ones(len(left)), extra])

    def fit(self) -> None:
        """Compute `values` from the samples so far, from the last stop back to the first."""
        loads = np.arange(self.view.full + 1)
        self.values[-1] = torch.from_numpy(self._final_values(loads))
        for stop in range(self.view.horizon - 1, 0, -1):
            for chunk in self._chunks(loads):
                costs, shares = self._sampled_costs(stop, chunk)
                if self.view.gauge:
                    self.values[stop - 1, chunk] = costs.amin(dim=1) @ shares
                else:
                    self.values[stop - 1, chunk] = (costs @ shares).amin(dim=1)

    def _final_values(self, loads: IntArray) -> FloatArray:
        """The cost of ending a tour with each load, interpolated between the loads met."""
        count, extra = self.homecomings.numpy()
        seen = np.flatnonzero(count)
        dumping = np.interp(loads, seen, extra[seen] / count[seen]) if seen.size else 0
        return self.view.return_rate * loads + dumping

    def _costs(self, stop: int, loads: IntArray, levels: IntArray) -> torch.Tensor:
        """The known cost plus the learned value, of shape (loads, offers, levels)."""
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
        save_tensors(self._tensors(), file)

    def restore(self, file: Path) -> None:
        saved = torch.load(file, weights_only=True)
        for name, tensor in self._tensors().items():
            tensor.copy_(saved[name])
