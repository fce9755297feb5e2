"""The best delivery in every state of a small fleet, for any values of the stock."""

import math

import numpy as np

from baselines.fleet.bellman import DeliverySearch
from irp_gym.fleet.exact_routing import ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

MAX_STATES = 100_000
MAX_CUSTOMERS = 5


def is_small(model: FleetModel) -> bool:
    """Whether a `Lookahead` is quick enough to be repeated hundreds of times."""
    shape = model.state_shape()
    few = isinstance(model.router, ExactRouter) and len(shape) <= MAX_CUSTOMERS
    return few and math.prod(shape) <= MAX_STATES


class Lookahead:
    """It knows the routes and their costs, and no probability.

    Attributes
    ----------
    levels
        Every state, one to a row.
    """

    def __init__(self, model: FleetModel) -> None:
        assert isinstance(model.router, ExactRouter)
        self.router, self.shape = model.router, model.state_shape()
        self.levels = np.indices(self.shape).reshape(len(self.shape), -1).T
        self._deliveries = DeliverySearch(model, self.router)

    def index(self, levels: IntArray) -> IntArray:
        """The row of each state."""
        return np.ravel_multi_index(tuple(np.moveaxis(levels, -1, 0)), self.shape)

    def best(self, after: FloatArray) -> tuple[IntArray, FloatArray]:
        """In each state, the delivery that minimises travel plus `after`, and that minimum."""
        stocks = self._deliveries.best(after)
        deliveries = self.levels[stocks] - self.levels
        return deliveries, self.router.costs(deliveries) + after[stocks]
