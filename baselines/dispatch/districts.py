"""The exact optimum of a dispatch that falls into independent districts.

The environment routes such districts one by one, and they never compete for vehicles. Their costs
and transitions are then independent, so the optimum and the value function are sums over them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.dispatch.solver import DispatchSolution, check_limits, has_few_states
from baselines.fleet.districts.splitting import MAX_TOTAL_STATES
from baselines.fleet.districts.states import DistrictStates, SumOfTables
from baselines.policy import Policy
from baselines.results import Regret
from baselines.tables import Table
from baselines.yardsticks import Transitions
from irp_gym.dispatch.model import DispatchModel
from irp_gym.dispatch.routing import ByDistrict
from irp_gym.errors import TooLargeError, check_size
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.progress import part_of


class District(NamedTuple):
    """A district's `customers`, counted from 0, and its own optimum."""

    customers: IntArray
    solution: DispatchSolution

    @property
    def cycle(self) -> int:
        return self.solution.model.cycle

    def states_in(self, whole: DispatchModel, states: IntArray) -> IntArray:
        """Its own part of the `whole` dispatch's states."""
        tanks = whole.tanks_of(states)[:, self.customers]
        return self.solution.model.states_on(whole.places_of(states), tanks)


def solve(model: DispatchModel) -> DispatchSolution:
    """The optimum of a dispatch: by districts if it is routed so, and else as a whole."""
    if isinstance(model.router, ByDistrict):
        return DistrictSolution(model)
    try:
        return DispatchSolution(model)
    except TooLargeError as error:
        if (count := len(model.network.districts())) == 1:
            raise
        raise TooLargeError(
            f"the roads fall into {count} districts, but a split needs small ones and enough "
            f"vehicles for all. One for each customer is enough. As a whole, {error}"
        ) from None


def independent_parts(model: DispatchModel) -> list[tuple[IntArray, DispatchModel]]:
    """Each district's customers and its own model, or else the whole model alone."""
    if not isinstance(model.router, ByDistrict):
        return [(np.arange(model.network.customers), model)]
    return [
        (at, DispatchModel(model.instance.of_some(at.tolist(), model.network.of_some(at).travel)))
        for at in model.router.districts
    ]


class DistrictSolution(DispatchSolution):
    """It has all that a `DispatchSolution` has, and its `districts`.

    Where the whole is past the solver's limits, `values` and `stock_values` are a `SumOfTables`.
    """

    def __init__(self, model: DispatchModel) -> None:
        self.model, self.districts = model, _solve_districts(model)
        solutions = [each.solution for each in self.districts]
        self.cost = math.fsum(each.cost for each in solutions)
        lows, highs = zip(*(each.bounds for each in solutions), strict=True)
        self.bounds = math.fsum(lows), math.fsum(highs)
        self.states = DistrictStates(self.districts, np.array(model.resolution))
        self.values = self._sum([each.values for each in solutions], model.tank_shape)
        stock_shape = tuple(size + 1 for size in model.tank_shape)
        self.stock_values = self._sum([each.stock_values for each in solutions], stock_shape)
        self.policy = DistrictPolicy(model, self.districts)

    def _sum(self, tables: list[FloatArray], shape: tuple[int, ...]) -> Any:
        states = DistrictStates(self.districts, np.subtract(shape, 1))
        summed = SumOfTables(
            states, np.concatenate(tables, axis=None), self.model.over_the_cycle(shape)
        )
        return summed.as_array() if has_few_states(self.model) else summed

    def losses_by_district(self, states: IntArray, offers: IntArray) -> FloatArray:
        return np.column_stack(
            [
                each.solution.losses(each.states_in(self.model, states), offers[:, each.customers])
                for each in self.districts
            ]
        )

    def losses(self, states: IntArray, offers: IntArray) -> FloatArray:
        return self.losses_by_district(states, offers).sum(axis=1)

    def table(self) -> Table:
        rows = [
            [number, ", ".join(map(str, customers + 1)), solution.cost]
            for number, (customers, solution) in enumerate(self.districts, 1)
        ]
        notes = ["No route gains by serving two districts.", self._error(self.states.starts[-1])]
        return Table(self._title(), {"district": "d", "customers": "", "cost": ",.3f"}, rows, notes)

    def as_dict(self) -> dict[str, Any]:
        districts = [
            {"customers": (at + 1).tolist(), "cost": own.cost} for at, own in self.districts
        ]
        return super().as_dict() | {"districts": districts}


def _solve_districts(model: DispatchModel) -> list[District]:
    parts, districts = independent_parts(model), []
    for customers, part in parts:
        try:
            check_limits(part)
        except TooLargeError as error:
            raise TooLargeError(
                f"in the district of customer {customers[0] + 1}, {error}"
            ) from None
    states = sum(math.prod(part.state_shape()) for _, part in parts)
    check_size("states of all the districts", states, MAX_TOTAL_STATES, "Use fewer districts.")
    for done, (customers, part) in enumerate(parts):
        with part_of(f"solving {len(parts)} districts", done, len(parts)):
            districts.append(District(customers, DispatchSolution(part)))
    return districts


class DistrictPolicy(Policy[DispatchModel]):
    """Each district's optimal policy."""

    def __init__(self, model: DispatchModel, districts: list[District]) -> None:
        super().__init__(model)
        self._districts = districts

    def offers(self, states: IntArray) -> IntArray:
        offers = np.empty(self.model.tanks_of(states).shape, np.int64)
        for each in self._districts:
            own = each.states_in(self.model, states)
            offers[:, each.customers] = each.solution.policy.offers(own)
        return offers


def tally(solution: DispatchSolution) -> "DistrictTally | None":
    return DistrictTally(solution) if isinstance(solution, DistrictSolution) else None


class DistrictTally:
    """A `RegretTally` with an entry for each state of each district."""

    def __init__(self, solution: DistrictSolution) -> None:
        self._solution, self._states = solution, solution.states
        self._days, self._regret, self._asked = np.zeros((3, solution.states.starts[-1]))

    def add(self, steps: Transitions, weights: FloatArray) -> None:
        assert steps.offers is not None
        mornings, weights = self._states.numbers(steps.states), weights[:, None]
        asked = [steps.offers[:, at].sum(axis=1) for at, _ in self._solution.districts]
        losses = self._solution.losses_by_district(steps.states, steps.offers)
        np.add.at(self._days, mornings, weights)
        np.add.at(self._regret, mornings, weights * losses)
        np.add.at(self._asked, mornings, weights * np.column_stack(asked))

    def regret(self, episodes: int) -> Regret:
        met, model = np.flatnonzero(self._days), self._solution.model
        districts, states = self._states.unravel(met)
        scales = np.where(model.gauges, model.instance.unit, 1)
        for number, (customers, _) in enumerate(self._solution.districts):
            states[: len(customers), districts == number] *= scales[customers, None]
        columns = {"district": districts + 1}
        columns |= {f"level or age {at}": row for at, row in enumerate(states, 1)}
        columns |= self._states.day_column(met)
        days, asked = self._days[met], self._asked[met]
        return Regret(columns, days / episodes, self._regret[met] / episodes, asked / days, "stops")
