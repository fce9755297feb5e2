"""The exact optimum of a tour, by backward induction over the stops."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.results import Solution
from baselines.tables import Table
from baselines.tour.bellman import Stage
from baselines.tour.values import offer_costs
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.text import amount
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel
from irp_gym.tour.stops import Stop

MAX_VALUES = 100_000_000
MAX_GENERAL_WORK = 100_000_000_000
_MAX_CACHED_LOADS = 2_000_000  # Over all the stages that a policy keeps, to limit memory.


class TourSolution(Solution):
    """The optimum of a tour.

    Attributes
    ----------
    values
        An array of shape (stops + 1, loads). `values[j, k]` is the expected cost from arriving at
        stop `j` (from 0) with `k * unit` on board, before the level is seen. The last row is for
        the way home. Berman and Larson's f_j is row `stops - j`.
    reserves
        For each stop, the load to keep for later customers. It is None where no single reserve is
        optimal, which dump sites and side constraints can cause.
    """

    def __init__(self, model: TourModel) -> None:
        check_limits(model)
        self.model = model
        self.values = np.empty((len(model.stops) + 1, model.full + 1))
        self.values[-1] = home_values(model)
        self.reserves: list[float | None] = [None] * len(model.stops)
        for at in reversed(range(len(model.stops))):
            stage = self.stage(at)
            self.values[at] = stage.values()
            if stage.reserve is not None:
                self.reserves[at] = stage.reserve * model.instance.unit
        self.values.flags.writeable = False
        self.cost = float(self.values[0, -1])
        self.timing_cost = sum(stop.timing_cost for stop in model.stops)
        self.policy = OptimalPolicy(self)

    def stage(self, stop: int) -> Stage:
        return Stage(self.model, self.model.stops[stop], self.values[stop + 1])

    def of_states(self, states: IntArray) -> FloatArray:
        return self.of_offers(states, self.policy.offers(states))

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return offer_costs(self.model, self.values[1:], states, offers)

    def advice(self) -> list[str]:
        """Return a sentence for each stop that tells the driver what to do there."""
        return [self._advice(*pair) for pair in zip(self.model.stops, self.reserves, strict=True)]

    def _advice(self, stop: Stop, reserve: float | None) -> str:
        if reserve == 0 or stop.minimum == stop.capacity:
            return "fill the tank"
        if reserve is None:
            return "no single reserve is best here: follow the policy"
        keep = f"keep {amount(reserve)} on board"
        if stop.minimum:
            least = amount(stop.minimum * self.model.instance.unit)
            return f"leave at least {least}; beyond that, {keep}"
        pumping = ", pumping back if need be" if self.model.pump_back else ""
        return f"fill the tank, but {keep}{pumping}"

    def table(self) -> Table:
        tour = self.model.instance
        rows = zip(tour.names(), tour.visit_costs(), self.advice(), strict=False)
        return Table(
            f"Optimal cost: {self.cost:,.3f}",
            {"stop": "d", "customer": "", "visit cost": ",.2f", "what to do": ""},
            [[at + 1, *row] for at, row in enumerate(rows)],
            [f"Earliness and lateness, which no policy changes, make up {self.timing_cost:,.3f}."],
        )

    def as_dict(self) -> dict[str, Any]:
        tour = self.model.instance
        used = {"visit_costs": tour.visit_costs(), "detour_costs": tour.detour_costs()}
        return super().as_dict() | {"reserves": self.reserves, "advice": self.advice()} | used


class OptimalPolicy(Policy[TourModel]):
    """The policy that is greedy for the optimal value function."""

    def __init__(self, solution: TourSolution) -> None:
        super().__init__(solution.model)
        self._solution = solution
        self._stages: dict[int, Stage] = {}

    def offers(self, states: IntArray) -> IntArray:
        offers = np.zeros((len(states), 1), int)
        for stop in set(states[:, 0].tolist()) - {len(self.model.stops)}:
            here = states[:, 0] == stop
            offers[here, 0] = self._stage(stop).best_offers(states[here])
        return offers

    def _stage(self, stop: int) -> Stage:
        if stop not in self._stages:
            if len(self._stages) * self.model.full > _MAX_CACHED_LOADS:
                self._stages.popitem()
            self._stages[stop] = self._solution.stage(stop)
        return self._stages[stop]


def check_limits(model: TourModel) -> None:
    """Raise `TooLargeError` if solving the tour would take too much memory or time."""
    check_size("stops × load steps", (len(model.stops) + 1) * model.full, MAX_VALUES, COARSER)
    if model.dumps or model.minimums.any():
        work = int(model.capacities.sum()) * model.full
        what = "load steps × all tank steps, with dump sites or side constraints"
        check_size(what, work, MAX_GENERAL_WORK, COARSER)


def home_values(model: TourModel) -> FloatArray:
    """The terminal cost f_0, of shape (loads,): Equation 6, or with dump sites, Equation 9."""
    _, returned, dumped = model.way_home
    return returned + dumped


def values_before(model: TourModel, stops: Sequence[Stop], after: FloatArray) -> FloatArray:
    """The value function ahead of `stops`, given the one `after` them."""
    for stop in reversed(stops):
        after = Stage(model, stop, after).values()
    return after
