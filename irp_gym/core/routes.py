"""One route from the depot, node 0, and back: its cost, and making it shorter."""

from collections.abc import Sequence

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray

_GAIN = 1e-9
_MOST_TO_SHORTEN = 400  # Longer routes are left as they are, since shortening takes cubic time.


def route_cost(travel: FloatArray, nodes: Sequence[int]) -> float:
    """The cost of driving from the depot through `nodes` and back."""
    path = [0, *nodes, 0]
    return float(travel[path[:-1], path[1:]].sum())


def shorten(nodes: Sequence[int], travel: FloatArray) -> list[int]:
    """Reverse stretches (2-opt) and move single stops until neither helps. Costs may be one-way."""
    path = np.array([0, *nodes, 0])
    least_gain = _GAIN * (1 + route_cost(travel, nodes))
    while 3 < len(path) <= _MOST_TO_SHORTEN:
        costs = travel[np.ix_(path, path)]
        legs = np.diagonal(costs, 1)
        # Entry (i, j): cut legs i and j, and drive the stops between them backwards.
        turned = np.concatenate([[0], np.cumsum(np.diagonal(costs, -1) - legs)])
        reversal = costs[:-1, :-1] + costs[1:, 1:] - legs[:, None] - legs
        reversal = np.triu(reversal + turned[:-1] - turned[1:, None], 2)
        # Entry (i, j): take out stop i + 1, and put it into leg j.
        taken_out = np.diagonal(costs, 2) - legs[:-1] - legs[1:]
        move = taken_out[:, None] + costs[:-1, 1:-1].T + costs[1:-1, 1:] - legs
        move = np.triu(move, 2) + np.tril(move, -1)
        if min(reversal.min(), move.min()) > -least_gain:
            break
        if reversal.min() <= move.min():
            i, j = np.unravel_index(reversal.argmin(), reversal.shape)
            path[i + 1 : j + 1] = path[j:i:-1].copy()
        else:
            i, j = np.unravel_index(move.argmin(), move.shape)
            path = np.insert(np.delete(path, i + 1), j + (j < i), path[i + 1])
    return path[1:-1].tolist()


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
