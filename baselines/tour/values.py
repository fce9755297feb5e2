"""The cost to go on a tour.

With f the policy's expected cost from leaving the stop with some load,

    Q(stop, load, level, offer) = lateness + earliness + shortfall + f(load - what is delivered).

Without the gauge, that is averaged over the level. V is the mean of Q over the policy's offers.
"""

from functools import partial

import numpy as np

from baselines.policy import PolicyQueries
from baselines.results import Solution, Values
from baselines.results.values import mean_over_offers
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks, stack_columns
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel

MAX_STATES = 100_000_000
_CHUNK_CELLS = 2**20  # The largest temporary table, which limits memory.


def offer_costs(
    model: TourModel, leaving: FloatArray, states: IntArray, offers: IntArray
) -> FloatArray:
    """Q, given f as `leaving`, which has the shape (stops, loads)."""
    costs = np.zeros(len(states))
    for at in set(states[:, 0].tolist()) - {model.horizon}:
        stop, here = model.stops[at], np.flatnonzero(states[:, 0] == at)
        hidden = stop.level.support
        for rows in chunks(here, max(_CHUNK_CELLS // (1 if model.gauge else len(hidden)), 1)):
            loads, levels = states[rows, 1:2], states[rows, 2:] if model.gauge else hidden
            delivered, shortfall = model.serve(stop, loads, levels, offers[rows])
            timing = stop.lateness[levels] + stop.earliness[levels]
            by_level = timing + shortfall + leaving[at, loads - delivered]
            costs[rows] = by_level[:, 0] if model.gauge else by_level @ stop.level.pmf[hidden]
    return costs


def timing_to_go(model: TourModel, states: IntArray, discount: float) -> FloatArray:
    """The part of the cost to go that is timing cost, and so is the same for every policy."""
    costs, later = np.zeros(len(states)), 0.0
    for at, stop in reversed(list(enumerate(model.stops))):
        timing, here = stop.lateness + stop.earliness, states[:, 0] == at
        mean = float(timing @ stop.level.pmf)
        costs[here] = (timing[states[here, 2]] if model.gauge else mean) + discount * later
        later = mean + discount * later
    return costs


class PolicyValues(Values):
    """A policy's V and Q, by backward induction over the stops."""

    def __init__(self, solution: Solution, ask: PolicyQueries, discount: float) -> None:
        self.model = model = solution.model
        levels = model.capacities[:-1] + 1 if model.gauge else np.ones(model.horizon, int)
        check_size("states of the tour", (model.full + 1) * levels.sum(), MAX_STATES, COARSER)
        self._leaving = np.tile(solution.values[-1], (model.horizon, 1))
        self._by_stop = {model.horizon: np.zeros((model.full + 1, 2))}
        q = partial(offer_costs, model, self._leaving)
        for at in reversed(range(model.horizon)):
            shape = model.full + 1, levels[at]
            states = stack_columns(at, *np.indices(shape).reshape(2, -1))
            self._by_stop[at] = values = mean_over_offers(ask, states, q).reshape(shape)
            if at:
                chances = model.stops[at].level.pmf if model.gauge else [1]
                self._leaving[at - 1] = discount * values @ chances

    def of_states(self, states: IntArray) -> FloatArray:
        costs = np.empty(len(states))
        for at in set(states[:, 0].tolist()):
            here = states[:, 0] == at
            costs[here] = self._by_stop[at][states[here, 1], states[here, 2]]
        return costs

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return offer_costs(self.model, self._leaving, states, offers)
