"""Random fleets for bulk gas, with the proportions of Air Liquide's in the ROADEF 2016 challenge.

The figures below are round summaries of those fleets, and `benchmarks/bulk_fleets.py` compares the
two. Amounts are in kilograms, distances in kilometres and times in minutes.
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from irp_gym.errors import check_size
from irp_gym.fleet.instance import FleetInstance
from irp_gym.helpers.arrays import FloatArray, IntArray, Seed
from irp_gym.instances.bulk import BulkSettings, bulk_tank, on_grid
from irp_gym.instances.distributions import MAX_TOTAL_STEPS
from irp_gym.instances.schema import COARSER, Share
from irp_gym.instances.workload import Workload
from irp_gym.many_tanks.generator import BaseFleetGenerator, CustomersOrRange

# Log-normal distributions: the median, the deviation of the logarithm, the least and the most.
_TANK_SIZES = (3_700, 1.05, 350, 60_000)
_DAYS_A_TANK_LASTS = (23, 0.7, 4, 400)
_DISTANCES_OF_TOWNS = (95, 0.6, 15, 250)
_CORRELATION_OF_SIZE_AND_DAYS = -0.25

_TRAILERS = {"small": (5_000, 9_000), "medium": (12_000, 14_000), "large": (20_000, 25_000)}
_CUSTOMERS_FOR_THREE_TYPES = 50  # A smaller fleet has no medium trailer.
_ONLY_SMALL = 0.3  # The share of the sites with a bar that admit only the small trailers.
_MOST_USAGE = 0.5  # A day's mean usage, as a share of the largest trailer that may call.
# A weekend day's usage as a share of a weekday's, at evenly spaced ranks among the customers.
_WEEKENDS = (0, 0.07, 0.35, 0.6, 0.77, 0.85, 0.9, 0.95, 1, 1.05, 1.1)
_INITIAL_SHARES = (0.15, 0.95)
_SERVICE_TIMES = (30, 45, 60)

_CUSTOMERS_IN_A_TOWN = 4
_TOWN_SPREAD = 12  # The standard deviation of a coordinate about its town's centre.
_FARTHEST = 290  # A visit there takes 705 minutes at most, which leaves time for others.
_SHIFT, _SPEED, _RELOAD_TIME = 900, 0.9, 60
_COST_OF_A_KILOMETRE, _COST_OF_A_MINUTE = 0.9, 0.4  # The first includes the driver's time.


class BulkGenerator(BulkSettings, BaseFleetGenerator):
    """A family of invented fleets that are like real ones for bulk gas.

    A full tank lasts for weeks, tanks differ a hundredfold in size, and many use less at weekends.
    There are trailers of two or three sizes, and some sites bar the larger. Amounts are in
    kilograms, and the objective is the average cost per day.

    Examples
    --------
    >>> import irp_gym
    >>> fleet = irp_gym.BulkGenerator(customers=60).draw(seed=0)
    >>> fleet.summary()
    '60 customers, 3 vehicles of 3 types, a cycle of 7 days'
    >>> [each.name for each in fleet.vehicle_types]
    ['small', 'medium', 'large']
    """

    problem: Literal["fleet-generator"] = "fleet-generator"
    family: Literal["bulk"] = Field(
        default="bulk", description="In a file, this tells it from a `FleetGenerator`."
    )
    customers: CustomersOrRange = Field(
        default=30, description="The number of customers, or its least and greatest value."
    )
    barred_share: Share = Field(
        default=0.45,
        description="The share of the sites that bar the large trailers. They tend to have the "
        "smaller tanks.",
    )
    utilisation: Annotated[float, Field(strict=True, ge=0.1, le=1)] = Field(
        default=0.55,
        description="Trailers are added until the usage takes at most this share of each one's "
        "shift, by a rough estimate.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.unit > (smallest := _TANK_SIZES[2]):
            raise ValueError(f"unit: may be at most {smallest}, the size of the smallest tank")
        # Three days of the week differ. The tanks of a draw hold under 10 tonnes each on average.
        steps = 3 * (self.most_customers * 10_000 + 10 * _TANK_SIZES[3]) / self.unit
        check_size("the grid steps that a draw may need", steps, MAX_TOTAL_STEPS, COARSER)
        return self

    @property
    def largest_offer(self) -> int:
        return round(_TRAILERS["large"][1] / self.unit)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"family": self.family}

    def draw(self, seed: Seed = None) -> FleetInstance:
        rng = np.random.default_rng(seed)
        count = self.draw_count(rng)
        loads = {
            name: on_grid(rng.uniform(*sizes), self.unit)
            for name, sizes in _TRAILERS.items()
            if name != "medium" or count >= _CUSTOMERS_FOR_THREE_TYPES
        }
        fleet = FleetInstance.parse(
            {
                "unit": self.unit,
                "objective": "average",
                "depot": {"x": 0, "y": 0},
                "cost_per_distance": _COST_OF_A_KILOMETRE,
                "speed": _SPEED,
                "shift_length": _SHIFT,
                "reload_time": _RELOAD_TIME,
                "vehicle_types": _types(loads, np.ones(len(loads), int)),
                "customers": self._customers(rng, count, loads),
            }
        )
        work, counts = Workload(fleet), np.ones(len(loads), int)
        while (busy := work.of_each_vehicle(counts) / _SHIFT).max() > self.utilisation:
            # Where several types share the work evenly, another of the largest helps most.
            counts[np.flatnonzero(busy > 0.98 * busy.max())[-1]] += 1
        return fleet.replace(vehicle_types=_types(loads, counts))

    def _customers(
        self, rng: np.random.Generator, count: int, loads: dict[str, float]
    ) -> list[dict[str, Any]]:
        of_size, of_days, of_access = rng.standard_normal((3, count))
        correlation = _CORRELATION_OF_SIZE_AND_DAYS
        of_days = correlation * of_size + math.sqrt(1 - correlation**2) * of_days
        sizes = _log_normal(of_size, *_TANK_SIZES)
        means = sizes / _log_normal(of_days, *_DAYS_A_TANK_LASTS)
        ranks = ((of_size + 1.5 * of_access).argsort().argsort() + 0.5) / count  # Tightest first.
        points = _points(rng, count).tolist()

        customers, names = [], list(loads)
        for size, mean, rank, (x, y) in zip(sizes, means, ranks, points, strict=True):
            admitted = names[:-1] if rank < self.barred_share else names
            admitted = names[:1] if rank < _ONLY_SMALL * self.barred_share else admitted
            mean = min(mean, _MOST_USAGE * loads[admitted[-1]])
            weekend = np.quantile(_WEEKENDS, rng.random())
            week = np.array([1, 1, 1, 1, 1, weekend, weekend * rng.uniform(0.85, 1)])
            service_time = int(rng.choice(_SERVICE_TIMES))
            tank = bulk_tank(self, size, size * rng.uniform(*_INITIAL_SHARES), mean, week)
            tank |= {"service_time": service_time, "visit_cost": _COST_OF_A_MINUTE * service_time}
            tank["vehicle_types"] = None if admitted == names else admitted
            customers.append({"x": x, "y": y, **tank})
        return customers


def _log_normal(
    normal: FloatArray, median: float, deviation: float, least: float, most: float
) -> FloatArray:
    return (median * np.exp(deviation * normal)).clip(least, most)


def _points(rng: np.random.Generator, count: int) -> FloatArray:
    """The customers' coordinates, in towns around the depot."""
    towns = math.ceil(count / _CUSTOMERS_IN_A_TOWN)
    distances = _log_normal(rng.standard_normal(towns), *_DISTANCES_OF_TOWNS)
    angles = rng.uniform(0, 2 * np.pi, towns)
    centres = distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    points = rng.normal(rng.choice(centres, count), _TOWN_SPREAD)
    too_far = np.maximum(np.linalg.norm(points, axis=1, keepdims=True) / _FARTHEST, 1)
    return (points / too_far).round(1)


def _types(loads: dict[str, float], counts: IntArray) -> list[dict[str, Any]]:
    pairs = zip(loads.items(), counts, strict=True)
    return [{"name": name, "count": count, "capacity": load} for (name, load), count in pairs]
