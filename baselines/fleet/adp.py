"""Approximate dynamic programming (Campbell et al., §6.2).

The value of a stock is linear in its parameters, which are fitted to simulated days.

On a small fleet the features are piecewise-linear functions of each stock and of each pair of
stocks, fitted by least squares, and the day's itinerary is the best under those values. On a
larger one the value is a sum over the customers and the itinerary comes from a heuristic: see
`separable`.
"""

from itertools import combinations
from typing import Any

import numpy as np

from baselines.fleet.lookahead import Lookahead, is_small
from baselines.fleet.separable import SeparableValues
from baselines.policy import Policy
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

_KNOTS, _PAIR_KNOTS = 21, 5
_ROUNDS, _COPIES, _DRAWS = 150, 500, 24
_RESTARTS = 0.3  # The share of simulated copies that jump to a random stock each day.
_FADE = 0.8  # The weight that each round's samples keep in the next.
_USAGE_SAMPLES, _FITS, _DAYS_A_FIT = 4000, 6, 50


class Adp(Policy[FleetModel]):
    """Fitted when it is built, with a `seed` of its own, and deterministic after."""

    def __init__(self, model: FleetModel, seed: int = 0) -> None:
        super().__init__(model)
        simulator, rng = FleetModel(model.instance, replay=False), np.random.default_rng(seed)
        self.slow = not is_small(model)
        if self.slow:
            self._values = _fit_separable(simulator, rng)
        else:
            self._lookahead = Lookahead(simulator)
            self._deliveries = _fit_jointly(simulator, self._lookahead, rng)

    def offers(self, states: IntArray) -> IntArray:
        if self.slow:
            return np.array([self._values.plan(levels).quantities for levels in states])
        return self._deliveries[self._lookahead.index(states)]


def _fit_separable(model: FleetModel, rng: np.random.Generator) -> SeparableValues:
    values, levels = SeparableValues(model), model.start
    for usage in model.draw_usage(rng, 0, _USAGE_SAMPLES):
        values.record(None, usage)
    for _ in range(_FITS):
        values.fit()
        for usage in model.draw_usage(rng, 0, _DAYS_A_FIT):
            values.record(day := values.plan(levels), usage)
            levels = model.use(levels + day.quantities, usage)[0]
    values.fit()
    return values


def _fit_jointly(model: FleetModel, lookahead: Lookahead, rng: np.random.Generator) -> IntArray:
    """Fitted value iteration along simulated paths. Returns each state's delivery."""
    features = _features(lookahead.levels, model.capacities)
    size = features.shape[1]
    gram, moments, weights = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    levels = np.tile(model.start, (_COPIES, 1))
    for turn in range(_ROUNDS):
        deliveries, values = lookahead.best(features @ weights)
        stocks = levels + deliveries[lookahead.index(levels)]
        jumps = rng.random(_COPIES) < (_RESTARTS if turn else 1)
        stocks[jumps] = rng.integers(model.capacities + 1, size=stocks[jumps].shape)
        usage = model.draw_usage(rng, 0, _DRAWS * _COPIES).reshape(_DRAWS, _COPIES, -1)
        left, *costs = model.use(stocks, usage)
        future = (values - values.min())[lookahead.index(left)]
        targets = (np.sum(costs, axis=(0, 3)) + model.discount * future).mean(axis=0)
        seen = features[lookahead.index(stocks)].toarray()
        fade = _FADE if turn < _ROUNDS // 2 else 1  # The second half averages its noise away.
        gram, moments = fade * gram + seen.T @ seen, fade * moments + seen.T @ targets
        weights = np.linalg.solve(gram + 1e-3 * np.eye(size), moments)
        levels = left[0]
    return lookahead.best(features @ weights)[0]


def _features(stocks: IntArray, capacities: IntArray) -> Any:
    from scipy import sparse

    def tents(customer: int, most: int) -> FloatArray:
        knots = min(most, capacities[customer] + 1)
        position = stocks[:, [customer]] * (knots - 1) / capacities[customer]
        return np.maximum(1 - np.abs(position - np.arange(knots)), 0)

    everyone = range(len(capacities))
    blocks = [tents(at, _KNOTS) for at in everyone]
    for first, second in combinations(everyone, 2):
        products = tents(first, _PAIR_KNOTS)[:, :, None] * tents(second, _PAIR_KNOTS)[:, None]
        blocks.append(products.reshape(len(stocks), -1))
    return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
