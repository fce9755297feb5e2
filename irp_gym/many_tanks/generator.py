"""Random roads, vehicles and tanks."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.geography import MAX_CUSTOMERS
from irp_gym.instances.schema import Count, Generator, Limit, NonNegative, Positive

# The ranges that each customer's figures are drawn from, uniformly.
_REACH = 25  # Coordinates lie this far from the depot at most, each way.
_DAYS_A_TANK_LASTS = (3, 8)
_STOCKOUT_COSTS = (20, 60)
_COSTS_OF_A_DAYS_SHORTAGE = (40, 120)
_HOLDING_FACTORS = (0.5, 1.5)
_CLUSTER_SPREAD = 2.5  # The standard deviation of a coordinate about its cluster's centre.
_DISTRICT_DISTANCES = (15, 45)  # Of a district's centre from the depot.

_Customers = Annotated[Count, Limit(MAX_CUSTOMERS)]
_TankSteps = Annotated[Count, Limit(MAX_TANK_STEPS)]


def _form(given: Any) -> str | None:
    """Which of its two forms a setting is in, so that an error speaks of that form alone."""
    if isinstance(given, str):
        return None
    return "<range>" if isinstance(given, list | tuple | np.ndarray) else "<one>"


_ONE_OR_RANGE = Discriminator(
    _form,
    custom_error_type="one_or_range",
    custom_error_message="should be a whole number, or a range such as [3, 9]",
)
CustomersOrRange = Annotated[
    Annotated[_Customers, Tag("<one>")] | Annotated[tuple[_Customers, _Customers], Tag("<range>")],
    _ONE_OR_RANGE,
]
_TankStepsOrRange = Annotated[
    Annotated[_TankSteps, Tag("<one>")] | Annotated[tuple[_TankSteps, _TankSteps], Tag("<range>")],
    _ONE_OR_RANGE,
]


class BaseFleetGenerator(Generator):
    """A family whose instances may differ in their number of customers."""

    customers: CustomersOrRange = Field(
        default=3, description="The number of customers, or its least and greatest value."
    )

    @model_validator(mode="after")
    def _check_customers(self) -> Self:
        _check_range("customers", self.customers)
        return self

    @property
    def most_customers(self) -> int:
        return _as_range(self.customers)[1]

    def draw_count(self, rng: np.random.Generator) -> int:
        return _draw_whole(rng, self.customers, 1)[0]


class UniformFleetGenerator(BaseFleetGenerator):
    """The settings of a fleet's roads, vehicles and tanks, which other problems have too."""

    vehicles: _Customers = Field(
        default=1,
        description="The number of vehicles. With `customers_per_vehicle`, it is the least number.",
    )
    levels: _TankStepsOrRange = Field(
        default=10,
        description="The size of each tank in grid steps, or the least and the greatest size.",
    )
    utilisation: Positive = Field(
        default=0.5, description="Mean daily usage, as a share of what the fleet can carry."
    )
    noise: NonNegative = Field(
        default=0.5, description="The standard deviation of a day's usage, as a share of its mean."
    )
    discount: Annotated[float, Field(strict=True, ge=0, lt=1)] = Field(
        default=0.95, description="The discount factor of each instance."
    )
    unit: Positive = Field(default=1, description="The grid step of each instance.")
    customers_per_vehicle: Count | None = Field(
        default=None,
        description="If given, a larger fleet has more vehicles: one for each so many customers, "
        "rounded up.",
    )
    clusters: Annotated[int, Field(strict=True, ge=0), Limit(MAX_CUSTOMERS)] = Field(
        default=0,
        description="The number of villages that the customers live in. With 0 they are scattered"
        " evenly.",
    )
    district_sizes: CustomersOrRange | None = Field(
        default=None,
        description="If given, the customers live in districts of this size, or range of sizes, "
        "that are joined only through the depot. There is then a vehicle for each customer, and "
        "`utilisation` counts one for each district.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.district_sizes and (self.clusters or self.customers_per_vehicle):
            raise ValueError("district_sizes: leave out clusters and customers_per_vehicle")
        for field in ("levels", "district_sizes"):
            _check_range(field, getattr(self, field) or 0)
        if isinstance(self.customers, tuple) or isinstance(self.levels, tuple):
            steps = self.most_customers * self.largest_offer  # Or only some draws would fail.
            check_size("customers × levels", steps, MAX_TOTAL_STEPS, "Use fewer of either.")
        return self

    @property
    def largest_offer(self) -> int:
        return _as_range(self.levels)[1]

    def draw_fleet(self, rng: np.random.Generator, holding_cost: float = 0) -> dict[str, Any]:
        """The fields of one fleet. A setting at its default takes no random numbers."""
        count = self.draw_count(rng)
        sizes = _draw_whole(rng, self.levels, count)
        means = np.array(sizes) * self.unit / rng.uniform(*_DAYS_A_TANK_LASTS, count)
        customers = [self._customer(rng, *each) for each in zip(sizes, means.tolist(), strict=True)]
        if self.clusters:
            self._move_into_clusters(rng, customers)
        if holding_cost:
            for customer in customers:
                customer["holding_cost"] = holding_cost * rng.uniform(*_HOLDING_FACTORS)

        vehicles = max(self.vehicles, math.ceil(count / (self.customers_per_vehicle or count)))
        vehicles_in_use, roads = vehicles, {}
        if self.district_sizes:
            districts = _draw_districts(rng, self.district_sizes, count)
            vehicles, vehicles_in_use = max(vehicles, count), int(districts.max()) + 1
            roads = {"travel_costs": _move_into_districts(rng, customers, districts).tolist()}
        load = max(round(means.sum() / self.utilisation / vehicles_in_use / self.unit), 1)
        return {
            "unit": self.unit,
            "vehicles": vehicles,
            "vehicle_capacity": load * self.unit,
            "discount": self.discount,
            "depot": {"x": 0, "y": 0},
            "customers": customers,
            **roads,
        }

    def _customer(self, rng: np.random.Generator, size: int, mean: float) -> dict[str, Any]:
        """A tank of `size` grid steps that starts at least half full, with this `mean` usage."""
        return {
            "x": round(rng.uniform(-_REACH, _REACH), 1),
            "y": round(rng.uniform(-_REACH, _REACH), 1),
            "capacity": size * self.unit,
            "initial_level": int(rng.integers(size // 2, size + 1)) * self.unit,
            "usage": {"mean": mean, "std": self.noise * mean},
            "stockout_cost": round(rng.uniform(*_STOCKOUT_COSTS), 2),
            "shortage_cost": rng.uniform(*_COSTS_OF_A_DAYS_SHORTAGE) / mean,
        }

    def _move_into_clusters(
        self, rng: np.random.Generator, customers: list[dict[str, Any]]
    ) -> None:
        centres = rng.uniform(-_REACH, _REACH, (self.clusters, 2))
        points = rng.normal(rng.choice(centres, len(customers)), _CLUSTER_SPREAD).round(1)
        for customer, (x, y) in zip(customers, points.tolist(), strict=True):
            customer.update(x=x, y=y)


def _draw_districts(rng: np.random.Generator, sizes: int | tuple[int, int], count: int) -> IntArray:
    """Each customer's district, in no order. The last district has whoever is left over."""
    in_order = np.repeat(np.arange(count), _draw_whole(rng, sizes, count))[:count]
    return rng.permutation(in_order)


def _move_into_districts(
    rng: np.random.Generator, customers: list[dict[str, Any]], districts: IntArray
) -> FloatArray:
    """Give each district its own direction from the depot, and return the travel costs.

    Distances are rounded up, which keeps the triangle inequality and makes every sum exact.
    """
    count = districts.max() + 1
    centres = rng.uniform(*_DISTRICT_DISTANCES, count) * np.exp(
        2j * np.pi * np.arange(count) / count
    )
    points = rng.normal(np.column_stack([centres.real, centres.imag])[districts], _CLUSTER_SPREAD)
    for customer, (x, y) in zip(customers, points.round(1).tolist(), strict=True):
        customer.update(x=x, y=y)
    x, y = np.vstack([[0, 0], points.round(1)]).T
    travel = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y))
    by_the_depot = travel[1:, :1] + travel[0, 1:]
    travel[1:, 1:] = np.where(districts[:, None] == districts, travel[1:, 1:], by_the_depot)
    return travel


def _as_range(given: int | tuple[int, int]) -> tuple[int, int]:
    return (given, given) if isinstance(given, int) else given


def _check_range(field: str, given: int | tuple[int, int]) -> None:
    low, high = _as_range(given)
    if low > high:
        raise ValueError(f"{field}: give the least value first")


def _draw_whole(rng: np.random.Generator, given: int | tuple[int, int], count: int) -> list[int]:
    if isinstance(given, int):
        return [given] * count
    return rng.integers(*given, count, endpoint=True).tolist()
