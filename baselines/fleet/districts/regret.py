"""A policy's regret in each district, from simulated episodes."""

import numpy as np

from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.solver import FleetSolution
from baselines.results import Regret
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import FloatArray


def tally(solution: FleetSolution) -> "DistrictTally | None":
    return DistrictTally(solution) if isinstance(solution, DistrictSolution) else None


class DistrictTally:
    """A `RegretTally` with an entry for each state of each district."""

    def __init__(self, solution: DistrictSolution) -> None:
        self._solution, self._states = solution, solution.states
        self._visits, self._regret, self._delivered = np.zeros((3, solution.states.starts[-1]))

    def add(self, steps: Transitions, weights: FloatArray) -> None:
        assert steps.delivered is not None
        solution = self._solution
        mornings = self._states.numbers(steps.states)
        stocks = self._states.numbers(solution.model.stocked(steps.states, steps.delivered))
        losses = self._travel_by_district(steps) + solution.district_stock_values[stocks]
        losses -= solution.district_values[mornings]
        losses -= [solution.model.averaged * district.cost for district in solution.districts]
        delivered = [steps.delivered[:, each.customers].sum(axis=1) for each in solution.districts]
        np.add.at(self._visits, mornings, weights[:, None])
        np.add.at(self._regret, mornings, weights[:, None] * losses)
        np.add.at(self._delivered, mornings, (weights * delivered).T)

    def _travel_by_district(self, steps: Transitions) -> FloatArray:
        """Each district's part of each step's travel cost, of shape (steps, districts).

        On a road between two districts, each pays for its own way to or from the depot, and they
        share equally whatever the road costs beyond that.
        """
        model, routes = self._solution.model, steps.routes
        if routes is None:
            assert steps.offers is not None
            routes = model.routes_for(model.tanks_of(steps.states), steps.offers)
        paths = [[node for route in day for node in (*route, 0)] for day in routes]
        heads = np.array([node for path in paths for node in path], int)
        tails = np.roll(heads, 1)  # Every path ends at the depot, where the next one begins.
        step = np.repeat(np.arange(len(paths)), [len(path) for path in paths])

        travel, district_of = model.network.travel, np.append(0, self._states.district_of)
        half_extra = (travel[tails, heads] - travel[tails, 0] - travel[0, heads]) / 2
        costs = np.zeros((len(paths), len(self._solution.districts)))
        np.add.at(costs, (step, district_of[tails]), travel[tails, 0] + half_extra)
        np.add.at(costs, (step, district_of[heads]), travel[0, heads] + half_extra)
        return costs

    def regret(self, episodes: int) -> Regret:
        met = np.flatnonzero(self._visits)
        unit = self._solution.model.instance.unit
        districts, levels = self._states.unravel(met)
        levels *= unit
        columns = {"district": districts + 1, "stock": np.nansum(levels, axis=0)}
        columns |= {f"level {at}": row for at, row in enumerate(levels, 1)}
        columns |= self._states.day_column(met)
        delivered = self._delivered[met] / self._visits[met] * unit
        return Regret(
            columns, self._visits[met] / episodes, self._regret[met] / episodes, delivered
        )
