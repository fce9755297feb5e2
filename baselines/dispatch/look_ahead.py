"""The planner `look-ahead` for a dispatch: the search, over this problem's stretches.

A *stretch* is the days from one planned visit to the next. With the plan's discount δ, one of k
days from the state s costs

    C_k(s) = risk(s) (S + δ A_{k-1}) + δ E[ C_{k-1}(tomorrow); no stockout ].

A_m is what the m days that are left cost after an emergency. The tank is then full, so the visit
that ends the stretch is no longer needed: the tank costs its usual g a day, and that visit's price
is handed back. The plan's last stretch ends in the tank's long-run values.

If usage has a cycle, the risks, g and the values are those of each day of it.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from baselines.dispatch.lone_tank import FilledTank, all_lone_days, lone_tanks
from baselines.dispatch.prices import visit_prices
from baselines.many_tanks.look_ahead.settings import check_settings, moves_for
from baselines.many_tanks.look_ahead.tables import (
    COST,
    LEFT,
    LOAD_PRICES,
    OUTLOOK,
    Shelf,
    Stretches,
    TablesByEnd,
    joined,
)
from baselines.policy import Policy
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray, IntArray

_USUAL_DAYS = (6, 12)  # By default a plan is as long as the median interval, within these.
_USUAL_EFFORT = 0.3  # Of the fleet's. There are no quantities to choose, so fewer moves do.
_WEIGHT_OF_THE_END = 0.8  # Beyond the discount. Later days are less sure to go as planned.
_TEMPERATURE = 0.5  # At the start of a day's search, as a share of the mean price of a visit.
_UNPLANNED_MARKUP = 4.0  # A gauge may call for a visit that was not planned, at so many prices.
_STOCK_POINTS = 20  # A visit that is planned a point short of a full tank pays for a reload.


class LookAhead(Policy[DispatchModel]):
    """Each morning, plan the next days' visits by simulated annealing, and ask for the first's.

    Parameters
    ----------
    effort
        It multiplies the usual number of moves in a day: 15 for each customer, and at least 180.
    days
        How many days are planned. By default 6, or up to 12 if most tanks last longer.
    seed
        The same seed gives the same actions for the same observations since the last reset.
    """

    has_memory = True
    slow = True

    def __init__(
        self, model: DispatchModel, effort: float = 1.0, days: int | None = None, seed: int = 0
    ) -> None:
        check_settings(effort, days, seed)
        from baselines.many_tanks.look_ahead.running import RollingPlan  # This loads Numba.

        super().__init__(model)
        prices = visit_prices(model.without_cycle)
        tanks = lone_tanks(model.without_cycle, prices, model.discount)
        usual_interval = np.median([tank.days_between_fills for tank in tanks])
        self.effort, self.days = effort, days or int(np.clip(round(usual_interval), *_USUAL_DAYS))
        discount = model.discount * _WEIGHT_OF_THE_END ** (1 / self.days)
        self._weights = discount ** np.arange(self.days, dtype=float)
        self._temperature = _TEMPERATURE * float(prices.mean())
        by_day = all_lone_days(model, prices) if model.day_chain.varies else tanks
        self._starts = np.cumsum([0, *model.tank_shape[:-1]])
        make = partial(_tables, model, by_day, self._starts + model.start, self.days, discount)
        self._tables, self._shelf = TablesByEnd(make, model.cycle, self.days), Shelf()
        self._plan = RollingPlan(model.network, self.days, seed)

    def reset(self) -> None:
        self._plan.clear()

    def offers(self, states: IntArray) -> IntArray:
        day_type, tanks = self.model.parts_of(states[0])
        by_end, rows = self._tables.ahead_of(int(day_type)), self._starts + tanks
        first = by_end[-1].by_state[rows]
        for length, tables in enumerate(by_end):
            first[:, 0, length] = tables.by_state[rows, 0, length]
        after_visits = joined([tables.after_visits for tables in by_end], self._shelf)
        moves = moves_for(
            _USUAL_EFFORT * self.effort, len(first), is_first_day=not self._plan.days_done
        )
        self._plan.next_morning(after_visits, first, self._weights, True, moves, self._temperature)
        return np.sign(self._plan.todays_quantities())[None]


class _Tables(NamedTuple):
    """The stretches that end on one day: from each state of each tank, and from a visit."""

    by_state: FloatArray
    after_visits: Stretches


def _tables(
    model: DispatchModel,
    tanks: Sequence[FilledTank],
    fresh: IntArray,
    days: int,
    discount: float,
    end: int,
) -> _Tables:
    """`fresh` has the row of each tank's state just after a fill."""
    tables = []
    for tank, gauge in zip(tanks, model.gauges, strict=True):
        back_from_the_end = [(end - ago) % len(tank.days) for ago in range(days + 1)]
        tables.append(_stretch_tables(tank, back_from_the_end, gauge, discount))
    by_state = np.concatenate(tables)
    return _Tables(by_state, _after_visits(model, by_state[fresh], discount))


def _stretch_tables(
    tank: FilledTank, day_types: list[int], has_gauge: bool, discount: float
) -> FloatArray:
    """For each state, a table like one stock's in `Stretches.tables`.

    `day_types` goes back in time, from the morning on which the stretches end.
    """
    days, end = [tank.days[each] for each in day_types], day_types[0]
    price, values, belief = float(tank.prices[end]), tank.values[end], days[0].belief
    size, fresh, full = belief.size, belief.fresh, belief.tank.full
    handed_back = [tank.daily_costs[end] - price]
    for day_type in day_types[1:]:
        handed_back.append(tank.daily_costs[day_type] + discount * handed_back[-1])
    tables = np.zeros((size, 2, len(days), 3))
    for is_last, morning in enumerate([np.zeros(size), values - values.min()]):
        tables[:, is_last, 0, COST] = morning
        for length, day in enumerate(days[1:], 1):
            after = discount * (morning[fresh] if is_last else handed_back[length - 1])
            emergency = day.belief.stockout_risk * max(day.emergency_cost + after, 0)
            morning = emergency + discount * day.belief.mean_after_drain(morning).clip(0)
            tables[:, is_last, length, COST] = morning
            if has_gauge:
                morning = np.minimum(morning, max(_UNPLANNED_MARKUP * price + after, 0))
    tables[..., OUTLOOK] = tables[..., COST]
    used = np.cumsum([0, *(day.belief.tank.usage.mean for day in days[1:])])
    levels = np.column_stack([day.belief.mean_level for day in days]) - used
    tables[..., LEFT] = levels.clip(0, full - 1)[:, None]
    return tables


def _after_visits(model: DispatchModel, fresh: FloatArray, discount: float) -> Stretches:
    """The stretches that begin with a visit, from the tables of each `fresh` tank.

    The visit's own day has no usage. A stock under the capacity stands for a visit that its trip
    has too little space for, which costs a reload.
    """
    count, _, lengths, _ = fresh.shape
    tables = np.zeros((1 + count, _STOCK_POINTS + 2, 2, lengths, 3))
    tables[1:, :, :, 1:] = fresh[:, None, :, :-1]
    tables[..., [COST, OUTLOOK]] *= discount
    reloads = model.detours.returning[:, None, None, None, None]
    tables[:, :_STOCK_POINTS, :, :, [COST, OUTLOOK]] += reloads
    capacities = np.append(1.0, model.capacities)
    targets = np.tile(capacities[:, None, None, None], (1, 2, lengths, len(LOAD_PRICES)))
    kinds, starts = np.zeros(lengths, np.int64), (_STOCK_POINTS + 2) * np.arange(1 + count)
    by_stock = tables.reshape(-1, *tables.shape[2:])
    return Stretches(by_stock, targets, _STOCK_POINTS / capacities, capacities, kinds, starts)
