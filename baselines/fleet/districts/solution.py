"""A fleet's optimum as the sum of its districts'."""

import math
from typing import Any

import numpy as np

from baselines.fleet.districts.splitting import District, NoSplit, solve_districts
from baselines.fleet.districts.states import DistrictStates, SumOfTables
from baselines.fleet.solver import FleetSolution, has_few_states
from baselines.policy import Policy
from baselines.tables import Table
from irp_gym.errors import TooLargeError
from irp_gym.fleet import with_routes
from irp_gym.fleet.exact_routing import ExactRouter
from irp_gym.fleet.model import FleetModel
from irp_gym.fleet.network import Routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.text import amount, counted


def solve(model: FleetModel) -> FleetSolution:
    """The optimum of a fleet: by districts where that is proven right, and else as a whole."""
    if (count := len(model.network.districts())) == 1:
        return FleetSolution(model)
    try:
        return DistrictSolution(model, solve_districts(model.instance, model.visits))
    except NoSplit as reason:
        why_not = f"the fleet falls into {count} districts, but {reason}."
    try:
        return FleetSolution(model)
    except TooLargeError as error:
        raise TooLargeError(f"{why_not} As a whole, {error}") from None


class DistrictSolution(FleetSolution):
    """The optimum of a fleet that splits. It has all that a `FleetSolution` has.

    Where the whole fleet is past the solver's limits, `values` and `stock_values` are a
    `SumOfTables` and not an array.

    Attributes
    ----------
    districts
        Each district's own optimum, in the order of their first customers.
    district_values, district_stock_values
        The districts' values, by the numbers of `states`.
    """

    policy: "DistrictPolicy"

    def __init__(self, model: FleetModel, districts: tuple[District, ...]) -> None:
        self.model, self.districts = model, districts
        self.states = DistrictStates(districts, model.capacities)
        self.cost = math.fsum(district.cost for district in districts)
        lows, highs = zip(*(district.bounds for district in districts), strict=True)
        self.bounds = math.fsum(lows), math.fsum(highs)
        self.district_values = np.concatenate([each.values for each in districts])
        self.district_stock_values = np.concatenate([each.stock_values for each in districts])
        self.values = self._whole(self.district_values)
        self.stock_values = self._whole(self.district_stock_values)
        self.policy = DistrictPolicy(model, districts, self.states)

    def _whole(self, tables: FloatArray) -> Any:
        summed = SumOfTables(self.states, tables, self.model.state_shape())
        return summed.as_array() if has_few_states(self.model) else summed

    @property
    def first(self) -> int:  # type: ignore[override]
        return int(np.ravel_multi_index(tuple(self.model.start), self.model.tank_shape))

    def table(self) -> Table:
        rows, today = [], self._todays_routes()
        for number, district in enumerate(self.districts, 1):
            nodes = (district.customers + 1).tolist()
            routes = "; ".join(today[node] for node in nodes if node in today)
            rows.append([number, ", ".join(map(str, nodes)), district.cost, routes or "none"])
        vehicles = counted(sum(district.vehicles for district in self.districts), "vehicle")
        notes = [
            f"No route gains by serving two districts. They need at most {vehicles}.",
            f"The error is at most {self._error():.1e}, over {self.states.starts[-1]:,} states.",
        ]
        columns = {"district": "d", "customers": "", "cost": ",.3f"}
        return Table(
            self._title(), columns | {"today's routes (customer: amount)": ""}, rows, notes
        )

    def _todays_routes(self) -> dict[int, str]:
        """Each of the first day's routes in words, by its first customer."""
        start = self.model.first_state
        amounts = self.policy.offers(start[None])[0] * self.model.instance.unit

        def stop(node: int) -> str:
            return f"{node}: {amount(amounts[node - 1])}" if node else "reload"

        return {route[0]: ", ".join(map(stop, route)) for route in self.policy.routes(start)}

    def as_dict(self) -> dict[str, Any]:
        districts = [
            {
                "customers": (each.customers + 1).tolist(),
                "cost": each.cost,
                "vehicles": each.vehicles,
            }
            for each in self.districts
        ]
        return super().as_dict() | {"districts": districts}


class DistrictPolicy(Policy[FleetModel]):
    """Each district's optimal policy. Given one observation, it hands in the best routes too."""

    def __init__(
        self, model: FleetModel, districts: tuple[District, ...], states: DistrictStates
    ) -> None:
        super().__init__(model)
        self._districts, self._states = districts, states

    def _own_states(self, levels: IntArray) -> IntArray:
        return self._states.numbers(levels) - self._states.starts[:-1]

    def offers(self, states: IntArray) -> IntArray:
        offers = np.empty(self.model.tanks_of(states).shape, np.int64)
        for district, own in zip(self._districts, self._own_states(states).T, strict=True):
            offers[:, district.customers] = district.deliveries[own]
        return offers

    def routes(self, levels: IntArray) -> Routes:
        """The routes that make the optimal deliveries, from one state's `levels` in grid steps."""
        pairs = zip(self._districts, self._own_states(levels).tolist(), strict=True)
        return [list(route) for each, own in pairs for route in each.routes[each.choices[own]]]

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        """A lone action comes in a list, since an array of actions would lose its routes."""
        actions = super().act(observations, deterministic)
        if len(actions) != 1 or isinstance(self.model.router, ExactRouter):
            return actions  # For a few customers, the environment's own routes are the best.
        return [with_routes(actions[0], self.routes(self.model.states_of(observations)[0]))]
