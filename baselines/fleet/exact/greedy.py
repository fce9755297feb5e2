"""The best delivery in every state of a small fleet, for any values of the stock."""

import math

import numpy as np

from baselines.fleet.exact.solver import searches_for
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray, all_indices
from irp_gym.many_tanks.routing.exact import ExactRouter

MAX_STATES = 100_000
MAX_SMALL_FLEET = 5


def is_small(model: FleetModel) -> bool:
    """Whether `GreedyDeliveries` is quick enough to be repeated hundreds of times."""
    shape = model.state_shape()
    few = isinstance(model.router, ExactRouter) and len(model.start) <= MAX_SMALL_FLEET
    return few and math.prod(shape) <= MAX_STATES


class GreedyDeliveries:
    """It knows the routes and their costs, but of the usage only what the model's `waiting` holds.

    Attributes
    ----------
    levels
        Every state, of shape (states, columns). Any columns of the day type come before the levels.
    """

    def __init__(self, model: FleetModel) -> None:
        self.shape, self._day_types = model.state_shape(), model.day_chain.size
        self.levels = all_indices(self.shape)
        self._tanks, self._searches = all_indices(model.tank_shape), searches_for(model)

    def index(self, levels: IntArray) -> IntArray:
        """The row of each state in `self.levels`. The last axis of `levels` is the customer."""
        return np.ravel_multi_index(tuple(np.moveaxis(levels, -1, 0)), self.shape)

    def best(self, after: FloatArray) -> tuple[IntArray, FloatArray]:
        """In each state, the delivery that minimises the driving plus `after`, and that minimum.

        `after` holds each stock's value. It and the minima have the shape (states,), and the
        deliveries have the shape (states, customers).
        """
        deliveries, values = [], []
        by_day_type = after.reshape(self._day_types, -1)
        for search, stock_values in zip(self._searches, by_day_type, strict=True):
            day = search(stock_values)
            deliveries.append(self._tanks[day.stocks] - self._tanks)
            values.append(day.driving + stock_values[day.stocks])
        return np.concatenate(deliveries), np.concatenate(values)
