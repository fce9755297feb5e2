"""What every day's routes obey, as linear rows over the links that they drive.

A *link* is a drive from one node to another, with the vehicle either full or empty. A drive with a
third of a load counts as a third of the full link and two thirds of the empty one. If every road
costs the same both ways, driving it empty has the same effect in every row as driving it full the
other way. Then only the full links are kept.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

_NEAREST = 6  # The program begins with each node's links to this many neighbours.


class _Rows(NamedTuple):
    """Some rows' coefficients, as in `RoadRows`. Their sums are 0, or else at least 0."""

    links: sparse.sparray
    figures: sparse.sparray
    are_equations: bool


class RoadRows:
    """The links of a fleet, and the rows that they obey.

    Attributes
    ----------
    tails, heads, costs, most_uses
        For each link: its ends, its travel cost, and the most times that a day can need it.
    links
        The rows' coefficients for the number of times that each link is driven.
    figures
        Their coefficients for the number of routes, for whether each customer is on one, and for
        each customer's delivery as a share of the most that one visit can bring.
    figure_costs
        What one more of each of those figures costs: a vehicle's day, or a call.
    are_equations
        For each row, whether its sum is exactly 0. Otherwise it is at least 0.
    """

    def __init__(self, model: FleetModel) -> None:
        self._network = network = model.network
        travel, self.customers = network.travel, network.customers
        self.nodes, self.most_routes = len(travel), min(network.vehicles, self.customers)
        is_one_way = not np.array_equal(travel, travel.T)
        links = [1 - np.eye(self.nodes)] * (2 if is_one_way else 1)
        is_empty, self.tails, self.heads = np.nonzero(links)
        self.costs = travel[self.tails, self.heads]
        reload_ends = np.isin([self.tails, self.heads], network.reloads).sum(axis=0)
        self.most_uses = np.choose(reload_ends, [1, 2, self.customers + self.most_routes])

        nodes = sparse.eye_array(self.nodes, format="csc")
        leaving, entering = nodes[:, self.tails].tocsr(), nodes[:, self.heads].tocsr()
        ends, net_inflow = entering + leaving, entering - leaving
        customers = slice(1, 1 + self.customers)
        figures = sparse.eye_array(1 + 2 * self.customers, format="csr")
        routes, visits, amounts = figures[:1], figures[customers], figures[customers.stop :]
        loads = amounts * (model.largest / network.vehicle.capacity)[:, None]
        calls, free_amounts = network.visit_costs[customers], np.zeros(self.customers)
        self.figure_costs = np.concatenate([[network.vehicle.fixed_cost], calls, free_amounts])
        rows = [
            # A route has two links at the depot, and more if it reloads there.
            _Rows(ends[:1], -2 * routes, not network.has_shifts),
            # A visit has two links.
            _Rows(ends[customers], -2 * visits, True),
            # A delivery comes off the load. Half a load is taken off every link, in and out alike.
            _Rows(net_inflow[customers] * (0.5 - is_empty), -loads, False),
        ]
        if is_one_way:  # A vehicle leaves each node as often as it arrives.
            rows.append(_Rows(net_inflow, sparse.csr_array((self.nodes, routes.shape[1])), True))
        if network.has_shifts:
            rows.append(_Rows(sparse.csr_array(-self._shares_of_a_shift()[None]), routes, False))
        if network.has_shifts and network.vehicle.fixed_cost:
            # However short it is, a visit needs a route.
            no_links = sparse.csr_array((self.customers, len(self.costs)))
            rows.append(_Rows(no_links, figures[[0] * self.customers] - visits, False))
        self.links = sparse.vstack([each.links for each in rows]).tocsc()
        self.figures = sparse.vstack([each.figures for each in rows]).tocsr()
        self.are_equations = np.concatenate(
            [np.full(each.links.shape[0], each.are_equations) for each in rows]
        )

    def _shares_of_a_shift(self) -> FloatArray:
        """Each link's time, with half of the stop at either end.

        So a route's first and last links count one reload between them, which it does not make.
        The shift is lengthened by as much.
        """
        network, stops = self._network, self._network.stop_times
        times = network.pace * self.costs + (stops[self.tails] + stops[self.heads]) / 2
        return times / (network.shift + stops[0])

    def likely_links(self) -> IntArray:
        """The links between near neighbours, and those at the depot."""
        ranks = self._network.travel.argsort(axis=1, kind="stable").argsort(axis=1)
        is_likely = (ranks <= _NEAREST) | (ranks.T <= _NEAREST)
        is_likely[0, :] = is_likely[:, 0] = True
        return np.flatnonzero(is_likely[self.tails, self.heads])
