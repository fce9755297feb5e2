"""A fleet's optimum as the sum of its districts'."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from baselines.fleet.bellman import UsageOperator
from baselines.fleet.districts.splitting import District, NoSplit, find_districts, solve_districts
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
    if (count := len(find_districts(model.network))) == 1:
        return FleetSolution(model)
    try:
        return DistrictSolution(model, solve_districts(model.instance, model.visits))
    except NoSplit as reason:
        why_not = f"The fleet falls into {count} districts, but {reason}."
    try:
        return FleetSolution(model)
    except TooLargeError as error:
        raise TooLargeError(f"{error} {why_not}") from None


class DistrictStates:
    """A numbering of all the districts' states, one district after another.

    Attributes
    ----------
    starts
        The number of each district's first state, and then the count of them all.
    district_of
        For each customer, its district.
    """

    def __init__(self, districts: tuple[District, ...], capacities: IntArray) -> None:
        self.shapes = [tuple((capacities[each.customers] + 1).tolist()) for each in districts]
        self.starts = np.cumsum([0, *map(math.prod, self.shapes)])
        self._order = np.concatenate([each.customers for each in districts])
        self._firsts = np.cumsum([0, *map(len, self.shapes)])[:-1]
        strides = [math.prod(shape[at + 1 :]) for shape in self.shapes for at in range(len(shape))]
        self._strides = np.array(strides)
        in_order = np.repeat(np.arange(len(districts)), [len(shape) for shape in self.shapes])
        self.district_of = in_order[np.argsort(self._order)]

    def numbers(self, levels: IntArray) -> IntArray:
        """Each district's state, for `levels` with the customers on their last axis."""
        steps = levels[..., self._order] * self._strides
        return np.add.reduceat(steps, self._firsts, axis=-1) + self.starts[:-1]


class SumOfTables:
    """A value function with too many states to list. It is indexed as its array would be.

    The index is a level in grid steps for each customer, or an array of levels for each.
    """

    def __init__(self, states: DistrictStates, tables: FloatArray, shape: tuple[int, ...]) -> None:
        self._states, self._tables, self.shape = states, tables, shape

    def __getitem__(self, levels: tuple[Any, ...]) -> FloatArray:
        if not isinstance(levels, tuple) or len(levels) != len(self.shape):
            raise IndexError(f"the index is a tuple of {len(self.shape)} levels in grid steps.")
        given = np.stack(np.broadcast_arrays(*levels), axis=-1)
        if given.dtype.kind not in "iu" or ((given < 0) | (given >= self.shape)).any():
            raise IndexError("each level is a whole number of grid steps, within its tank.")
        return self._tables[self._states.numbers(given.astype(np.int64))].sum(axis=-1)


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
        shape = self.model.state_shape()
        summed = SumOfTables(self.states, tables, shape)
        if not has_few_states(self.model):
            return summed
        listed = np.zeros(shape)
        for district, table in zip(
            self.districts, np.split(tables, self.states.starts[1:-1]), strict=True
        ):
            listed += table.reshape(
                np.where(np.isin(range(len(shape)), district.customers), shape, 1)
            )
        listed.flags.writeable = False
        return listed

    @cached_property
    def usage(self) -> UsageOperator:  # type: ignore[override]
        return UsageOperator(self.model)

    @property
    def first(self) -> int:  # type: ignore[override]
        return int(np.ravel_multi_index(tuple(self.model.start), self.model.state_shape()))

    def table(self) -> Table:
        today = self.policy.offers(self.model.start[None])[0]
        numbers = [(district.customers + 1).tolist() for district in self.districts]
        routes = self.policy.routes(self.model.start)  # type: ignore[attr-defined]
        rows = [
            [
                at + 1,
                ", ".join(map(str, numbers[at])),
                district.cost,
                "; ".join(
                    self._in_words(route, today) for route in routes if route[0] in numbers[at]
                ),
            ]
            for at, district in enumerate(self.districts)
        ]
        vehicles = counted(sum(district.vehicles for district in self.districts), "vehicle")
        states = self.states.starts[-1]
        return Table(
            self._title(),
            {
                "district": "d",
                "customers": "",
                "cost": ",.3f",
                "today's routes (customer: amount)": "",
            },
            rows,
            [
                f"No route gains by serving two districts. They need at most {vehicles}.",
                f"The error is at most {self._error():.1e}, over {states:,} states.",
            ],
        )

    def _in_words(self, route: list[int], deliveries: IntArray) -> str:
        amounts = deliveries * self.model.instance.unit
        return ", ".join(
            f"{node}: {amount(amounts[node - 1])}" if node else "reload" for node in route
        )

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
        offers = np.empty(states.shape, np.int64)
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
