"""A policy's regret in each district, from simulated episodes."""

import numpy as np

from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact.solver import FleetSolution
from baselines.many_tanks.districts.regret import TallyByDistrict
from baselines.yardsticks import Transitions
from irp_gym.helpers.arrays import FloatArray, IntArray


def tally(solution: FleetSolution) -> "DistrictTally | None":
    return DistrictTally(solution) if isinstance(solution, DistrictSolution) else None


class DistrictTally(TallyByDistrict):
    def __init__(self, solution: DistrictSolution) -> None:
        super().__init__(solution.states, "mean delivery")
        self._solution, network = solution, solution.model.network
        # With a vehicle cost a split has no shifts, so each leg from the depot takes a vehicle.
        self._legs = network.travel + network.visit_costs
        self._legs[0, 1:] += network.vehicle.fixed_cost

    def _losses_and_actions(self, steps: Transitions) -> tuple[FloatArray, FloatArray]:
        assert steps.delivered is not None
        solution, model = self._solution, self._solution.model
        stocks = self._states.numbers(model.stocked(steps.states, steps.delivered))
        losses = self._driving_by_district(steps) + solution.district_stock_values[stocks]
        losses -= solution.district_values[self._states.numbers(steps.states)]
        if model.averaged:
            losses -= [district.cost for district in solution.districts]
        return losses, steps.delivered * float(model.instance.unit)

    def _driving_by_district(self, steps: Transitions) -> FloatArray:
        """Each district's part of what each step's routes cost, of shape (steps, districts).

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

        travel, district_of = self._legs, np.append(0, self._states.district_of)
        half_extra = (travel[tails, heads] - travel[tails, 0] - travel[0, heads]) / 2
        costs = np.zeros((len(paths), len(self._solution.districts)))
        np.add.at(costs, (step, district_of[tails]), travel[tails, 0] + half_extra)
        np.add.at(costs, (step, district_of[heads]), travel[0, heads] + half_extra)
        return costs

    def _columns(self, districts: IntArray, tanks: FloatArray) -> dict[str, FloatArray]:
        levels = tanks * self._solution.model.instance.unit
        columns = {f"level {at}": row for at, row in enumerate(levels, 1)}
        return {"stock": np.nansum(levels, axis=0)} | columns
