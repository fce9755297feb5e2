"""One route from the depot, node 0, and back: its cost, and making it shorter.

`travel` is the cost from each node to each other, of shape (nodes, nodes).
"""

from collections.abc import Sequence

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray

LEAST_GAIN = 1e-9  # A change must save this share of the cost, or rounding could make it cycle.
MOST_TO_SHORTEN = 400  # Longer routes are left as they are, since shortening takes cubic time.


def route_cost(travel: FloatArray, nodes: Sequence[int]) -> float:
    """The cost of driving from the depot through `nodes` and back."""
    path = [0, *nodes, 0]
    return float(travel[path[:-1], path[1:]].sum())


def shorten(nodes: Sequence[int], travel: FloatArray) -> list[int]:
    """Reverse segments (2-opt) and move single stops until neither helps. Costs may be one-way.

    Each round makes the one change that saves most. Leg k of the path joins its nodes k and k + 1.
    """
    path = np.array([0, *nodes, 0])
    least_gain = LEAST_GAIN * (1 + route_cost(travel, nodes))
    while 3 < len(path) <= MOST_TO_SHORTEN:
        costs = travel[np.ix_(path, path)]
        reversal, move = _reversal_costs(costs), _move_costs(costs)
        if min(reversal.min(), move.min()) > -least_gain:
            break
        if reversal.min() <= move.min():
            i, j = np.unravel_index(reversal.argmin(), reversal.shape)
            path[i + 1 : j + 1] = path[j:i:-1].copy()
        else:
            i, j = np.unravel_index(move.argmin(), move.shape)
            path = np.insert(np.delete(path, i + 1), j + (j < i), path[i + 1])
    return path[1:-1].tolist()


def _reversal_costs(costs: FloatArray) -> FloatArray:
    """Entry (i, j): what it adds to cut legs i and j, and drive the stops between backwards."""
    legs = np.diagonal(costs, 1)
    turned = np.concatenate([[0], np.cumsum(np.diagonal(costs, -1) - legs)])
    rejoined = costs[:-1, :-1] + costs[1:, 1:] - legs[:, None] - legs
    return np.triu(rejoined + turned[:-1] - turned[1:, None], 2)


def _move_costs(costs: FloatArray) -> FloatArray:
    """Entry (i, j): what it adds to take out stop i + 1, and put it into leg j."""
    legs = np.diagonal(costs, 1)
    taken_out = np.diagonal(costs, 2) - legs[:-1] - legs[1:]
    moved = taken_out[:, None] + costs[:-1, 1:-1].T + costs[1:-1, 1:] - legs
    return np.triu(moved, 2) + np.tril(moved, -1)


def nearest_neighbours(travel: FloatArray, customers: int) -> IntArray:
    """The nodes 1 to `customers`, from the depot on, each the nearest left to the one before."""
    nodes, barred, node = np.zeros(customers, int), np.zeros(customers), 0
    for place in range(customers):
        nodes[place] = node = 1 + int((travel[node, 1 : customers + 1] + barred).argmin())
        barred[node - 1] = np.inf
    return nodes


def giant_tour(travel: FloatArray, customers: int) -> list[int]:
    """A short route through the nodes 1 to `customers`: nearest neighbours, then shortened."""
    return shorten(nearest_neighbours(travel, customers).tolist(), travel)
