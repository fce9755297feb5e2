"""What it costs to visit one customer every d days, or sooner if its tank is found empty.

An *interval* runs from one visit to the next. The long-run cost per day β(d) is an interval's mean
cost over its mean length. If a vehicle can fill the tank, every interval starts from a full one. If
not, stock is carried over: the stock after each visit is then a Markov chain, and the means are
taken under its stationary distribution.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.fleet.tank import CoarseTank, Tank
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, convolve, one_hot

_LONGEST_INTERVAL = 365  # In days. It ends the search for a tank that is hardly used.
_NEGLIGIBLE = 1e-9  # A tank this unlikely to have lasted is taken to have run dry.
_MOST_CHAIN_STEPS = 100  # The chain of a larger tank is approximated on a coarser grid.


class Interval(NamedTuple):
    """For one d: β, an interval's mean length, and the mean stock that it starts from."""

    daily_cost: float
    length: float
    stock: float


def intervals(model: FleetModel, customer: int, visit_cost: float) -> list[Interval]:
    """The interval for each d = 1, 2, ..., up to the longest that the tank can last."""
    tank = Tank(model, customer)
    if tank.largest == model.capacities[customer]:
        return list(_intervals_from_a_full_tank(tank, visit_cost))
    found: list[Interval] = []
    for interval in intervals_with_stock_carried_over(
        CoarseTank(tank, _MOST_CHAIN_STEPS), visit_cost
    ):
        is_no_longer = bool(found) and interval.length <= found[-1].length + _NEGLIGIBLE
        if is_no_longer or len(found) == _LONGEST_INTERVAL:
            break
        found.append(interval)
    return found


def _intervals_from_a_full_tank(tank: Tank, visit_cost: float) -> Iterator[Interval]:
    mass, cost, length = one_hot(tank.largest, len(tank.amounts)), visit_cost, 0.0
    for _ in range(_LONGEST_INTERVAL):
        cost, length = cost + float(mass @ tank.costs), length + float(mass.sum())
        yield Interval(cost / length, length, tank.largest)
        mass = convolve(mass[::-1], tank.pmf)[: len(mass)][::-1]
        mass[0] = 0  # An empty tank ends the interval.
        if mass.sum() <= _NEGLIGIBLE:
            return


def intervals_with_stock_carried_over(
    tank: Tank | CoarseTank, visit_cost: float
) -> Iterator[Interval]:
    """The intervals for d = 1, 2, ..., without end. Arrays have a row for each starting stock."""
    levels, size = tank.amounts, len(tank.amounts)
    refills = np.column_stack([np.interp(levels + tank.largest, levels, at) for at in np.eye(size)])
    mass, ran_empty = np.eye(size), np.zeros(size)
    cost, length = np.zeros(size), np.zeros(size)
    while True:
        cost, length = cost + mass @ tank.costs, length + mass.sum(axis=1)
        mass = mass @ tank.moves
        ran_empty += mass[:, 0]
        mass[:, 0] = 0
        found = np.column_stack([ran_empty, mass[:, 1:]])  # The level at which the interval ends.
        share = _stationary_distribution(found @ refills)
        paid = cost + visit_cost * found[:, :-1].sum(axis=1)  # A full tank needs no trip.
        mean_cost, mean_length, mean_stock = np.dot([paid, length, levels], share).tolist()
        yield Interval(mean_cost / mean_length, mean_length, mean_stock)


def _stationary_distribution(transitions: FloatArray) -> FloatArray:
    size = len(transitions)
    balance = np.vstack([transitions.T - np.eye(size), np.ones(size)])
    return np.linalg.lstsq(balance, np.append(np.zeros(size), 1), rcond=None)[0]


keep_old_names(__name__)
