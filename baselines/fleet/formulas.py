"""Closed forms for one and two customers (Campbell et al., §3 and §4)."""

import math

import numpy as np

from baselines.fleet.bellman import tank_costs, tank_transitions
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray

_ROUNDING = 1e-9  # A count of trips this little above a whole number is that number.


def one_customer_cost(
    days: float, usage: float, capacity: float, vehicle: float, trip_cost: float, level: float = 0
) -> float:
    """The cost v_T of §3: with steady usage, the tank is filled just as it empties."""
    return max(_ceiling((days * usage - level) / min(capacity, vehicle)), 0) * trip_cost


def two_customer_costs(
    days: float,
    usages: tuple[float, float],
    capacities: tuple[float, float],
    vehicle: float,
    trip_costs: tuple[float, float],
    joint_cost: float,
) -> tuple[float, float]:
    """The costs of serving two empty tanks always apart, and always together (§4)."""
    tanks = list(zip(usages, capacities, trip_costs, strict=True))
    apart = sum(one_customer_cost(days, use, size, vehicle, cost) for use, size, cost in tanks)
    trips_a_day = max(sum(usages) / vehicle, *(use / size for use, size, _ in tanks))
    return apart, _ceiling(days * trips_a_day) * joint_cost


def _ceiling(trips: float) -> int:
    return math.ceil(trips - _ROUNDING)


def d_day_average(model: FleetModel, days: int) -> float:
    """The d-day rule's exact long-run cost per day for a lone customer, at any vehicle size.

    A cycle runs from one visit to the next. The stock after each visit is a Markov chain, and the
    result is a cycle's mean cost over its mean length, under that chain's stationary distribution.
    """
    cost, length, found = _cycles(model, days)
    size = len(found)
    filled = np.eye(size)[np.minimum(np.arange(size) + model.largest[0], size - 1)]
    share = _stationary_distribution(found @ filled)
    return float(share @ cost / (share @ length))


def _cycles(model: FleetModel, days: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From each stock: a cycle's mean cost and length, and the distribution of its last level."""
    moves, costs = tank_transitions(model, 0), tank_costs(model, 0).sum(axis=0)
    size = len(moves)
    mass, found = np.eye(size), np.zeros((size, size))
    cost, length = np.zeros(size), np.zeros(size)
    for _ in range(days):
        cost += mass @ costs
        length += mass.sum(axis=1)
        mass = mass @ moves
        found[:, 0] += mass[:, 0]  # An empty tank is visited at once, which ends the cycle.
        mass[:, 0] = 0
    found += mass
    cost += model.network.cost([[1]]) * found[:, :-1].sum(axis=1)  # A full tank needs no trip.
    return cost, length, found


def _stationary_distribution(transitions: FloatArray) -> FloatArray:
    size = len(transitions)
    balance = np.vstack([transitions.T - np.eye(size), np.ones(size)])
    return np.linalg.lstsq(balance, np.append(np.zeros(size), 1), rcond=None)[0]
