"""A policy's regret in each district, from simulated episodes."""

import numpy as np

from baselines.fleet.control import mean_waiting_costs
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
        self._solution = solution

    def _losses_and_actions(self, steps: Transitions) -> tuple[FloatArray, FloatArray]:
        assert steps.delivered is not None
        solution, model = self._solution, self._solution.model
        stocks = self._states.numbers(model.stocked(steps.states, steps.delivered))
        losses = self._driving_by_district(steps) + solution.district_stock_values[stocks]
        losses -= solution.district_values[self._states.numbers(steps.states)]
        if model.waiting:
            losses += self._states.totals(mean_waiting_costs(model, steps))
        if model.averaged:
            losses -= [district.cost for district in solution.districts]
        return losses, steps.delivered * float(model.instance.unit)

    def _driving_by_district(self, steps: Transitions) -> FloatArray:
        """Each district's part of what each step's routes cost, of shape (steps, districts).

        On a road between two districts, each pays for its own way to or from the depot, and they
        share equally whatever the road costs beyond that.
        """
        model, routes = self._solution.model, steps.routes
        network = model.network
        if routes is None:
            assert steps.offers is not None
            day_types, levels = model.parts_of(steps.states)
            routes = model.routes_for(levels, steps.offers, day_types)
        driven = [(at, route) for at, day in enumerate(routes) for route in day]
        heads = np.array([node for _, route in driven for node in (*route, 0)], int)
        tails = np.roll(heads, 1)  # Every route ends at the depot, where the next one begins.
        legs = [len(route) + 1 for _, route in driven]
        step = np.array([at for at, _ in driven], int).repeat(legs)
        types = [network.type_of(route) for _, route in driven]
        factors = np.repeat([each.travel_factor for each in types], legs)
        # With a vehicle cost a split has no shifts, so each leg from the depot takes a vehicle.
        fixed_costs = np.repeat([each.fixed_cost for each in types], legs)

        travel, district_of = network.travel, np.append(0, self._states.district_of)
        home = factors * travel[tails, 0]
        out = factors * travel[0, heads] + fixed_costs * (heads > 0)
        leg = np.where(tails > 0, factors * travel[tails, heads], out)
        half_extra = (leg - home - out) / 2
        costs = np.zeros((len(routes), len(self._solution.districts)))
        np.add.at(costs, (step, district_of[tails]), home + half_extra)
        np.add.at(costs, (step, district_of[heads]), out + half_extra + network.visit_costs[heads])
        return costs

    def _columns(self, districts: IntArray, tanks: FloatArray) -> dict[str, FloatArray]:
        levels = tanks * self._solution.model.instance.unit
        columns = {f"level {at}": row for at, row in enumerate(levels, 1)}
        return {"stock": np.nansum(levels, axis=0)} | columns
