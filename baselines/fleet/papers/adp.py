"""Approximate dynamic programming (Campbell et al., §6.2).

A *stock* is the customers' levels just after the deliveries. Its value is approximated by a
function that is linear in its parameters, and those are fitted to simulated days.

On a small fleet the features are piecewise-linear functions of each customer's stock and of each
pair of stocks. Their weights are fitted by least squares, and the day's deliveries are the best
under those values. On a larger fleet the value is a sum over the customers, and the deliveries
come from a heuristic: see `baselines.fleet.planners.separable`.
"""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.fleet.exact.greedy import GreedyDeliveries, is_small
from baselines.fleet.planners.separable import SeparableValues
from baselines.policy import Policy
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# For a small fleet. More knots fit finer detail, and more samples leave less noise, but take time.
_KNOTS = 21  # Along one customer's stock.
_PAIR_KNOTS = 5  # Along each stock of a pair, which has the square of this many features.
_ROUNDS = 150  # Each simulates one day and fits the weights again.
_COPIES = 500  # Of the fleet, simulated side by side.
_USAGE_DRAWS = 24  # A regression target is the mean over this many days' usage.
_RESTART_SHARE = 0.3  # This share of the copies jumps to a random stock each day, to explore.
_FADE = 0.8  # The weight that each round's samples keep in the next, as their targets grow stale.
_RIDGE = 1e-3  # The features are linearly dependent, so least squares needs a small penalty.

# For a large fleet. Usage is cheap to sample, but the prices need days that are planned in full.
_USAGE_SAMPLES = 4000
_FITS = 6
_DAYS_A_FIT = 50


class Adp(Policy[FleetModel]):
    """A policy that is fitted when it is built, from its own `seed`, and is then deterministic.

    With `separable`, even a small fleet gets the method that large ones do.
    """

    def __init__(self, model: FleetModel, seed: int = 0, separable: bool = False) -> None:
        super().__init__(model)
        options: dict[str, Any] = model.options | {"replay": False}
        simulator = type(model)(model.instance, **options)
        rng = np.random.default_rng(seed)
        self.slow = separable or not is_small(model)
        if self.slow:
            self._values = _fit_separable(simulator, rng)
        else:
            self._greedy = GreedyDeliveries(simulator)
            self._deliveries = _fit_jointly(simulator, self._greedy, rng)

    def offers(self, states: IntArray) -> IntArray:
        if self.slow:
            return np.array([self._values.plan(levels).quantities for levels in states])
        return self._deliveries[self._greedy.index(states)]


def _fit_separable(model: FleetModel, rng: np.random.Generator) -> SeparableValues:
    """Sample the usage, and then take turns to fit the values and to run days under them."""
    values, levels = SeparableValues(model), model.start
    for usage in model.draw_usage(rng, 0, _USAGE_SAMPLES):
        values.record(None, usage)
    for _ in range(_FITS):
        values.fit()
        for usage in model.draw_usage(rng, 0, _DAYS_A_FIT):
            values.record(day := values.plan(levels), usage)
            levels = model.nightfall(levels + day.quantities, usage)[0]
    values.fit()
    return values


def _fit_jointly(model: FleetModel, greedy: GreedyDeliveries, rng: np.random.Generator) -> IntArray:
    """Fitted value iteration along simulated paths.

    Returns the best deliveries under the fitted values, of shape (states, customers).
    """
    features = _features(greedy.levels, model.capacities)
    regression = _FadingLeastSquares(features.shape[1])
    weights = np.zeros(features.shape[1])
    levels = np.tile(model.start, (_COPIES, 1))
    for turn in range(_ROUNDS):
        deliveries, values = greedy.best(features @ weights)
        stocks = levels + deliveries[greedy.index(levels)]
        restarts = rng.random(_COPIES) < (_RESTART_SHARE if turn else 1)
        stocks[restarts] = rng.integers(model.capacities + 1, size=stocks[restarts].shape)
        targets, levels = _sample_targets(model, greedy, stocks, values, rng)
        fade = _FADE if turn < _ROUNDS // 2 else 1  # The second half averages its noise away.
        regression.add(features[greedy.index(stocks)].toarray(), targets, fade)
        weights = regression.weights()
    return greedy.best(features @ weights)[0]


def _sample_targets(
    model: FleetModel,
    greedy: GreedyDeliveries,
    stocks: IntArray,
    values: FloatArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, IntArray]:
    """Estimate each stock's value as the day's costs plus the next morning's discounted `values`.

    Also returns the levels after the first draw of usage, from which the paths go on.
    """
    usage = model.draw_usage(rng, 0, _USAGE_DRAWS * _COPIES).reshape(_USAGE_DRAWS, _COPIES, -1)
    left, costs = model.nightfall(stocks, usage)
    future = (values - values.min())[greedy.index(left)]
    return (costs.sum(axis=0) + model.discount * future).mean(axis=0), left[0]


class _FadingLeastSquares:
    """Ridge regression, kept as its normal equations, in which older samples can weigh less."""

    def __init__(self, size: int) -> None:
        self._gram = np.zeros((size, size))
        self._moments = np.zeros(size)

    def add(self, features: FloatArray, targets: FloatArray, fade: float) -> None:
        self._gram = fade * self._gram + features.T @ features
        self._moments = fade * self._moments + features.T @ targets

    def weights(self) -> FloatArray:
        return np.linalg.solve(self._gram + _RIDGE * np.eye(len(self._gram)), self._moments)


def _features(stocks: IntArray, capacities: IntArray) -> "csr_array":
    """The piecewise-linear features of `stocks`, of shape (stocks, features)."""
    from scipy import sparse

    def hat_functions(customer: int, most_knots: int) -> FloatArray:
        """A column for each evenly spaced knot, which is 1 there and 0 at the other knots."""
        knots = min(most_knots, capacities[customer] + 1)
        position = stocks[:, [customer]] * (knots - 1) / capacities[customer]
        return np.maximum(1 - np.abs(position - np.arange(knots)), 0)

    customers = range(len(capacities))
    blocks = [hat_functions(customer, _KNOTS) for customer in customers]
    for pair in combinations(customers, 2):
        first, second = (hat_functions(customer, _PAIR_KNOTS) for customer in pair)
        blocks.append((first[:, :, None] * second[:, None]).reshape(len(stocks), -1))
    return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
