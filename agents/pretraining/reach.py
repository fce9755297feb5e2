"""Telling an instance that is far outside the family on which an agent was trained."""

import numpy as np

from agents.pretraining.families import CUSTOMERS, STOPS
from irp_gym.core.model import Model
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.tour.model import TourModel

_FAR = 3  # An instance may be so many times as large as the largest in the family.


def how_unlike(model: Model) -> list[str]:
    """Each way in which the instance is far outside the family, in words. It may be none."""
    assert isinstance(model, TourModel | BaseFleetModel)
    checks = _of_tour(model) if isinstance(model, TourModel) else _of_fleet(model)
    return [words for words, is_so in checks.items() if is_so]


def _of_tour(model: TourModel) -> dict[str, bool]:
    need = sum(stop.capacity - stop.level.mean for stop in model.stops)
    return {
        f"it has {model.horizon:,} stops": model.horizon > _FAR * STOPS[1],
        "it has dump sites": bool(model.dumps),
        "it has least deliveries": bool(model.minimums.any()),
        "its tanker holds under a quarter of the need": model.full < need / 4,
    }


def _of_fleet(model: BaseFleetModel) -> dict[str, bool]:
    network, rates = model.network, model.tanks.rates()
    usage, trip = np.array([each.mean for each in model.usage]), network.lone_visits.mean()
    life = np.median(np.where(usage > 0, model.tank_lives, np.inf))
    dry_day = np.median(rates.stockout + rates.shortage * usage)
    loads = np.median(model.capacities / network.largest_loads)
    return {
        f"it has {network.customers:,} customers": network.customers > _FAR * CUSTOMERS[1],
        "most of its tanks last under a day and a half": life < 1.5,
        "most of its tanks last over 120 days": life > 120,
        "most of its tanks hold over four vehicle loads": loads > 4,
        "it uses over twice what its fleet can deliver": usage.sum() > 2 * network.daily_capacity,
        "a day with an empty tank costs under a tenth of a trip": dry_day < 0.1 * trip,
        "a day with an empty tank costs over 500 trips": dry_day > 500 * trip,
        "a day with a full tank costs more than a trip": np.median(rates.full) > trip,
        "it has level costs": "level" in model.cost_kinds,
        "its discount is under 0.8": model.discount < 0.8,
    }
