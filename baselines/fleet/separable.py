"""A value function that is a sum over the customers, and a day's plan from it.

There is one parameter for each customer and stock. Customers meet only through two prices, both
averaged from the days run so far: what a visit to each customer adds to the travel, and
the price of vehicle space. Given those, each customer's values are fitted alone, by replaying its
sampled usage against every stock. No probability of the instance is read.
"""

from typing import Any

import numpy as np

from baselines.fleet.planner import DayPlan
from irp_gym.core.routes import giant_tour
from irp_gym.errors import check_size
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.instances.schema import COARSER

MAX_PARAMETERS = 2_000_000
_SWEEPS = 60
_PRICE_MEMORY = 400  # Days. Older ones fade, as the policy has changed since.
_BISECTIONS = 7
# A visit is priced above its own detour, because neighbours who could all wait would save more
# together than the sum of their detours.
_MARKUP = 2.5


class SeparableValues:
    """`values[i, z]` is customer i's cost to come from the stock z."""

    def __init__(self, model: FleetModel) -> None:
        self.model, travel = model, model.network.travel
        count, width = len(model.capacities), int(model.capacities.max()) + 1
        check_size("customers × level steps", count * width, MAX_PARAMETERS, COARSER)
        self.stocks = np.arange(width)
        self.values = np.zeros((count, width))
        self.usage_met = np.zeros((count, width + 1))  # The last column is for more than that.
        self.usage_total = np.zeros(count)
        # Fading sums: detours, visits, and then the load price and the days.
        self.visits = np.stack([model.network.round_trips / np.sqrt(count), np.ones(count)])
        self.load = np.array([0.0, 1.0])
        self.circuit = np.array(giant_tour(travel, count))

    @property
    def days(self) -> int:
        return int(self.usage_met[0].sum())

    def arrays(self) -> dict[str, Any]:
        """All that it has learned."""
        names = ("values", "usage_met", "usage_total", "visits", "load")
        return {name: getattr(self, name) for name in names}

    def restore(self, arrays: dict[str, FloatArray]) -> None:
        for name, array in self.arrays().items():
            array[...] = arrays[name]

    def record(self, day: DayPlan | None, usage: IntArray) -> None:
        """Take in one day's usage and, if one was run, its plan."""
        self.usage_met[np.arange(len(usage)), np.minimum(usage, len(self.stocks))] += 1
        self.usage_total += usage
        if day is None:
            return
        fade = 1 - 1 / min(self.days + 1, _PRICE_MEMORY)
        self.load = fade * self.load + (day.load_price, 1)
        self.visits[:, day.quantities > 0] *= fade**3
        for route in day.routes:
            nodes = np.array(route)
            is_customer = (nodes >= 1) & (nodes <= len(usage))
            own = self._detours(nodes)[is_customer]
            self.visits[:, nodes[is_customer] - 1] += (_MARKUP * own, np.ones(len(own)))

    def fit(self) -> None:
        """Value iteration on the sampled usage, for all customers side by side."""
        from scipy.signal import fftconvolve

        model, stocks = self.model, self.stocks
        shares = self.usage_met / self.days
        up_to = shares.cumsum(axis=1)[:, :-1]
        left = np.pad(up_to.cumsum(axis=1), ((0, 0), (1, 0)))[:, :-1]
        unmet = (self.usage_total / self.days)[:, None] - stocks + left
        costs = model.stockout_costs[:, None] * (1 - up_to) + model.shortage_rates[:, None] * unmet
        costs += model.holding_rates[:, None] * left
        visit_price, load_price = self.visits[0] / self.visits[1], self.load[0] / self.load[1]
        for _ in range(_SWEEPS):
            filled = self._lowest_within_reach(self.values + load_price * stocks)
            morning = np.minimum(self.values, visit_price[:, None] + filled - load_price * stocks)
            tomorrow = fftconvolve(morning - morning[:, :1], shares, axes=1)[:, : len(stocks)]
            self.values += 0.8 * (costs + model.discount * tomorrow - self.values)

    def _lowest_within_reach(self, values: FloatArray) -> FloatArray:
        from scipy.ndimage import minimum_filter1d

        width = min(self.model.network.capacity + 1, len(self.stocks))
        in_tank = np.where(self.stocks <= self.model.capacities[:, None], values, values.max())
        return minimum_filter1d(in_tank, width, axis=1, mode="nearest", origin=-(width // 2))

    def plan(self, levels: IntArray) -> DayPlan:
        """A heuristic for the day's itinerary.

        At a given price of vehicle space, each customer asks for the quantity that gains most.
        Those whose detours cost more than they gain are dropped. The price is raised until the
        load fits the fleet; then the rest are routed, and routes that do not pay are left out.
        """
        model, network, everyone = self.model, self.model.network, np.arange(len(levels))
        amounts = self.stocks[: model.largest.max() + 1]
        stocks = levels[:, None] + np.minimum(amounts, model.room(levels)[:, None])
        gains = self.values[everyone, levels][:, None] - self.values[everyone[:, None], stocks]

        def request(price: float) -> IntArray:
            quantities = (gains - price * amounts).argmax(axis=1)
            return quantities * self._worth_it(gains[everyone, quantities] - price * quantities)

        price, quantities = 0.0, request(1e-9)
        limit = np.inf if network.has_shifts else network.vehicles * network.capacity
        if quantities.sum() > limit:
            low, price, quantities = 0.0, float((gains[:, 1:] / amounts[1:]).max()), 0 * quantities
            for turn in range(2 * _BISECTIONS):
                middle = np.sqrt(max(low, price * 1e-4) * price) if turn < 5 else (low + price) / 2
                if (tried := request(middle)).sum() <= limit:
                    price, quantities = middle, tried
                else:
                    low = middle
                if price - low < 0.02 * price:
                    break
            quantities = _top_up(quantities, request(low), gains, limit)

        quantities, routes = model.router.dispatch_one(quantities, model.urgency(levels))
        earned = np.pad(gains[everyone, quantities], (1, len(network.reloads)))
        routes = [route for route in routes if earned[route].sum() > network.cost([route])]
        served = np.isin(everyone + 1, [node for route in routes for node in route])
        return DayPlan(quantities * served, routes, price)

    def _worth_it(self, gains: FloatArray) -> BoolArray:
        """Who stays on the circuit of all customers, for the most gain less travel."""
        nodes = np.concatenate([[0], self.circuit[gains[self.circuit - 1] > 0], [0]])
        legs = self.model.network.travel[np.ix_(nodes, nodes)] - np.append(0, gains)[nodes, None]
        cost, previous = legs[0].copy(), np.zeros(len(nodes), int)
        for at in range(1, len(nodes) - 1):
            onward = cost[at] + legs[at, at + 1 :]
            previous[at + 1 :][onward < cost[at + 1 :]] = at
            np.minimum(cost[at + 1 :], onward, out=cost[at + 1 :])
        stays, at = np.zeros(len(gains), bool), len(nodes) - 1
        while at := previous[at]:
            stays[nodes[at] - 1] = True
        return stays

    def _detours(self, nodes: IntArray) -> FloatArray:
        """What leaving out each node of a route would save."""
        travel, path = self.model.network.travel, np.concatenate([[0], nodes, [0]])
        return travel[path[:-2], nodes] + travel[nodes, path[2:]] - travel[path[:-2], path[2:]]


def _top_up(fitting: IntArray, too_much: IntArray, gains: FloatArray, limit: float) -> IntArray:
    """Spend the space that is left on those who would get more at a slightly lower price."""
    quantities = fitting.copy()
    for at in np.argsort(fitting == 0, kind="stable"):
        if too_much[at] > quantities[at] and (spare := int(limit - quantities.sum())) > 0:
            quantities[at] = gains[at, : min(too_much[at], quantities[at] + spare) + 1].argmax()
    return quantities
