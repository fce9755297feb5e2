"""Finding the sets of places that a solution of the linear program enters too seldom.

The solution says how often each road is driven. With those as capacities, the least traffic that
separates some customers from the depot is a minimum cut, which a maximum flow finds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network

_LEAST_VIOLATION = 2e-3  # As a share of the crossings needed. Less would hardly move the bound.
_FEWEST_CALLS = 1e-6  # A set of customers with fewer calls a day than this needs no cut.
_FLOW_RANGE = 2**29  # SciPy's flows are 32-bit integers, so capacities are scaled to this in all.


class Cut(NamedTuple):
    """A row: the border of the `nodes` is crossed twice for each trip to the `customers` in it."""

    nodes: tuple[int, ...]
    customers: tuple[int, ...]


def violated_cuts(
    network: Network, driven: FloatArray, calls: dict[tuple[int, ...], float]
) -> Iterator[Cut]:
    """The cuts that are broken if the roads are `driven` so often, for so many `calls`.

    A trip begins and ends at the depot or at a satellite, so its cuts leave all of those outside.
    But a vehicle has to come from the depot. So a cut for one customer, who has at most one call a
    day, may have satellites inside.
    """
    yield from _cuts_from(network.reloads, driven, calls)
    if len(network.reloads) > 1:
        alone = {each: calls[each] for each in calls if len(each) < 2}
        yield from _cuts_from(network.reloads[:1], driven, alone)


def _cuts_from(
    outside: IntArray, driven: FloatArray, calls: dict[tuple[int, ...], float]
) -> Iterator[Cut]:
    """For each set of customers, a minimum cut from the nodes `outside`, if it is too small."""
    source, sink = len(driven), len(driven) + 1
    scale = _FLOW_RANGE / (2 * driven.sum() + 1)
    capacities = np.pad((driven + driven.T) * scale, (0, 2))
    capacities[outside, sink] = _FLOW_RANGE
    capacities[source, :source] = 1  # This keeps room in the sparse graph for each flow's supplies.
    graph = sparse.csr_array(capacities.astype(np.int32))
    supplies = graph.data[graph.indptr[source] :]
    for customers, trips in calls.items():
        if trips < _FEWEST_CALLS:
            continue
        supplies[:] = 0
        supplies[np.add(customers, 1)] = _FLOW_RANGE
        result = csgraph.maximum_flow(graph, source, sink)
        if result.flow_value < 2 * trips * (1 - _LEAST_VIOLATION) * scale:
            spare = graph - result.flow
            spare.eliminate_zeros()
            reached = csgraph.breadth_first_order(spare, source, return_predecessors=False)
            yield Cut(tuple(sorted(reached[1:].tolist())), customers)
