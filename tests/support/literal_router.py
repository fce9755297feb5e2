"""The routing of large fleets in plain Python. The compiled kernel must give the same.

Clarke and Wright's savings build the trips, and each is then shortened. If they do not fit the
fleet, the customers are put in one at a time by cheapest insertion, the most urgent first.
"""

import numpy as np

from irp_gym.core.routes import shorten
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network, Routes
from irp_gym.many_tanks.routing.quick import QuickRouter


class LiteralRouter:
    """Routes and cuts for any number of customers."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def dispatch_by_kind(self, requests: IntArray, order: IntArray) -> tuple[IntArray, FloatArray]:
        """What is delivered of each request, and the costs of the routes."""
        days = [self.dispatch_one(*each) for each in zip(requests, order, strict=True)]
        costs = [self.network.costs(routes) for _, routes in days]
        return np.array([delivered for delivered, _ in days]), np.array(costs).T

    def dispatch_one(self, request: IntArray, order: IntArray) -> tuple[IntArray, Routes]:
        """What is delivered of one request, and by which routes."""
        network = self.network
        if network.has_shifts or request.sum() <= network.vehicles * network.capacity:
            routes = QuickRouter(network).assign(self._savings(request))
            if routes is not None:
                return request, routes
        return self._insert(request, order)

    def _savings(self, request: IntArray) -> Routes:
        network, travel = self.network, self.network.travel
        nodes = np.flatnonzero(request) + 1
        savings = travel[nodes, :1] + travel[0, nodes] - travel[np.ix_(nodes, nodes)]
        best_first = np.argsort(-savings, axis=None, kind="stable")
        tails, heads = (nodes[part].tolist() for part in np.divmod(best_first, len(nodes) or 1))
        gains = savings.ravel()[best_first].tolist()
        by_tail = {node: [node] for node in nodes.tolist()}
        by_head = dict(by_tail)
        loads = {node: int(request[node - 1]) for node in by_head}  # By each trip's head.
        for tail, head, gain in zip(tails, heads, gains, strict=True):
            if tail not in by_tail or head not in by_head or by_tail[tail] is by_head[head]:
                continue
            gain += 0 if network.has_shifts else network.vehicle.fixed_cost
            if gain < 0 and (network.has_shifts or len(by_head) <= network.vehicles):
                break
            trip = by_tail[tail] + by_head[head]
            if loads[trip[0]] + loads[head] > network.capacity:
                continue
            if network.has_shifts and network.duration(trip) > network.shift:
                continue
            del by_tail[tail], by_head[head]
            by_head[trip[0]] = by_tail[trip[-1]] = trip
            loads[trip[0]] += loads[head]
            if len(by_head) == 1:
                break
        return [shorten(trip, travel) for trip in by_head.values()]

    def _insert(self, request: IntArray, order: IntArray) -> tuple[IntArray, Routes]:
        """Each customer goes where it gets most of its request, and then where it costs least."""
        network, travel = self.network, self.network.travel
        delivered = np.zeros(network.customers + 1, int)  # By node.
        fleet: list[Routes] = [[] for _ in range(network.vehicles)]
        busy = [-network.stop_times[0]] * network.vehicles  # The first trip needs no reload.
        for node in (order[request[order] > 0] + 1).tolist():
            options = []
            for vehicle, trips in enumerate(fleet):
                may_start = network.has_shifts or not trips
                for at, trip in enumerate([*trips, *[[]] * may_start]):
                    amount = min(request[node - 1], network.capacity - delivered[trip].sum())
                    if not amount:
                        continue
                    before, after = [0, *trip], [*trip, 0]
                    extra = travel[before, node] + travel[node, after] - travel[before, after]
                    time = busy[vehicle] + network.pace * extra.min() + network.stop_times[node]
                    time += 0 if trip else network.stop_times[0]
                    if time <= network.shift:
                        cost = extra.min() + (0 if trips else network.vehicle.fixed_cost)
                        options.append((-amount, cost, vehicle, at, extra.argmin(), time))
                if not trips:
                    break  # The vehicles after it are idle too.
            if options:
                amount, _, vehicle, at, position, time = min(options)
                delivered[node], busy[vehicle] = -amount, time
                if at == len(fleet[vehicle]):
                    fleet[vehicle].append([])
                fleet[vehicle][at].insert(position, node)
        used = [[shorten(trip, travel) for trip in trips] for trips in fleet if trips]
        return delivered[1:], [network.join(trips) for trips in used]


def use_literal_version(model):
    """Make a large fleet's model take its days in NumPy, with the literal router."""
    model.router, model.kernel = LiteralRouter(model.network), None
