"""Choosing the groups of neighbours. They overlap, and any choice gives a valid bound.

Larger groups give a higher bound, but their states multiply. So the size is the largest for which
the fleet's groups stay within the limits below.
"""

import math
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from baselines.many_tanks.bound.tanks import MAX_MATRIX_LEVELS
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel

Group: TypeAlias = tuple[int, ...]
"""Some customers, numbered from 0, in rising order."""


class GroupSize(NamedTuple):
    """How groups of one size are made and solved.

    Attributes
    ----------
    neighbours
        A customer is grouped with every choice from so many of its nearest neighbours.
    steps
        While the prices are sought, no tank has more steps than this.
    most_groups, most_states
        The limits for the whole fleet. States are counted on the instance's own grid.
    """

    neighbours: int
    steps: int
    most_groups: float = math.inf
    most_states: float = math.inf


GROUP_SIZES = {
    1: GroupSize(neighbours=0, steps=128),
    2: GroupSize(neighbours=3, steps=40),
    3: GroupSize(neighbours=2, steps=14, most_states=20_000_000),
    4: GroupSize(neighbours=3, steps=10, most_groups=40, most_states=250_000),
}
_MAX_GROUP_STATES = 600_000
# A neighbour that has half of a customer's traffic counts as this many times nearer, plus one.
_PULL_OF_TRAFFIC = 2.5
_MOST_DAYS_IN_SECONDS = 400  # Groups take a few seconds, if the tanks' lives add up to so many.


def are_groups_dear(model: BaseFleetModel) -> bool:
    """Their time grows with the customers, the days that each tank lasts, and those of a cycle."""
    lives = np.where(model.tank_lives > 0, model.tank_lives, np.inf)  # Or it is never used.
    return model.day_chain.size * lives.sum() > _MOST_DAYS_IN_SECONDS


def choose_groups(model: BaseFleetModel, driven: FloatArray) -> list[Group]:
    """Groups that hold every customer, given how often the bound so far drives each road.

    No group is the whole fleet, unless that is one customer.
    """
    count, nearest = model.network.customers, _nearest(model, driven)
    for size in range(min(count - 1, max(GROUP_SIZES)), 1, -1):
        limits = GROUP_SIZES[size]
        groups = {
            tuple(sorted((customer, *others)))
            for customer in range(count)
            for others in combinations(nearest[customer, : limits.neighbours].tolist(), size - 1)
        }
        solvable = sorted(group for group in groups if _is_solvable(model, group))
        states = sum(_states(model, group) for group in solvable)
        if size == 2 or (
            len(groups) == len(solvable) <= limits.most_groups and states <= limits.most_states
        ):
            return solvable + [(at,) for at in sorted(set(range(count)).difference(*solvable))]
    return [(customer,) for customer in range(count)]


def _nearest(model: BaseFleetModel, driven: FloatArray) -> IntArray:
    """For each customer, the others from the nearest on. Traffic between two makes them nearer."""
    customers = slice(1, model.network.customers + 1)
    travel, traffic = model.network.travel, driven + driven.T
    totals = np.maximum(traffic.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    apart = ((travel + travel.T) / (1 + 2 * _PULL_OF_TRAFFIC * traffic / totals))[
        customers, customers
    ]
    np.fill_diagonal(apart, np.inf)
    return apart.argsort(axis=1, kind="stable")[:, :-1]


def _states(model: BaseFleetModel, group: Group) -> int:
    return model.day_chain.size * math.prod(model.stock_shape[at] for at in group)


def _is_solvable(model: BaseFleetModel, group: Group) -> bool:
    has_matrices = max(model.stock_shape[at] for at in group) <= MAX_MATRIX_LEVELS
    return has_matrices and _states(model, group) <= _MAX_GROUP_STATES


def subsets(group: Group) -> list[Group]:
    """The sets of a group's customers, in the order of their bit masks from 1 up."""
    return [
        tuple(customer for at, customer in enumerate(group) if mask >> at & 1)
        for mask in range(1, 2 ** len(group))
    ]
