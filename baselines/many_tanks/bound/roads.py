"""What every day's routes obey, as linear rows over the links that they drive."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.cuts import Cut, violated_cuts
from baselines.many_tanks.bound.grouping import Group
from baselines.many_tanks.bound.links import Links, follows_time, is_one_way, least_times
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.network import Network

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
        Their coefficients for the depot's figures, for whether each customer is on a route, and for
        each customer's delivery as a share of the most that one visit can bring.
    most_at_the_depot
        The depot's figures are the routes of each type of vehicle, and if the supply has a limit,
        the share of it that is set aside. This has the greatest value of each.
    figure_costs
        What one more of each of those figures costs: a vehicle's day, or a call.
    are_equations
        For each row, whether its sum is exactly 0. Otherwise it is at least 0.
    """

    def __init__(self, model: BaseFleetModel, network: Network | None = None) -> None:
        self._network = network = network or model.network
        travel, self.customers = network.travel, network.customers
        self.nodes = len(travel)
        is_dispatch = model.visits_prevent_stockouts
        links = Links.of(network, model.capacities if is_dispatch else None)
        self.tails, self.heads, self.costs, self.most_uses = links[:4]
        largest = model.capacities if is_dispatch else model.largest

        nodes = sparse.eye_array(self.nodes, format="csc")
        leaving, entering = nodes[:, self.tails].tocsr(), nodes[:, self.heads].tocsr()
        ends, net_inflow = (entering + leaving) * (self.tails != self.heads), entering - leaving
        unloaded = entering * (links.arrives_with - 0.5) - leaving * (links.leaves_with - 0.5)
        ends, unloaded = ends.tocsr(), unloaded.tocsr()
        customers = slice(1, 1 + self.customers)
        of_depot, visits, amounts = self._set_up_figures()
        routes = (
            sparse.csr_array(np.ones((1, len(network.vehicle_types))))
            @ of_depot[: len(network.vehicle_types)]
        )
        loads = amounts * (largest / network.largest_loads)[:, None]
        rows = [
            # A route has two links at the depot, and more if it reloads there.
            _Rows(ends[:1], -2 * routes, not network.has_shifts),
            # A visit has two links.
            _Rows(ends[customers], -2 * visits, True),
            # A delivery comes off the load. Half a load is taken off every link, in and out alike.
            _Rows(unloaded[customers], -loads, False),
        ]
        if is_one_way(network):  # A vehicle leaves each node as often as it arrives.
            rows.append(_Rows(net_inflow, sparse.csr_array((self.nodes, routes.shape[1])), True))
        if network.has_shifts:
            rows.append(_Rows(sparse.csr_array(-links.times[None]), routes, False))
        if follows_time(network):
            # Except at the depot, a vehicle leaves no sooner than it came. As with the loads, half
            # a shift is taken off every link.
            starts, finishes = (links.clocks - 0.5 + side * links.times / 2 for side in (-1, 1))
            waited = (leaving * starts - entering * finishes).tocsr()[1:]
            rows.append(_Rows(waited, sparse.csr_array((self.nodes - 1, routes.shape[1])), False))
        for figures in self._limits_of_the_depot(of_depot, visits, amounts * largest[:, None]):
            no_links = sparse.csr_array((figures.shape[0], len(self.costs)))
            rows.append(_Rows(no_links, figures, False))
        self.links = sparse.vstack([each.links for each in rows]).tocsc()
        self.figures = sparse.vstack([each.figures for each in rows]).tocsr()
        self.are_equations = np.concatenate(
            [np.full(each.links.shape[0], each.are_equations) for each in rows]
        )

    def _set_up_figures(self) -> list[sparse.csr_array]:
        """Unit rows that pick out the depot's figures, the visits and the amounts."""
        network, count = self._network, self.customers
        most = [min(each.vehicles, count) for each in network.vehicle_types]
        costs = [each.fixed_cost for each in network.vehicle_types]
        if network.supply < np.inf:
            most, costs = [*most, 1], [*costs, 0.0]
        self.most_at_the_depot, first = np.array(most), len(most)
        calls = network.visit_costs[1 : 1 + count]
        self.figure_costs = np.concatenate([costs, calls, np.zeros(count)])
        figures = sparse.eye_array(first + 2 * count, format="csr")
        return [figures[:first], figures[first : first + count], figures[first + count :]]

    def _limits_of_the_depot(
        self, of_depot: sparse.csr_array, visits: sparse.csr_array, steps: sparse.csr_array
    ) -> Iterator[sparse.sparray]:
        """Rows of figures alone. `steps` picks out each customer's delivery, in grid steps."""
        network, types = self._network, self._network.vehicle_types
        routes, admits = of_depot[: len(types)], network.admits[:, 1 : 1 + self.customers]
        if network.is_mixed or (network.has_shifts and "vehicle" in network.cost_kinds):
            # However short it is, a visit needs a route of a type that may call there.
            yield sparse.csr_array(admits.T.astype(float)) @ routes - visits
        if network.is_mixed and not network.has_shifts:
            # Some types carry all that goes to the customers who admit no others.
            sets = np.unique([*admits.T, np.ones(len(types), bool)], axis=0)
            carried = sparse.csr_array(sets * [float(each.capacity) for each in types]) @ routes
            needed = sparse.csr_array((~(~sets @ admits)).astype(float)) @ steps
            yield (carried - needed) / network.capacity
        if network.has_shifts:  # No route calls at a customer whom a shift is too short to reach.
            yield -visits[np.add(*least_times(network))[1 : 1 + self.customers] > 1]
        if network.supply < np.inf:
            delivered = sparse.csr_array(np.ones((1, self.customers))) @ steps
            yield (network.supply * of_depot[-1:] - delivered) / network.capacity

    def likely_links(self) -> IntArray:
        """The links between near neighbours, and those at the depot."""
        ranks = self._network.travel.argsort(axis=1, kind="stable").argsort(axis=1)
        is_likely = (ranks <= _NEAREST) | (ranks.T <= _NEAREST)
        is_likely[0, :] = is_likely[:, 0] = True
        return np.flatnonzero(is_likely[self.tails, self.heads] | (self.tails == self.heads))


class RoadsByClass:
    """A copy of the `RoadRows` for each class of day types, side by side, with the same attributes.

    The nodes of one copy are numbered after those of the last, and so are its customers, with gaps.
    Every variable is a mean over all days, in which the days of other classes count as 0.

    Attributes
    ----------
    first_nodes, first_visits
        For each copy, the number of its depot, and the column of its first customer's visit.
    most, limits
        The greatest value of each figure. The second has only the depot's, and else infinity.
    """

    def __init__(self, model: BaseFleetModel, classes: PriceClasses) -> None:
        rows = {network: RoadRows(model, network) for network in set(classes.networks)}
        self._copies = copies = [rows[network] for network in classes.networks]
        self._network, self.classes, self.shares = model.network, classes, classes.shares
        self.customers, self.nodes = copies[0].customers, len(copies) * copies[0].nodes
        self.first_nodes = copies[0].nodes * np.arange(len(copies))
        self.tails = np.add.outer(self.first_nodes, copies[0].tails).ravel()
        self.heads = np.add.outer(self.first_nodes, copies[0].heads).ravel()
        self.costs = np.tile(copies[0].costs, len(copies))
        self.most_uses = (self.shares[:, None] * [each.most_uses for each in copies]).ravel()
        self.links = sparse.block_diag([each.links for each in copies], format="csc")
        self.figures = sparse.block_diag([each.figures for each in copies], format="csr")
        self.are_equations = np.concatenate([each.are_equations for each in copies])
        self.figure_costs = np.concatenate([each.figure_costs for each in copies])
        self.first_visits = (
            np.cumsum([each.figures.shape[1] for each in copies]) - 2 * self.customers
        )
        most = [np.append(each.most_at_the_depot, np.ones(2 * self.customers)) for each in copies]
        self.most = np.concatenate(list(map(np.multiply, self.shares, most)))
        self.limits = self.most.copy()
        for first in self.first_visits:
            self.limits[first : first + 2 * self.customers] = np.inf

    def likely_links(self) -> IntArray:
        first = self._copies[0]
        firsts = len(first.costs) * np.arange(len(self._copies))
        return np.add.outer(firsts, first.likely_links()).ravel()

    def by_copy(self, driven: FloatArray) -> list[FloatArray]:
        """Each copy's own part of a matrix over all the nodes."""
        size = self._copies[0].nodes
        return [driven[first : first + size, first : first + size] for first in self.first_nodes]

    def violated_cuts(self, driven: FloatArray, calls: dict[Group, float]) -> Iterator[Cut]:
        """Those of each copy in turn."""
        for first, own in zip(self.first_nodes.tolist(), self.by_copy(driven), strict=True):
            own_calls = {
                shifted(customers, -first): trips
                for customers, trips in calls.items()
                if first <= customers[0] < first + len(own)
            }
            for cut in violated_cuts(self._network, own, own_calls):
                yield Cut(shifted(cut.nodes, first), shifted(cut.customers, first))


def shifted(numbers: Group, by: int) -> Group:
    return tuple(number + by for number in numbers)
