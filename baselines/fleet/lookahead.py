"""The best delivery in every state of a small fleet, for any values of the stock."""

import math

import numpy as np

from baselines.fleet.bellman import DeliverySearch
from baselines.fleet.visits import VisitSearch
from irp_gym.fleet.exact_routing import ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

MAX_STATES = 100_000
MAX_CUSTOMERS = 5


def is_small(model: FleetModel) -> bool:
    """Whether a `Lookahead` is quick enough to be repeated hundreds of times."""
    shape = model.state_shape()
    few = isinstance(model.router, ExactRouter) and len(model.start) <= MAX_CUSTOMERS
    return few and math.prod(shape) <= MAX_STATES


class Lookahead:
    """A one-day look-ahead. It knows the routes and their costs, but nothing about the usage.

    Attributes
    ----------
    levels
        Every state, of shape (states, columns). Under a cycle, the place comes before the levels.
    """

    def __init__(self, model: FleetModel) -> None:
        assert isinstance(model.router, ExactRouter)
        self.router, self.shape = model.router, model.state_shape()
        self.levels = np.indices(self.shape).reshape(len(self.shape), -1).T
        self._cycle, self._tanks = model.cycle, model.tanks_of(self.levels)
        self._deliveries = (
            VisitSearch(model) if model.visits else DeliverySearch(model, self.router)
        )

    def index(self, levels: IntArray) -> IntArray:
        """The row of each state in `self.levels`. The last axis of `levels` is the customer."""
        return np.ravel_multi_index(tuple(np.moveaxis(levels, -1, 0)), self.shape)

    def best(self, after: FloatArray) -> tuple[IntArray, FloatArray]:
        """In each state, the delivery that minimises travel plus `after`, and that minimum.

        `after` holds each stock's value. It and the minima have the shape (states,), and the
        deliveries have the shape (states, customers).
        """
        days = enumerate(after.reshape(self._cycle, -1))
        stocks = np.concatenate([at * len(day) + self._deliveries.best(day) for at, day in days])
        deliveries = self._tanks[stocks] - self._tanks
        return deliveries, self.router.costs(deliveries) + after[stocks]
