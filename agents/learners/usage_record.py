"""The usage that an agent has met, from which it estimates what waiting costs.

The instance's own probabilities would give that cost exactly, but an agent may not read them.
"""

import numpy as np

from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.waiting import WaitingCosts

_MOST_TANKFULS = 4  # A day's usage above so many of the largest tank is counted as that much.


class UsageRecord:
    """For a fleet with a `day_length`.

    Attributes
    ----------
    counts
        How often each usage was met, of shape (day types, customers, amounts).
    waiting, counts_estimated_from
        The estimate, and the counts as they were then. It is made again whenever the record has
        doubled.
    """

    def __init__(self, model: FleetModel) -> None:
        assert model.waiting is not None
        self._model, self.waiting = model, WaitingCosts(*model.waiting[:3])
        self.restore(np.zeros((model.day_chain.size, model.network.customers, 1)))

    def restore(self, counts: FloatArray) -> None:
        """Estimate from these `counts`, and go on from them."""
        self.counts, self.counts_estimated_from = counts.copy(), counts.copy()
        self.waiting = self.waiting.with_record(counts)

    def add(self, states: IntArray, usage: FloatArray) -> bool:
        """Take in a day's `usage` from `info`, for each copy. Say whether the estimate changed."""
        model, customers = self._model, np.arange(self._model.network.customers)
        steps = np.rint(usage[:, customers] / model.instance.unit).astype(int)
        steps = np.minimum(steps, _MOST_TANKFULS * model.capacities.max())
        if (missing := steps.max() + 1 - self.counts.shape[-1]) > 0:
            self.counts = np.pad(self.counts, ((0, 0), (0, 0), (0, missing)))
        np.add.at(self.counts, (model.day_types_of(states)[:, None], customers, steps), 1)
        if has_doubled := self.counts[:, 0].sum() >= 2 * self.counts_estimated_from[:, 0].sum():
            self.restore(self.counts)
        return bool(has_doubled)
