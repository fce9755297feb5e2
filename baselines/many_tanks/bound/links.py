"""The links of the linear program: the ways in which a road can be driven.

A *link* is a drive from one node to another, with the vehicle either full or empty. A drive with a
third of a load counts as a third of the full link and two thirds of the empty one. If every road
costs the same both ways, driving it empty has the same effect in every row as driving it full the
other way. Then only the full links are kept.

In a mixed fleet, "full" is measured by the vehicle that drives, and a link costs what the cheapest
type that may drive it pays.

**With satellites**, a link is also either as early in the shift as that road can be driven, or as
late, and any real drive is a mixture of the two.

**In a dispatch** there are two more kinds of link, for the reloads that were not planned. One
leaves a customer empty and reaches the next one full. The other is a loop from a customer to
itself, which fetches one load. The detour adds to their cost, but takes none of the shift.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csgraph

from irp_gym.dispatch.driving import Detours
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network


class Links(NamedTuple):
    """Each array has an entry for each link.

    Attributes
    ----------
    tails, heads, costs, most_uses
        Its ends, its travel cost, and the most times that a day can need it.
    leaves_with, arrives_with
        The load at its two ends, as a share of a full one.
    times
        Its time with half of the stop at either end, as a share of a shift. So a route's first and
        last links count one reload between them, which it does not make. The shift is lengthened by
        as much.
    clocks
        The share of the shift that has passed at its middle. It is 1/2 where time is not followed.
    """

    tails: IntArray
    heads: IntArray
    costs: FloatArray
    most_uses: IntArray
    leaves_with: FloatArray
    arrives_with: FloatArray
    times: FloatArray
    clocks: FloatArray

    @classmethod
    def of(cls, network: Network, tanks_filled: IntArray | None = None) -> Self:
        """The links of a fleet, or of a dispatch whose visits fill tanks of these sizes."""
        roads = np.stack([1 - np.eye(len(network.travel))] * (2 if is_one_way(network) else 1))
        is_empty, tails, heads = np.nonzero(roads)
        costs = (network.travel * _least_factors(network))[tails, heads]
        reload_ends = np.isin([tails, heads], network.reloads).sum(axis=0)
        most_routes = min(network.vehicles, network.customers)
        most_uses = np.choose(reload_ends, [1, 2, network.customers + most_routes])
        loads, times = 1.0 - is_empty, _times(network)[tails, heads]
        links = cls(tails, heads, costs, most_uses, loads, loads, times, np.full(len(tails), 0.5))
        if tanks_filled is not None:
            links = links._joined(
                links._some((reload_ends == 0) & (loads == 1))._reloading(network)
            )
        if follows_time(network):
            links = links._early_and_late(network)
        return links if tanks_filled is None else links._joined(cls._loops(network, tanks_filled))

    def _some(self, chosen: np.ndarray) -> Self:
        return type(self)(*(each[chosen] for each in self))

    def _joined(self, others: Self) -> Self:
        columns: list[np.ndarray] = list(map(np.append, self, others))
        return type(self)(*columns)

    def _reloading(self, network: Network) -> Self:
        """The same drives, with a reload on the way."""
        costs = self.costs + Detours(network).on_the_way(self.tails, self.heads)
        return self._replace(costs=costs, leaves_with=np.zeros(len(costs)))

    @classmethod
    def _loops(cls, network: Network, tanks: IntArray) -> Self:
        nodes, nothing = 1 + np.arange(network.customers), np.zeros(network.customers)
        costs, most_uses = Detours(network).returning[nodes], -(-tanks // network.capacity)
        return cls(nodes, nodes, costs, most_uses, nothing, nothing + 1, nothing, nothing + 0.5)

    def _early_and_late(self, network: Network) -> Self:
        """Before a drive the vehicle has come from the depot, and after it, it has to get back."""
        out, back = least_times(network)
        early, late = out[self.tails] + self.times / 2, 1 - back[self.heads] - self.times / 2
        return self._replace(clocks=early)._joined(self._replace(clocks=np.maximum(late, early)))


def is_one_way(network: Network) -> bool:
    return not np.array_equal(network.travel, network.travel.T)


def follows_time(network: Network) -> bool:
    """Without satellites every trip begins at the depot, and the shifts' total time says enough."""
    return network.has_shifts and len(network.reloads) > 1


def least_times(network: Network) -> tuple[FloatArray, FloatArray]:
    """The least share of a shift that it takes to reach each node, and to get back from it."""
    graph = csgraph.csgraph_from_dense(_times(network), null_value=np.inf)
    return csgraph.dijkstra(graph, indices=0), csgraph.dijkstra(graph.T, indices=0)


def _times(network: Network) -> FloatArray:
    stops = network.stop_times
    return (network.pace * network.travel + (stops[:, None] + stops) / 2) / (
        network.shift + stops[0]
    )


def _least_factors(network: Network) -> FloatArray:
    """For each road, the least factor of the types that may drive it, or else the greatest."""
    factors = [each.travel_factor for each in network.vehicle_types]
    least = np.full(network.travel.shape, max(factors), float)
    for factor, admits in zip(factors, network.admits, strict=True):
        np.minimum(least, factor, out=least, where=admits & admits[:, None])
    return least
