"""One tank by itself, where a visit has a price (Jaillet et al., §1.4 and §1.5).

Every fill starts the tank anew. So with its cost per day g, the price b, the emergency cost S and
the discount α, the values h of its states, measured from a fresh tank's, solve

    h(s) = min( b,  risk(s) S + α E[ h(tomorrow); no stockout ] ) - g,      h(fresh) = 0.

For a given g that is a problem of when to stop waiting. Newton's method then finds the g for which
h(fresh) = 0. With α = 1 and no gauge, g is the paper's β(d*).

If usage has a cycle, each place in it has its own h and g, and value iteration finds them.
"""

from collections.abc import Sequence

import numpy as np

from irp_gym.dispatch.beliefs import MAX_AGE, Belief
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray

_PRECISION = 1e-11  # As a share of the costs.
_MOST_NEWTON_STEPS = 50
# Value iteration under a cycle. Rough values do no harm, since the bound holds for any.
_CYCLE_PRECISION = 1e-5
_MOST_DAYS, _FEWEST_LAPS = 1_500, 3
_DAMPING = 0.8  # A lap moves the first day's values only this far, so that they settle.


class LoneDay:
    """One tank at one place in its cycle. `price` may differ from state to state, like the arrays.

    Attributes
    ----------
    daily_cost, values
        g and h.
    """

    def __init__(
        self, belief: Belief, emergency_cost: float, price: float | FloatArray, discount: float
    ) -> None:
        self.belief, self.discount, self.emergency_cost = belief, discount, emergency_cost
        self.prices = np.broadcast_to(price, belief.size)
        self.daily_cost = 0.0
        self.values: FloatArray = np.zeros(belief.size)

    def cost_of_waiting(self, tomorrow: FloatArray) -> FloatArray:
        """In each state, today's emergency cost, and the values `tomorrow` if there is none."""
        risked = self.belief.stockout_risk * self.emergency_cost
        return risked + self.discount * self.belief.mean_after_drain(tomorrow)

    def bellman_step(self, tomorrow: FloatArray) -> FloatArray:
        """h + g, given h `tomorrow`."""
        return np.minimum(self.prices, self.cost_of_waiting(tomorrow))


class LoneTank(LoneDay):
    """The best policy for one tank whose days are all alike.

    Attributes
    ----------
    visits
        Whether to visit.
    days_between_fills
        Their mean, discounted by α.
    """

    def __init__(
        self, belief: Belief, emergency_cost: float, price: float | FloatArray, discount: float
    ) -> None:
        super().__init__(belief, emergency_cost, price, discount)
        self._tolerance = _PRECISION * (emergency_cost + float(self.prices.max()))
        self.visits, self.days_between_fills = np.zeros(belief.size, bool), float(MAX_AGE)
        for _ in range(_MOST_NEWTON_STEPS if belief.tank.usage.mean else 0):
            self._stop_at_the_best_time()
            excess = float(self.values[belief.fresh])
            if abs(excess) <= self._tolerance:
                break
            self.daily_cost += excess / self.days_between_fills

    def _stop_at_the_best_time(self) -> None:
        """Solve for h under the present g. Each sweep lets the tank wait one day longer."""
        visit = self.prices - self.daily_cost
        values, days = visit, np.ones(self.belief.size)
        for _ in range(MAX_AGE):
            wait = self.cost_of_waiting(values) - self.daily_cost
            self.visits = visit < wait - self._tolerance
            days = np.where(self.visits, 1, 1 + self.discount * self.belief.mean_after_drain(days))
            values, before = np.minimum(visit, wait), values
            if (before - values).max() <= self._tolerance:
                break
        self.values, self.days_between_fills = values, float(days[self.belief.fresh])

    def incremental_costs(self, days: int) -> FloatArray:
        """What it adds to the least cost to plan the next visit for k days from now.

        It has a row for each k up to `days`, and a column for each state. For a fresh tank, row
        j - 1 is the paper's c_j (Equation 9).
        """
        rows = [self.prices - self.daily_cost]
        for _ in range(days):
            rows.append(self.cost_of_waiting(rows[-1]) - self.daily_cost)
        return np.array(rows) - self.values


def lone_tanks(
    model: DispatchModel, prices: Sequence[float] | FloatArray, discount: float
) -> list[LoneTank]:
    """Each of the model's tanks, at its own price."""
    return [
        LoneTank(belief, cost, price, discount)
        for belief, cost, price in zip(model.beliefs, model.emergency_costs, prices, strict=True)
    ]


def lone_days(
    beliefs: list[Belief],
    emergency_cost: float,
    prices: Sequence[float | FloatArray],
    discount: float,
) -> list[LoneDay]:
    """One tank at each place in its cycle, given its belief and its price at each."""
    if len(beliefs) == 1:
        return [LoneTank(beliefs[0], emergency_cost, prices[0], discount)]
    pairs = zip(beliefs, prices, strict=True)
    days = [LoneDay(belief, emergency_cost, price, discount) for belief, price in pairs]
    for lap in range(max(_MOST_DAYS // len(days), _FEWEST_LAPS)):
        before = tomorrow = days[0].values
        for day in reversed(days):
            costs = day.bellman_step(tomorrow)
            day.daily_cost = float(costs[day.belief.fresh])
            day.values = tomorrow = costs - day.daily_cost
        if np.abs(tomorrow - before).max() <= _CYCLE_PRECISION * emergency_cost:
            break
        if lap:
            days[0].values = before + _DAMPING * (tomorrow - before)
    return days


def all_lone_days(model: DispatchModel, prices: FloatArray) -> list[list[LoneDay]]:
    """`lone_days` for each of the model's tanks, at its own price."""
    tanks = zip(model.beliefs_by_place, model.emergency_costs, prices, strict=True)
    return [lone_days(own, cost, [price] * len(own), model.discount) for own, cost, price in tanks]
