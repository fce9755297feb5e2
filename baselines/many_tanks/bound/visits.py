"""A group's best visits in every state at once, where a visit fills the tank whatever it takes.

This stands in for `Deliveries` in a dispatch. A tanker there reloads until the tank is full, so one
trip can serve any of the group's customers, and one trip is never dearer than several.
"""

from collections.abc import Sequence

import numpy as np

from baselines.many_tanks.bound.tanks import GroupTank
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network


class Visits:
    """Its itineraries are the bit masks of the customers. A visit leads to a tank's last stock."""

    def __init__(self, tanks: Sequence[GroupTank], network: Network) -> None:
        self._shape = tuple(len(tank.amounts) for tank in tanks)
        masks = np.arange(2 ** len(tanks) if network.vehicles else 1)
        self.calls = 1 * (masks[:, None] & np.arange(1, 2 ** len(tanks)) > 0)
        self._regions = [
            tuple(slice(-1 if mask >> at & 1 else 0, None) for at in range(len(tanks)))
            for mask in masks.tolist()
        ]

    def best(self, after: FloatArray, prices: FloatArray) -> tuple[IntArray, IntArray, float]:
        """As `Deliveries.best`. Nothing is lost by rounding."""
        by_stock = after.reshape(-1, *self._shape)
        numbers = np.arange(after.shape[1]).reshape(self._shape)
        least = np.full(by_stock.shape, np.inf)
        itineraries, stocks = np.zeros((2, *by_stock.shape), int)
        for mask, region in enumerate(self._regions):
            priced = by_stock[:, *region] + prices[:, mask].reshape(-1, *[1] * len(region))
            is_better = priced < least
            for kept, new in ((least, priced), (itineraries, mask), (stocks, numbers[region])):
                np.copyto(kept, new, where=is_better)
        return itineraries.reshape(after.shape), stocks.reshape(after.shape), 0.0
