"""Closed forms for one and two customers (Campbell et al., §3 and §4)."""

import math

import numpy as np

from baselines.fleet.bellman import tank_costs, tank_transitions
from irp_gym.fleet.model import FleetModel


def one_customer_cost(
    days: float, usage: float, capacity: float, vehicle: float, trip_cost: float, level: float = 0
) -> float:
    """v_T of §3: with steady usage, fill the tank just as it empties."""
    return max(_ceiling((days * usage - level) / min(capacity, vehicle)), 0) * trip_cost


def two_customer_costs(
    days: float,
    usages: tuple[float, float],
    capacities: tuple[float, float],
    vehicle: float,
    trip_costs: tuple[float, float],
    joint_cost: float,
) -> tuple[float, float]:
    """The two extremes of §4, from empty tanks: always apart, and always together."""
    tanks = list(zip(usages, capacities, trip_costs, strict=True))
    apart = sum(one_customer_cost(days, use, size, vehicle, cost) for use, size, cost in tanks)
    trips_a_day = max(sum(usages) / vehicle, *(use / size for use, size, _ in tanks))
    return apart, _ceiling(days * trips_a_day) * joint_cost


def _ceiling(trips: float) -> int:
    return math.ceil(trips - 1e-9)


def d_day_average(model: FleetModel, days: int) -> float:
    """The d-day rule's exact long-run cost per day for a lone customer, at any vehicle size.

    The stock after a visit is a Markov chain; this is its mean cycle cost over its mean length.
    """
    moves, costs = tank_transitions(model, 0), tank_costs(model, 0).sum(axis=0)
    size = len(moves)
    mass, found = np.eye(size), np.zeros((size, size))
    cost, length = np.zeros(size), np.zeros(size)
    for _ in range(days):
        cost, length, mass = cost + mass @ costs, length + mass.sum(axis=1), mass @ moves
        found[:, 0] += mass[:, 0]
        mass[:, 0] = 0
    found += mass  # The level found at the next visit.
    cost += model.network.cost([[1]]) * found[:, :-1].sum(axis=1)
    filled = np.eye(size)[np.minimum(np.arange(size) + model.largest[0], size - 1)]
    balance = np.vstack([(found @ filled).T - np.eye(size), np.ones(size)])
    share = np.linalg.lstsq(balance, np.append(np.zeros(size), 1), rcond=None)[0]
    return float(share @ cost / (share @ length))
