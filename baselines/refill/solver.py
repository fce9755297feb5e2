"""The exact optimum of a refill problem, by backward induction over the days.

With the gauge the state is the level. Without it the state is the days since the last fill, and
the risk of a stockout is the hazard p_{j+1} / P(no stockout in j days). If usage has a cycle,
each day moves the state by the chain of its own day of that cycle.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from baselines.policy import Policy
from baselines.refill.cycles import hazards
from baselines.refill.renewal import Renewal
from baselines.results import Solution
from baselines.tables import Table
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.helpers.text import amount
from irp_gym.refill.model import RefillModel

MAX_VALUES = 100_000_000
_TIE = 1e-12  # The policy waits unless a visit is cheaper by more than this share.
_DAYS_LEFT_SHOWN = (1, 2, 5, 10, 20, 50, 100)
_FIRST_DAYS_SHOWN, _DAYS_BETWEEN_ROWS = 7, 30  # Of a cycle.


class Chain(Protocol):
    """How the observed state moves on a day of waiting. Every array has the shape (states,).

    A `Drain` is the chain of levels, and `AgeChain` is the chain of days since a fill.
    """

    stockout_risk: FloatArray

    def drain(self, mass: FloatArray) -> FloatArray:
        """Tomorrow's probabilities from today's, without the part that has a stockout."""

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        """For each state, the mean of `values` tomorrow, counting a stockout as 0."""


class AgeChain:
    """The days since the last fill. The oldest age that can occur stands for all later ones."""

    def __init__(self, model: RefillModel, hazard: FloatArray | None = None) -> None:
        if hazard is None:
            renewal = Renewal(model.instance)
            hazard = renewal.stockout_probabilities / renewal.survival
        self.stockout_risk = np.minimum(hazard[: model.horizon + 1], 1)

    def drain(self, mass: FloatArray) -> FloatArray:
        return np.append(0, (mass * (1 - self.stockout_risk))[:-1])

    def mean_after_drain(self, values: FloatArray) -> FloatArray:
        return (1 - self.stockout_risk) * np.append(values[1:], values[-1])


def chains_of(model: RefillModel) -> Sequence[Chain]:
    """One for each day of the cycle."""
    if model.gauge:
        return model.days  # type: ignore[return-value]
    if not model.day_chain.varies:
        return [AgeChain(model)]
    return [AgeChain(model, hazard) for hazard in hazards(model, model.horizon + 1)]


class RefillSolution(Solution):
    """The optimum of a refill problem.

    Attributes
    ----------
    values
        Of shape (days + 1, states). `values[t, k]` is the expected cost to come after `t` days,
        at the level `k * unit`, or without the gauge, `k` days after a fill.
    visits
        In the same form: whether the optimal policy visits.
    """

    def __init__(self, model: RefillModel) -> None:
        self.model = model
        self._chains = chains_of(model)
        self.chain = self.chain_on(0)
        self.filled = model.full if model.gauge else 0  # The state after a fill.
        width = len(self.chain.stockout_risk)
        cure = "Use a coarser `unit` or fewer `days`."
        check_size("days × states of the tank", model.horizon * width, MAX_VALUES, cure)
        self.values = np.zeros((model.horizon + 1, width))
        self.visits = np.zeros(self.values.shape, bool)
        for day in reversed(range(model.horizon)):
            wait, visit = self.action_values(day)
            self.values[day] = np.minimum(wait, visit)
            self.visits[day] = visit < wait - _TIE * visit
        self.values.flags.writeable = False
        self.cost = float(self.values[0, self.filled])
        self.policy = OptimalPolicy(model, self.visits)

    def chain_on(self, day: int) -> Chain:
        """How the state moves on that day, if there is no visit."""
        return self._chains[day % self.model.cycle]

    def action_values(self, day: int) -> tuple[FloatArray, float]:
        """The cost of waiting in each state, and of visiting, with optimal days after."""
        return self._wait_or_visit(day, self.values[day + 1])

    def _wait_or_visit(self, day: int, after: FloatArray) -> tuple[FloatArray, float]:
        instance, chain = self.model.instance, self.chain_on(day)
        emergency = chain.stockout_risk * (instance.emergency_cost + after[self.filled])
        return emergency + chain.mean_after_drain(after), instance.visit_cost + after[self.filled]

    def offer_costs(
        self, values: FloatArray, discount: float, states: IntArray, offers: IntArray
    ) -> FloatArray:
        """Q for an offer in each state, under a policy whose `values` have the form of its own."""
        costs, shown = np.zeros(len(states)), states[:, 1].clip(max=values.shape[1] - 1)
        by_day = np.argsort(states[:, 0], kind="stable")
        days, firsts = np.unique(states[by_day, 0], return_index=True)
        for day, rows in zip(days.tolist(), np.split(by_day, firsts[1:]), strict=True):
            if day < self.model.horizon:
                wait, visit = self._wait_or_visit(day, discount * values[day + 1])
                costs[rows] = np.where(offers[rows, 0], visit, wait[shown[rows]])
        return costs

    def of_states(self, states: IntArray) -> FloatArray:
        return self.values[states[:, 0], states[:, 1].clip(max=self.values.shape[1] - 1)]

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        return self.offer_costs(self.values, 1, states, offers)

    def table(self) -> Table:
        title, days = f"Optimal cost: {self.cost:,.3f}", self.model.horizon
        if (cycle := min(self.model.cycle, days)) > 1:
            later = range(_FIRST_DAYS_SHOWN, cycle, _DAYS_BETWEEN_ROWS)
            early = range(min(_FIRST_DAYS_SHOWN, cycle))
            rows = [[day + 1, self._advice(day)] for day in [*early, *later]]
            some = "some of the" if len(rows) < cycle else "the"
            note = f"These are {some} first {cycle:,} days. Near the end, it visits less."
            return Table(title, {"day": ",d", "what to do": ""}, rows, [note])
        shown = sorted({days, *(left for left in _DAYS_LEFT_SHOWN if left < days)}, reverse=True)
        rows = [[left, self._advice(days - left)] for left in shown]
        return Table(title, {"days left": ",d", "what to do": ""}, rows)

    def _advice(self, day: int) -> str:
        states = np.flatnonzero(self.visits[day])
        if not states.size:
            return "wait"
        if self.model.gauge:
            return f"visit at a level of {amount(states[-1] * self.model.instance.unit)} or less"
        if states[0] == 1:
            return "visit when 1 day has passed since the last fill"
        return f"visit when {states[0]} days have passed since the last fill"

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"advice": self.table().as_dict()["rows"]}


class OptimalPolicy(Policy[RefillModel]):
    """Visit wherever `visits`, of shape (days + 1, states), says so."""

    def __init__(self, model: RefillModel, visits: BoolArray) -> None:
        super().__init__(model)
        self._visits = visits

    def offers(self, states: IntArray) -> IntArray:
        shown = np.minimum(states[:, 1:], self._visits.shape[1] - 1)
        return self._visits[states[:, :1], shown].astype(int)
