"""What remote monitoring is worth: the "call ahead" of Berman and Larson, §5.1."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.tables import Table
from baselines.tour.solver import TourSolution, values_before
from irp_gym.core.env import model_of
from irp_gym.errors import check_size
from irp_gym.instances.distributions import GridDistribution
from irp_gym.instances.schema import COARSER
from irp_gym.tour.model import TourModel

MAX_WORK = 20_000_000_000


def monitoring_values(env: gym.Env[Any, Any]) -> Table:
    """For each customer, the exact saving from knowing its level on leaving the depot. Ranked."""
    model = model_of(env, TourModel)
    stages = sum((at + 1) * len(stop.level.support) for at, stop in enumerate(model.stops))
    check_size("stops² × levels × load steps", stages * max(model.full, 2000), MAX_WORK, COARSER)
    best = TourSolution(model)
    rows: list[list[Any]] = []
    for at, (stop, name) in enumerate(zip(model.stops, model.instance.names(), strict=True)):
        informed = 0.0
        for level in stop.level.support:
            known = replace(
                stop, level=GridDistribution(1.0 * (np.arange(stop.capacity + 1) == level))
            )
            values = values_before(model, [*model.stops[:at], known], best.values[at + 1])
            informed += float(stop.level.pmf[level] * values[-1])
        rows.append([at + 1, name, stop.rate / model.instance.unit, max(best.cost - informed, 0)])
    return Table(
        "The worth of knowing a level before leaving the depot",
        {"stop": "d", "customer": "", "CE": ".4g", "saving": ",.4f"},
        sorted(rows, key=lambda row: -round(row[-1], 9)),
        ["Each saving is per tour, with that customer alone monitored. They do not add up."],
    )
