"""What remote monitoring is worth: the "call ahead" of Berman and Larson, §5.1."""

from dataclasses import replace
from typing import Any

import gymnasium as gym

from baselines.tables import Table
from baselines.tour.solver import TourSolution, values_before
from irp_gym.core.env import model_of
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import one_hot
from irp_gym.instances.distributions import GridDistribution
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel

MAX_WORK = 20_000_000_000
_OVERHEAD_LOADS = 2000  # A stop with fewer load steps counts as this many, for NumPy's overhead.
_TIE_DECIMALS = 9  # Savings that agree to these are ranked in the order of the stops.


def monitoring_values(env: gym.Env[Any, Any]) -> Table:
    """Rank a tour's customers by what it would save to know their levels in advance.

    This is the "call ahead" of Berman and Larson (§5.1). Each saving is the exact fall in the
    optimal cost of one tour, if that customer's level alone is known on leaving the depot.

    Parameters
    ----------
    env
        A tour environment.

    Returns
    -------
    Table
        A row for each customer, with the largest saving first. The columns are `"stop"`,
        `"customer"`, the shortfall rate `"CE"`, and `"saving"`.

    Raises
    ------
    TooLargeError
        If the tour has too many stops and grid steps. A coarser `unit` helps.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> print(baselines.tour.monitoring_values(irp_gym.make("scarce-5")))
    The worth of knowing a level before leaving the depot
    stop  customer      CE  saving
       5  Stop 5     3.161  1.2075
       2  Stop 2     2.844  1.1655
       3  Stop 3     3.959  0.9429
       4  Stop 4      2.49  0.5897
       1  Stop 1    0.3803  0.0000
    Each saving is per tour, with that customer alone monitored. They do not add up.
    """
    model = model_of(env, TourModel)
    stages = sum((at + 1) * len(stop.level.support) for at, stop in enumerate(model.stops))
    check_size(
        "stops² × levels × load steps", stages * max(model.full, _OVERHEAD_LOADS), MAX_WORK, COARSER
    )
    best = TourSolution(model)
    rows: list[list[Any]] = []
    for at, (stop, name) in enumerate(zip(model.stops, model.instance.names(), strict=True)):
        saving = max(best.cost - _cost_knowing_level(best, at), 0)
        rows.append([at + 1, name, stop.rate / model.instance.unit, saving])
    return Table(
        "The worth of knowing a level before leaving the depot",
        {"stop": "d", "customer": "", "CE": ".4g", "saving": ",.4f"},
        sorted(rows, key=lambda row: -round(row[-1], _TIE_DECIMALS)),
        ["Each saving is per tour, with that customer alone monitored. They do not add up."],
    )


def _cost_knowing_level(best: TourSolution, at: int) -> float:
    """The optimal cost if the level at stop `at` is known from the start, averaged over levels."""
    model, stop = best.model, best.model.stops[at]
    cost = 0.0
    for level in stop.level.support:
        certain = GridDistribution(one_hot(level, stop.capacity + 1))
        stops = [*model.stops[:at], replace(stop, level=certain)]
        values = values_before(model, stops, best.values[at + 1])
        cost += float(stop.level.pmf[level] * values[-1])
    return cost
