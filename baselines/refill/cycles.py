"""The days since a fill, when usage follows a cycle.

Renewal theory then fails, since the time from one fill to the next depends on where in the cycle it
begins. The hazard of a stockout is a table instead, by the day of the cycle and the tank's age.
"""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from baselines.refill.renewal import MAX_WORK, full_tank
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, one_hot
from irp_gym.instances.schema import COARSER
from irp_gym.refill.ages import ages_in_a_cycle, drain_rows
from irp_gym.refill.model import RefillModel

_NEGLIGIBLE = 1e-15  # A tank this unlikely to have lasted is taken to have run dry.


def hazards(model: RefillModel, most_ages: int) -> FloatArray:
    """The risk of a stockout on a day of waiting, of shape (days of the cycle, ages)."""
    life = model.full / model.usage.mean + model.cycle if model.usage.mean else np.inf
    work = model.full * model.cycle * min(life, most_ages)
    check_size("level steps × days that a tank lasts × days in the cycle", work, MAX_WORK, COARSER)
    risks = []
    for age in islice(ages_in_a_cycle(model.days), most_ages):
        risks.append(age.stockout_risk)
        if age.survival.max() <= _NEGLIGIBLE:
            break
    return np.column_stack(risks)


def ages_by_day(risks: FloatArray, interval: int) -> Iterator[tuple[FloatArray, float, float]]:
    """Each day without end, under the rule that visits on the day `interval` after each fill.

    It gives the probability of each age, then that of a visit, and that of a stockout. `risks` has
    the shape (days of the cycle, ages), and no tank outlasts its last age.
    """
    mass = one_hot(0, risks.shape[1])
    for today in cycle(risks[:, : interval - 1]):
        waiting, visits = mass[: interval - 1], mass[interval - 1 :].sum()
        stockouts = waiting * today
        yield mass, float(visits), float(stockouts.sum())
        mass = np.append(visits + stockouts.sum(), waiting - stockouts)[: len(mass)]


def cost_of_interval(model: RefillModel, interval: int) -> float:
    """The exact cost of visiting on that day after each fill."""
    instance, days = model.instance, ages_by_day(hazards(model, interval), interval)
    return sum(
        visits * instance.visit_cost + stockouts * instance.emergency_cost
        for _, visits, stockouts in islice(days, model.horizon)
    )


def days_of_interval(model: RefillModel, interval: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each day under that rule, the probability of waiting at each level, and of visiting."""
    fresh = full_tank(model)
    mass = fresh[None]  # By age and level.
    for day in range(model.horizon):
        today, waiting, visiting = model.on(day), mass[: interval - 1], mass[interval - 1 :]
        yield waiting.sum(axis=0), visiting.sum(axis=0)
        fills = visiting.sum() + (waiting @ today.stockout_risk).sum()
        usage = today.usage.pmf[None, : model.full + 1]
        mass = np.vstack([fills * fresh, drain_rows(waiting, usage) if len(waiting) else waiting])
        if len(mass) > 1 and mass[-1].sum() <= _NEGLIGIBLE:
            mass = mass[:-1]
