"""The observation of `features="customers"`: a row of descriptors for each customer.

They are the instance's own data, scaled to [0, 1], and none comes from a solver. Each is a ratio,
so it means the same at any size of fleet, in any measure and in any currency. Costs are measured
against the mean round trip from the depot to a customer.
"""

import numpy as np

from irp_gym.fleet.kernel.tables import Tanks
from irp_gym.fleet.network import Network
from irp_gym.helpers.arrays import FloatArray, IntArray, ratio
from irp_gym.instances.distributions import GridDistribution

CUSTOMER_FEATURES = (
    "level",
    "days of stock",
    "mean usage",
    "usage spread",
    "tank size",
    "stockout cost",
    "shortage cost",
    "holding cost",
    "round trip",
    "visit time",
    "east",
    "north",
    "fleet load",
    "present",
)
"""The name of each column of a customer's row."""

_MIDDLING_DAYS = 4  # This many days of stock show as 0.5, so the urgent ones are spread widest.


class CustomerFeatures:
    """Rows for the customers, and then rows of zeros up to the number of `slots`.

    `positions`, of shape (nodes, 2), are those of `places.positions`.
    """

    def __init__(
        self,
        network: Network,
        tanks: Tanks,
        usage: list[GridDistribution],
        positions: FloatArray,
        slots: int,
    ) -> None:
        count, capacities = network.customers, tanks.capacities
        mean = np.array([each.mean for each in usage])
        spread = np.sqrt([each.variance for each in usage])
        trip = float(network.round_trips.mean()) or 1.0
        visit_time = network.pace * network.round_trips + network.stop_times[1 : count + 1]
        east, north = (1 + positions[1 : count + 1].T) / 2
        constant: dict[str, FloatArray | float] = {
            "mean usage": np.minimum(mean / capacities, 1),
            "usage spread": np.minimum(spread / capacities, 1),
            "tank size": ratio(capacities, network.capacity),
            "stockout cost": ratio(tanks.stockout_costs, trip),
            "shortage cost": ratio(tanks.shortage_rates * mean, trip),
            "holding cost": ratio(tanks.holding_rates * capacities, trip),
            "round trip": ratio(network.round_trips, trip),
            "visit time": np.minimum(visit_time / network.shift, 1),
            "east": east,
            "north": north,
            "fleet load": ratio(mean.sum(), network.vehicles * network.capacity),
            "present": 1.0,
        }
        self._rows = np.zeros((slots, len(CUSTOMER_FEATURES)), np.float32)
        for name, values in constant.items():
            self._rows[:count, CUSTOMER_FEATURES.index(name)] = values
        self._capacities, self._middling_level = capacities, _MIDDLING_DAYS * mean

    def observe(self, levels: IntArray | FloatArray) -> FloatArray:
        """From levels of shape (..., customers) to rows of shape (..., slots, columns)."""
        count = len(self._capacities)
        rows = np.empty((*levels.shape[:-1], *self._rows.shape), np.float32)
        rows[...] = self._rows
        rows[..., :count, 0] = levels / self._capacities
        rows[..., :count, 1] = ratio(levels, self._middling_level)
        return rows
