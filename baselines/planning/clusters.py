"""Clusters of customers that one vehicle can serve (Campbell et al., §6.1).

The giant tour is a short route through all customers. A candidate cluster is a run of consecutive
customers on it, whose daily usage one vehicle can bring. Each candidate is priced by the paper's
program over routes, and a set partitioning problem then picks the cheapest cover.

Customers are numbered from 0 here.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from baselines.planning.program import QUICK, Limits, Program
from irp_gym.core.routes import giant_tour, shorten
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network

EVERY_SUBSET = 5  # A cluster of up to this many has a route for each of its subsets.

# More pieces of the giant tour give finer clusters, but more candidates to price.
_FEWEST_PIECES = 10
_PIECES_A_VEHICLE = 3
_DUE_WITHIN_DAYS = (1, 2, 3, 4, 6)  # A large cluster has routes for those due so soon.

# Every candidate is priced, so a price is only an estimate.
_PRICING_DAYS = 30
_PRICING_LIMITS = Limits(gap=0.02, nodes=20)
_LARGEST_INTEGER_PRICING = 3  # A cluster of more customers is priced by the linear relaxation.


class SteadyTanks(NamedTuple):
    """The customers as a plan sees them, with a steady daily `usage`.

    Each field is in grid steps, of shape (customers,). `floors` are the levels to stay above.
    """

    levels: IntArray
    floors: IntArray | FloatArray
    capacities: IntArray
    usage: IntArray | FloatArray


class Route(NamedTuple):
    """One trip that phase I may use: its customers in order, cost and share of a vehicle's day."""

    customers: tuple[int, ...]
    cost: float
    time: float


def routes_within(network: Network, tanks: SteadyTanks, cluster: tuple[int, ...]) -> list[Route]:
    """The routes worth considering in a cluster, whose customers are in the giant tour's order.

    A small cluster has a route for each subset. For several d, a large cluster has a route for the
    customers whose stock runs out within d days, and one for those whose full tank would.
    """
    members = np.array(cluster)
    if len(cluster) <= EVERY_SUBSET:
        sizes = range(1, len(cluster) + 1)
        subsets = [subset for size in sizes for subset in combinations(cluster, size)]
        trips = [shorten([at + 1 for at in subset], network.travel) for subset in subsets]
    else:
        stocks = [(stock - tanks.floors)[members] for stock in (tanks.levels, tanks.capacities)]
        due = (
            members[stock < d * tanks.usage[members]] for stock in stocks for d in _DUE_WITHIN_DAYS
        )
        subsets = sorted({cluster, *(tuple(subset.tolist()) for subset in due)} - {()})
        trips = [[at + 1 for at in subset] for subset in subsets]
    reload, routes = network.stop_times[0], []
    for trip in trips:
        if (duration := network.duration(trip)) <= network.shift:
            time = (duration + reload) / (network.shift + reload) if network.has_shifts else 1.0
            routes.append(Route(tuple(node - 1 for node in trip), network.cost([trip]), time))
    return routes


def choose_clusters(network: Network, tanks: SteadyTanks, limits: Limits) -> list[tuple[int, ...]]:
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
    return _partition(network, candidates, np.array(prices), limits)


def _partition(
    network: Network, candidates: list[tuple[int, ...]], costs: FloatArray, limits: Limits
) -> list[tuple[int, ...]]:
    """The cheapest candidates that cover each customer exactly once."""
    last_resort = (1 + costs[np.isfinite(costs)].sum()) * 2  # Dearer than all others together.
    costs = np.where(np.isinf(costs), last_resort, costs)
    for most_clusters in (np.inf if network.has_shifts else network.vehicles, np.inf):
        program = Program()
        chosen = program.variables(costs, 1, whole=True)
        covered = program.constraints(np.ones(network.customers), 1)
        for cluster, variable in zip(candidates, chosen, strict=True):
            program.add(covered[list(cluster)], variable)
        program.add(program.constraints(0, most_clusters), chosen)
        if (values := program.solve(Limits(deadline=limits.deadline)).values) is not None:
            return [each for each, value in zip(candidates, values, strict=True) if value > 0.5]
    # The single pieces are a partition, so only a lack of time can leave no solution.
    raise TimeoutError("no time is left to choose among the clusters")


def _candidates(
    network: Network, tanks: SteadyTanks, order: list[int]
) -> Iterator[tuple[int, ...]]:
    """Each piece of the giant tour, and each run of pieces that one vehicle can serve."""
    pieces = _pieces(network, tanks, order)
    for first in range(len(pieces)):
        onward = pieces[first:] + pieces[:first]
        if first:
            onward.pop()  # The whole tour is a candidate only once.
        cluster: list[int] = []
        for count, piece in enumerate(onward):
            cluster = cluster + piece
            if count and not _one_vehicle_serves(network, tanks, cluster):
                break
            yield tuple(cluster)


def _pieces(network: Network, tanks: SteadyTanks, order: list[int]) -> list[list[int]]:
    """Cut the giant tour into short runs, each of one customer or within one vehicle's means."""
    longest = math.ceil(len(order) / max(_FEWEST_PIECES, _PIECES_A_VEHICLE * network.vehicles))
    pieces = [order[:1]]
    for customer in order[1:]:
        longer = [*pieces[-1], customer]
        if len(longer) <= longest and _one_vehicle_serves(network, tanks, longer):
            pieces[-1] = longer
        else:
            pieces.append([customer])
    return pieces


def _one_vehicle_serves(network: Network, tanks: SteadyTanks, cluster: list[int]) -> bool:
    in_time = network.duration([at + 1 for at in cluster]) <= network.shift
    return in_time and bool(tanks.usage[cluster].sum() <= network.capacity)


def _serving_cost(
    network: Network, tanks: SteadyTanks, cluster: tuple[int, ...], limits: Limits
) -> float:
    """The paper's estimate: the cost of the cheapest trips that bring a month's usage."""
    routes = routes_within(network, tanks._replace(levels=tanks.capacities), cluster)
    if not routes:
        return np.inf
    program, rooms = Program(), np.maximum(tanks.capacities - tanks.floors, 1)
    whole = len(cluster) <= _LARGEST_INTEGER_PRICING
    needs = _PRICING_DAYS * tanks.usage * np.isin(np.arange(len(rooms)), cluster)
    supplied = program.constraints(needs, needs)
    for route in routes:
        members = list(route.customers)
        count = program.variables(route.cost, whole=whole)
        volumes = program.variables(np.zeros(len(members)))
        program.add(supplied[members], volumes)
        # A trip brings no more than the vehicle holds, and no more than each tank does.
        program.add(load := program.constraints(-np.inf, 0), volumes)
        program.add(load, count, -min(network.capacity, rooms[members].sum()))
        program.add(each := program.constraints(-np.inf, np.zeros(len(members))), volumes)
        program.add(each, count, -np.minimum(network.capacity, rooms[members]))
    return program.solve(_PRICING_LIMITS._replace(deadline=limits.deadline), **QUICK).cost


keep_old_names(__name__)
