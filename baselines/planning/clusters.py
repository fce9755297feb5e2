"""Clusters of customers that one vehicle can serve (Campbell et al., §6.1).

The candidates are stretches of a short circuit through all customers, limited by their usage.
Each is priced by the paper's program over routes, and a set partitioning picks among them.
Customers are numbered from 0 here.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from baselines.planning.program import QUICK, Limits, Program
from irp_gym.core.routes import giant_tour, shorten
from irp_gym.fleet.network import Network
from irp_gym.helpers.arrays import AnyArray, IntArray

EVERY_SUBSET = 5  # A cluster of up to this many has a route for each of its subsets.
_CUTS = 10  # About how many places the circuit may be cut at.
_PRICING_DAYS = 30
_LASTING = (1, 2, 3, 4, 6)


class Tanks(NamedTuple):
    """The customers as a plan sees them, in grid steps: usage is steady."""

    levels: IntArray
    floors: AnyArray
    capacities: IntArray
    usage: AnyArray


class Route(NamedTuple):
    """One trip that phase I may use: its customers in order, cost and share of a vehicle's day."""

    customers: tuple[int, ...]
    cost: float
    time: float


def routes_within(network: Network, tanks: Tanks, cluster: tuple[int, ...]) -> list[Route]:
    """The routes worth considering in a cluster, whose customers come in the circuit's order.

    A large cluster has one for those whose stock runs out within d days, and one for those whose
    full tank would, for several d.
    """
    members = np.array(cluster)
    if len(cluster) <= EVERY_SUBSET:
        sizes = range(1, len(cluster) + 1)
        subsets = [subset for size in sizes for subset in combinations(cluster, size)]
        trips = [shorten([at + 1 for at in subset], network.travel) for subset in subsets]
    else:
        stocks = [(stock - tanks.floors)[members] for stock in (tanks.levels, tanks.capacities)]
        due = (members[stock < d * tanks.usage[members]] for stock in stocks for d in _LASTING)
        subsets = sorted({cluster, *(tuple(subset.tolist()) for subset in due)} - {()})
        trips = [[at + 1 for at in subset] for subset in subsets]
    reload, routes = network.stop_times[0], []
    for trip in trips:
        if (duration := network.duration(trip)) <= network.shift:
            time = (duration + reload) / (network.shift + reload) if network.has_shifts else 1.0
            routes.append(Route(tuple(node - 1 for node in trip), network.cost([trip]), time))
    return routes


def choose_clusters(network: Network, tanks: Tanks, limits: Limits) -> list[tuple[int, ...]]:
    """Disjoint clusters that cover every customer: if possible, no more than there are vehicles.

    Raises `TimeoutError` if the limits' time is over first.
    """
    order = [node - 1 for node in giant_tour(network.travel, network.customers)]
    if len(order) <= EVERY_SUBSET:
        return [tuple(order)]
    candidates, prices = [], []
    for cluster in _candidates(network, tanks, order):
        if limits.over():
            raise TimeoutError("no time is left to price the clusters")
        candidates.append(cluster)
        prices.append(_serving_cost(network, tanks, cluster, limits))
    costs = np.array(prices)
    costs[np.isinf(costs)] = (1 + costs[np.isfinite(costs)].sum()) * 2
    for most in (np.inf if network.has_shifts else network.vehicles, np.inf):
        program = Program()
        chosen = program.variables(costs, 1, whole=True)
        covered = program.constraints(np.ones(len(order)), 1)
        for cluster, variable in zip(candidates, chosen, strict=True):
            program.add(covered[list(cluster)], variable)
        program.add(program.constraints(0, most), chosen)
        if (values := program.solve(Limits(deadline=limits.deadline)).values) is not None:
            break
    if values is None:  # The shortest stretches alone are a partition, so there is a solution.
        raise TimeoutError("no time is left to choose among the clusters")
    return [cluster for cluster, value in zip(candidates, values, strict=True) if value > 0.5]


def _candidates(network: Network, tanks: Tanks, order: list[int]) -> Iterator[tuple[int, ...]]:
    def one_vehicle_serves(cluster: list[int]) -> bool:
        in_time = network.duration([at + 1 for at in cluster]) <= network.shift
        return in_time and tanks.usage[cluster].sum() <= network.capacity

    longest = -(-len(order) // max(_CUTS, 3 * network.vehicles))
    pieces: list[list[int]] = [[]]
    for customer in order:
        if pieces[-1] and not (
            len(pieces[-1]) < longest and one_vehicle_serves([*pieces[-1], customer])
        ):
            pieces.append([])
        pieces[-1].append(customer)
    for first in range(len(pieces)):
        cluster: list[int] = []
        for count, piece in enumerate(
            (pieces[first:] + pieces[:first])[: len(pieces) - (first > 0)]
        ):
            cluster = cluster + piece
            if count and not one_vehicle_serves(cluster):
                break
            yield tuple(cluster)


def _serving_cost(
    network: Network, tanks: Tanks, cluster: tuple[int, ...], limits: Limits
) -> float:
    """The paper's estimate: the cheapest route counts that bring a month's usage.

    For a cluster too large to have all its routes, the counts need not be whole.
    """
    routes = routes_within(network, tanks._replace(levels=tanks.capacities), cluster)
    if not routes:
        return np.inf
    program, rooms = Program(), np.maximum(tanks.capacities - tanks.floors, 1)
    whole = len(cluster) <= 3
    needs = _PRICING_DAYS * tanks.usage * np.isin(np.arange(len(rooms)), cluster)
    supplied = program.constraints(needs, needs)
    for route in routes:
        members = list(route.customers)
        count = program.variables(route.cost, whole=whole)
        volumes = program.variables(np.zeros(len(members)))
        program.add(supplied[members], volumes)
        program.add(load := program.constraints(-np.inf, 0), volumes)
        program.add(load, count, -min(network.capacity, rooms[members].sum()))
        program.add(each := program.constraints(-np.inf, np.zeros(len(members))), volumes)
        program.add(each, count, -np.minimum(network.capacity, rooms[members]))
    return program.solve(Limits(gap=0.02, nodes=20, deadline=limits.deadline), **QUICK).cost
