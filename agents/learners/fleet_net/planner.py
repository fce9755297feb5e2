"""From the mornings' observations to the days' plans, on one fleet."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch

from agents.learners.fleet_net.curves import Curves
from agents.learners.fleet_net.graph import FleetGraph
from agents.learners.fleet_net.network import Prices, PricingNetwork
from agents.learners.fleet_net.sight import Sight
from agents.learners.isolation import isolated
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.kernel.loading import load_compiled
from irp_gym.many_tanks.routing.moves.fleet import Fleet

if TYPE_CHECKING:
    from irp_gym.many_tanks.routing.moves.plan import LinkedPlan

SEARCH = "agents.learners.fleet_net.running"

_MOST_DAY_TYPES_KEPT = 32
_DISCOUNT_WITH_NO_MARGIN = 0.93
_SAFETY = 0.8  # A full trip to hidden levels keeps about so many deviations of its load to spare.


class Plans(NamedTuple):
    """A plan for each of some mornings. The arrays have the shape (mornings, customers).

    Attributes
    ----------
    risks
        In a dispatch, the expected cost of an emergency today at a tank that is not visited.
    shares
        The routes' costs, as they are laid to the customers.
    links
        The routes, as a `LinkedPlan` with a row for each morning.
    """

    prices: Prices
    levels: FloatArray
    risks: FloatArray
    amounts: IntArray
    shares: FloatArray
    links: "LinkedPlan"


class DayPlanner:
    """It keeps each day type's prices, so call `forget_prices` once the network has changed.

    A network that thinks stock worth a little too much visits far too early, while one that thinks
    it worth too little only waits until a tank is at risk. So the later days are weighed less, by a
    `margin`. A cost of stock puts visits off already, and so does a discount, so with the one there
    is no margin, and with the other it fades.
    """

    def __init__(
        self, network: PricingNetwork, model: BaseFleetModel, effort: float, margin: float = 0.0
    ) -> None:
        self.network, self.model, self._effort = network, model, float(effort)
        self.fleet = Fleet.of(model.network)
        self._graph: FleetGraph | None = None
        self._sights: dict[int, Sight] = {}
        self._prices: dict[int, tuple[Prices, Curves]] = {}
        self._rates = model.tanks.rates()
        self._stock_has_a_cost = bool(self._rates.full.any()) or "level" in model.cost_kinds
        nearness = max(1 - (1 - model.discount) / (1 - _DISCOUNT_WITH_NO_MARGIN), 0)
        self._weight_of_later = 1 if self._stock_has_a_cost else 1 - margin * nearness**2

    def forget_prices(self) -> None:
        self._prices.clear()

    def plan(self, rows: FloatArray, day_type: int) -> Plans:
        """For some mornings of one day type, each with its `customer_rows`."""
        model, search = self.model, load_compiled(SEARCH)
        prices, curves = self._prices_on(day_type, rows[0])
        mornings = self._read(rows[:, : self.fleet.customers], prices.sight)
        rules = search.Rules(
            fullest=prices.sight.fullest[:, 0].double().numpy(),
            always_fills=prices.sight.is_dispatch,
            chooses_amounts=not model.visits,
            stock_has_a_cost=self._stock_has_a_cost and not model.visits,
            effort=self._effort if model.limits.is_open[day_type] else 0.0,
        )
        self.fleet.most_routes[0] = model.limits.vehicles[day_type]
        self.fleet.supplies[0] = model.limits.supplies[day_type]
        links, shares = search.plan_days(self.fleet, rules, curves, mornings)
        amounts = (links.load * (links.trip > 0))[:, 1 : self.fleet.customers + 1].astype(np.int64)
        return Plans(prices, mornings[0], mornings[2], amounts, shares, links)

    def _read(self, rows: FloatArray, sight: Sight) -> FloatArray:
        """The levels, the most that a visit brings, and the risks that it prevents."""
        model, levels = self.model, rows[..., 0] * self.model.capacities
        if not sight.is_dispatch:
            levels = levels.round()
            return np.array(
                [levels, np.minimum(model.capacities - levels, model.largest), 0 * levels]
            )
        doubt = sight.hidden * sight.spread / (sight.mean * model.network.capacity).sqrt()
        rooms = ((model.capacities - levels) * (1 + _SAFETY * doubt.numpy().T)).round()
        risks = rows[..., model.feature_names.index("stockout risk")] * self._rates.stockout
        return np.array([levels, rooms.clip(1, model.network.largest_loads), risks])

    def _prices_on(self, day_type: int, rows: FloatArray) -> tuple[Prices, Curves]:
        if day_type not in self._prices:
            with isolated(), torch.no_grad():  # So that no plan depends on the number of cores.
                prices = self.network(self._sight_on(day_type, rows))
            self._prices[day_type] = prices, prices.for_search(self._weight_of_later)
        return self._prices[day_type]

    def _sight_on(self, day_type: int, rows: FloatArray) -> Sight:
        if day_type not in self._sights:
            if len(self._sights) == _MOST_DAY_TYPES_KEPT:
                self._sights.clear()
                self._prices.clear()
            self._graph = self._graph or FleetGraph(rows, self.model)
            self._sights[day_type] = Sight(self._graph.on(rows), rows, self.model)
        return self._sights[day_type]
