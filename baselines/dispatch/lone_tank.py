"""One tank by itself, where a visit has a price (Jaillet et al., §1.4 and §1.5).

Every fill starts the tank anew. So with its cost per day g, the price b, the emergency cost S and
the discount α, the values h of its states, measured from a fresh tank's, solve

    h(s) = min( b,  risk(s) S + α E[ h(tomorrow); no stockout ] ) - g,      h(fresh) = 0.

For a given g that is a problem of when to stop waiting. Newton's method then finds the g for which
h(fresh) = 0. With α = 1 and no gauge, g is the paper's β(d*).
"""

from collections.abc import Sequence

import numpy as np

from irp_gym.dispatch.beliefs import MAX_AGE, Belief
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray

_PRECISION = 1e-11  # As a share of the costs.
_MOST_NEWTON_STEPS = 50


class LoneTank:
    """The best policy for one tank. `price` may differ from state to state, like the arrays.

    Attributes
    ----------
    daily_cost, values
        g and h.
    visits
        Whether to visit.
    days_between_fills
        Their mean, discounted by α.
    """

    def __init__(
        self, belief: Belief, emergency_cost: float, price: float | FloatArray, discount: float
    ) -> None:
        self.belief, self.discount, self.emergency_cost = belief, discount, emergency_cost
        self.prices = np.broadcast_to(price, belief.size)
        self._tolerance = _PRECISION * (emergency_cost + float(self.prices.max()))
        self.daily_cost, self.values = 0.0, np.zeros(belief.size)
        self.visits, self.days_between_fills = np.zeros(belief.size, bool), float(MAX_AGE)
        for _ in range(_MOST_NEWTON_STEPS if belief.tank.usage.mean else 0):
            self._stop_at_the_best_time()
            excess = float(self.values[belief.fresh])
            if abs(excess) <= self._tolerance:
                break
            self.daily_cost += excess / self.days_between_fills

    def cost_of_waiting(self, tomorrow: FloatArray) -> FloatArray:
        """In each state, today's emergency cost, and the values `tomorrow` if there is none."""
        risked = self.belief.stockout_risk * self.emergency_cost
        return risked + self.discount * self.belief.mean_after_drain(tomorrow)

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
