"""Rules that decide for each tank by itself."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from baselines.dispatch.lone_tank import lone_tanks
from baselines.dispatch.prices import visit_prices
from baselines.policy import Policy
from irp_gym.dispatch.model import DispatchModel
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, IntArray
from irp_gym.helpers.text import abridged, amount, counted

_ROUNDING = 1e-9  # Of a day's usage.


class VisitWhenDue(Policy[DispatchModel]):
    """`due` says for each tank, in each of its states, whether to visit it."""

    def __init__(self, model: DispatchModel, due: list[BoolArray]) -> None:
        super().__init__(model)
        self.due, self._table = due, np.concatenate(due).astype(np.int64)

    def offers(self, states: IntArray) -> IntArray:
        return self._table.take(self.model.starts + states)


class MeanUsage(VisitWhenDue):
    """The naive rule of §1.2: visit on the last day that usage at its mean would not run dry.

    That is the morning on which the tank would hold less than two days of mean usage.
    """

    def __init__(self, model: DispatchModel) -> None:
        due = []
        for belief, gauge, usage in zip(model.beliefs, model.gauges, model.usage, strict=True):
            states = np.arange(belief.size)
            levels = states if gauge else belief.tank.full - states * usage.mean
            due.append(levels < (2 - _ROUNDING) * usage.mean)
        super().__init__(model, due)


class DDay(VisitWhenDue):
    """Visit each tank on the d-th day after each fill, where d is its best interval d*.

    A tank with a gauge is visited at the levels that are best for it. Both are for the tank by
    itself, at its usual price for a visit, and in the long run.

    Parameters
    ----------
    days
        One interval, or one for each customer, in place of d*. A gauge is still read.
    """

    def __init__(self, model: DispatchModel, days: int | Sequence[int] | None = None) -> None:
        tanks = lone_tanks(model, visit_prices(model), discount=1)
        due = [tank.visits for tank in tanks]
        for at in np.flatnonzero(~model.gauges).tolist():
            if days is None:
                due[at] = np.maximum.accumulate(due[at])  # A visit that was dropped is still due.
            else:
                due[at] = np.arange(len(due[at])) >= _interval(days, at, len(due)) - 1
        super().__init__(model, due)


def _interval(days: int | Sequence[int], customer: int, customers: int) -> int:
    given = np.array(days, object)
    if given.shape not in ((), (customers,)) or not all(
        isinstance(each, Integral) and int(each) >= 1 for each in given.flat
    ):
        wanted = f"one whole number from 1 up, or one for each customer ({customers} in all)"
        raise InputError(f"days must be {wanted}, not {abridged(repr(days))}.")
    return int(np.broadcast_to(given, customers)[customer])


def describe_state(model: DispatchModel, customer: int, state: int) -> str:
    """One tank's state in words."""
    if model.gauges[customer]:
        return f"a level of {amount(state * model.instance.unit)}"
    return f"{counted(int(state), 'day')} since a fill (an interval of {state + 1:,})"
