"""A value function that is a sum over the customers, and a day's plan from it.

A customer's *stock* z is its level just after the deliveries. The value of a stock for the whole
fleet is taken to be the sum of U_i(z_i), with one parameter for each customer i and stock. The
customers affect each other only through two prices, both averaged over the days run so far: the
*visit price* K_i is the travel that a visit to i adds, and the *load price* λ is the worth of a
step of vehicle space. Given those, each customer has a small Bellman equation of its own:

    U_i(z) = E[ stockout, shortage and holding costs + α V_i(what is left of z) ]
    V_i(x) = min( U_i(x),  K_i + min over quantities q of  λ q + U_i(x + q) )

The expectation is over the usage that was recorded. No probability of the instance is read.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.fleet.planner import DayPlan, daily_capacity
from irp_gym.core.routes import giant_tour
from irp_gym.errors import check_size
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.instances.schema import COARSER

MAX_PARAMETERS = 2_000_000

_SWEEPS = 60  # Of value iteration in one fit. Each fit carries on from the last one's values.
_DAMPING = 0.8  # A sweep moves only this far, so that periodic deliveries settle too.
_PRICE_MEMORY_DAYS = 400  # Older days fade from the prices, as the policy has changed since.
_DAYS_A_VISIT = 3  # A visit price fades only at visits, and then by this many days' worth.
# A visit is priced above its own detour, because neighbours who could all wait would save more
# together than the sum of their detours.
_MARKUP = 2.5

# The search for the load price. Each bisection costs one shortest path through the customers.
_TINY_PRICE = 1e-9  # Stands for 0, but breaks ties in favour of the smaller quantity.
_MAX_BISECTIONS = 14
_GEOMETRIC_BISECTIONS = 5  # The first few find the price's order of magnitude.
_LEAST_PRICE_RATIO = 1e-4  # A geometric mean needs a lower end above 0: this share of the upper.
_PRICE_TOLERANCE = 0.02  # The search ends once the bracket is within this share of the price.


class SeparableValues:
    """Each customer's value function, and the records that it is fitted to.

    Attributes
    ----------
    values
        U, of shape (customers, stocks): the expected cost to come from each stock.
    usage_met
        Of shape (customers, stocks + 1): on how many days each usage was recorded. The last column
        counts every usage above the largest stock.
    usage_total
        Each customer's usage, summed over those days.
    visits
        Of shape (2, customers): fading sums of the marked-up detours and of the number of visits.
        Their ratio is the visit price.
    load
        Fading sums of the daily load prices and of the number of days. Their ratio is λ.
    circuit
        The giant tour: a short route through all customers, as nodes from 1.
    """

    def __init__(self, model: FleetModel) -> None:
        self.model, travel = model, model.network.travel
        count, width = len(model.capacities), int(model.capacities.max()) + 1
        check_size("customers × level steps", count * width, MAX_PARAMETERS, COARSER)
        self.stocks = np.arange(width)
        self.values = np.zeros((count, width))
        self.usage_met = np.zeros((count, width + 1))
        self.usage_total = np.zeros(count)
        self.visits = np.stack([model.network.round_trips / np.sqrt(count), np.ones(count)])
        self.load = np.array([0.0, 1.0])
        self.circuit = np.array(giant_tour(travel, count))

    @property
    def days(self) -> int:
        """The number of days recorded."""
        return int(self.usage_met[0].sum())

    def arrays(self) -> dict[str, Any]:
        """Everything that has been learned: float arrays, as keywords for `numpy.savez`."""
        names = ("values", "usage_met", "usage_total", "visits", "load")
        return {name: getattr(self, name) for name in names}

    def restore(self, arrays: dict[str, FloatArray]) -> None:
        """Take back what `arrays` returned."""
        for name, array in self.arrays().items():
            array[...] = arrays[name]

    def record(self, day: DayPlan | None, usage: IntArray, place: int = 0) -> None:
        """Take in one day's usage, of shape (customers,), and its plan if one was run.

        Its `place` in any cycle is passed over, since these values serve for every day.
        """
        self.usage_met[np.arange(len(usage)), np.minimum(usage, len(self.stocks))] += 1
        self.usage_total += usage
        if day is not None:
            self._update_prices(day)

    def _update_prices(self, day: DayPlan) -> None:
        fade = 1 - 1 / min(self.days + 1, _PRICE_MEMORY_DAYS)
        self.load = fade * self.load + (day.load_price, 1)
        self.visits[:, day.quantities > 0] *= fade**_DAYS_A_VISIT
        for route in day.routes:
            nodes = np.array(route)
            is_customer = (nodes >= 1) & (nodes <= len(self.values))
            detours = self.model.network.detours(nodes)[is_customer]
            self.visits[:, nodes[is_customer] - 1] += (_MARKUP * detours, np.ones(len(detours)))

    def fit(self) -> None:
        """Run value iteration on the recorded usage, for all customers side by side."""
        costs = self._expected_day_costs(self.usage_met / self.days)
        for _ in range(_SWEEPS):
            self.values += _DAMPING * (costs + self._later_costs(self) - self.values)

    def _later_costs(self, tomorrow: "SeparableValues") -> FloatArray:
        """For each stock, α times the mean of `tomorrow`'s V, up to a constant."""
        from scipy.signal import fftconvolve

        morning = tomorrow._values_before_delivery()
        # Measured from an empty tank, V is 0 wherever the usage exceeds the stock. Its mean over
        # the usage is then a plain convolution.
        mean = fftconvolve(morning - morning[:, :1], self.usage_met / self.days, axes=1)
        return self.model.discount * mean[:, : len(self.stocks)]

    def bellman_step(self, tomorrow: "SeparableValues") -> FloatArray:
        """U from its own recorded usage, where the next day has the values of `tomorrow`."""
        return self._expected_day_costs(self.usage_met / self.days) + self._later_costs(tomorrow)

    def _expected_day_costs(self, usage_pmf: FloatArray) -> FloatArray:
        """A day's mean stockout, shortage and holding costs, of shape (customers, stocks)."""
        model = self.model
        cdf = usage_pmf.cumsum(axis=1)[:, :-1]
        mean_left = np.pad(cdf.cumsum(axis=1), ((0, 0), (1, 0)))[:, :-1]
        mean_unmet = (self.usage_total / self.days)[:, None] - self.stocks + mean_left
        return (
            model.stockout_costs[:, None] * (1 - cdf)
            + model.shortage_rates[:, None] * mean_unmet
            + model.holding_rates[:, None] * mean_left
        )

    def _values_before_delivery(self) -> FloatArray:
        """V at each level: the cheaper of waiting, and of paying for a visit and its load."""
        visit_price = self.visits[0] / self.visits[1]
        load_costs = self.load[0] / self.load[1] * self.stocks
        filled = self._lowest_within_reach(self.values + load_costs)
        return np.minimum(self.values, visit_price[:, None] + filled - load_costs)

    def _lowest_within_reach(self, values: FloatArray) -> FloatArray:
        """For each level, the least of `values` over the stocks that one visit can bring it to."""
        from scipy.ndimage import minimum_filter1d

        width = min(self.model.network.capacity + 1, len(self.stocks))
        in_tank = np.where(self.stocks <= self.model.capacities[:, None], values, values.max())
        return minimum_filter1d(in_tank, width, axis=1, mode="nearest", origin=-(width // 2))

    def plan(self, levels: IntArray) -> DayPlan:
        """The day's deliveries and routes from `levels`, of shape (customers,), by a heuristic.

        At a given load price, each customer requests the quantity that gains it most, and those
        whose detours cost more than they gain are dropped. The price is raised until the requests
        fit into the fleet. They are then routed, and routes that do not pay are left out.
        """
        gains = self._gains(levels)
        quantities, price = self._ration(gains)
        quantities, routes = self.model.router.dispatch_one(quantities, self.model.urgency(levels))
        return self._drop_unprofitable_routes(DayPlan(quantities, routes, price), gains)

    def _gains(self, levels: IntArray) -> FloatArray:
        """By how much each delivery lowers U, of shape (customers, quantities from 0)."""
        customers = np.arange(len(levels))
        amounts = self.stocks[: self.model.largest.max() + 1]
        stocks = levels[:, None] + np.minimum(amounts, self.model.room(levels)[:, None])
        return self.values[customers, levels][:, None] - self.values[customers[:, None], stocks]

    def _ration(self, gains: FloatArray) -> tuple[IntArray, float]:
        """Quantities that fit into the fleet, and the load price that makes them fit."""
        customers, amounts = np.arange(len(gains)), self.stocks[: gains.shape[1]]

        def requests(price: float) -> IntArray:
            quantities = (gains - price * amounts).argmax(axis=1)
            net_gains = gains[customers, quantities] - price * quantities
            return quantities * self._worth_visiting(net_gains)

        limit, unrationed = daily_capacity(self.model.network), requests(_TINY_PRICE)
        if unrationed.sum() <= limit:
            return unrationed, 0.0
        prohibitive = float((gains[:, 1:] / amounts[1:]).max())  # No delivery gains at this price.
        low, price, fitting = _bisect_price(requests, limit, prohibitive, 0 * unrationed)
        return _top_up(fitting, requests(low), gains, limit), price

    def _worth_visiting(self, gains: FloatArray) -> BoolArray:
        """Which customers to keep on the giant tour, for the most gain less travel.

        This is a shortest path from the depot back to it, which may skip customers but keeps the
        tour's order. A leg costs its travel less the gain of the customer that it leaves.
        """
        nodes = np.concatenate([[0], self.circuit[gains[self.circuit - 1] > 0], [0]])
        legs = self.model.network.travel[np.ix_(nodes, nodes)] - np.append(0, gains)[nodes, None]
        cost, previous = legs[0].copy(), np.zeros(len(nodes), int)
        for at in range(1, len(nodes) - 1):
            onward = cost[at] + legs[at, at + 1 :]
            previous[at + 1 :][onward < cost[at + 1 :]] = at
            np.minimum(cost[at + 1 :], onward, out=cost[at + 1 :])
        kept, at = np.zeros(len(gains), bool), len(nodes) - 1
        while at := previous[at]:
            kept[nodes[at] - 1] = True
        return kept

    def _drop_unprofitable_routes(self, day: DayPlan, gains: FloatArray) -> DayPlan:
        """Keep only the routes whose deliveries gain more than their travel costs."""
        network, customers = self.model.network, np.arange(len(gains))
        gain_by_node = np.pad(gains[customers, day.quantities], (1, len(network.reloads)))
        routes = [each for each in day.routes if gain_by_node[each].sum() > network.cost([each])]
        served = np.isin(customers + 1, [node for route in routes for node in route])
        return DayPlan(day.quantities * served, routes, day.load_price)


def _bisect_price(
    requests: Callable[[float], IntArray], limit: float, high: float, fitting: IntArray
) -> tuple[float, float, IntArray]:
    """Bracket the lowest price at which the total of the `requests` is within `limit`.

    The search starts from the price `high`, whose requests are `fitting`. It returns a price that
    is too low, a price that is high enough, and the requests at the second.
    """
    low = 0.0
    for turn in range(_MAX_BISECTIONS):
        if turn < _GEOMETRIC_BISECTIONS:
            middle = np.sqrt(max(low, high * _LEAST_PRICE_RATIO) * high)
        else:
            middle = (low + high) / 2
        if (tried := requests(middle)).sum() <= limit:
            high, fitting = middle, tried
        else:
            low = middle
        if high - low < _PRICE_TOLERANCE * high:
            break
    return low, high, fitting


def _top_up(fitting: IntArray, too_much: IntArray, gains: FloatArray, limit: float) -> IntArray:
    """Spend the space that is left on those who would get more at a slightly lower price."""
    quantities = fitting.copy()
    for at in np.argsort(fitting == 0, kind="stable"):  # Those who are visited anyway come first.
        if too_much[at] > quantities[at] and (spare := int(limit - quantities.sum())) > 0:
            quantities[at] = gains[at, : min(too_much[at], quantities[at] + spare) + 1].argmax()
    return quantities
