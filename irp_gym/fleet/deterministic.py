"""A deterministic inventory routing instance, under the rules of the 12th DIMACS challenge.

In each period: deliver, with no level above its maximum; then produce and consume, with no level
below its minimum; then pay holding on every closing level, the depot's too. Quantities are whole
numbers. A customer gets at most one visit in a period, and a vehicle one route. A tank may open
above its maximum, and is then not visited until it has room.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from irp_gym.errors import check_size
from irp_gym.fleet.instance import FleetInstance
from irp_gym.helpers.arrays import AnyArray, FloatArray
from irp_gym.helpers.files import PathLike
from irp_gym.instances.geography import MAX_CUSTOMERS, rounded_distances, rounded_length
from irp_gym.instances.schema import Count, Limit, NonNegative, Number, Record
from irp_gym.readers.field_files import parse_field_text, read_field_text

MAX_PERIODS = 100
MAX_LEVEL = 100_000
MAX_VISIT_CHOICES = 2_000_000

Whole = Annotated[int, Field(strict=True, ge=0, le=10**12)]


class Site(Record):
    x: Number
    y: Number
    start: Whole
    holding_cost: NonNegative


class Supplier(Site):
    production: Whole


class Consumer(Site):
    maximum: Annotated[Whole, Limit(MAX_LEVEL)]
    minimum: Whole
    usage: Whole


class DeterministicInstance(Record):
    periods: Annotated[Count, Limit(MAX_PERIODS)]
    vehicles: Count
    vehicle_capacity: Count
    depot: Supplier
    customers: Annotated[tuple[Consumer, ...], Field(min_length=1), Limit(MAX_CUSTOMERS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        choices = self.periods * self.vehicles * len(self.customers)
        check_size("periods × vehicles × customers", choices, MAX_VISIT_CHOICES, "Use fewer.")
        return self

    def travel(self) -> FloatArray:
        return rounded_distances([(site.x, site.y) for site in (self.depot, *self.customers)])

    def path_length(self, nodes: list[int]) -> float:
        """The travel along `nodes`, where the depot is 0. It builds no matrix of distances."""
        points = np.array([(site.x, site.y) for site in (self.depot, *self.customers)])
        return float(rounded_length(*np.diff(points[nodes], axis=0).T).sum())

    def column(self, field: str) -> AnyArray:
        """One field of every customer, as integers or floats, of shape (customers,)."""
        return np.array([getattr(customer, field) for customer in self.customers])


def read_field_file(path: PathLike) -> DeterministicInstance | FleetInstance:
    """A DIMACS or Archetti file as a deterministic instance, or a Coelho file as a fleet."""
    return parse_field_file(read_field_text(path), path)


def parse_field_file(text: str, path: PathLike) -> DeterministicInstance | FleetInstance:
    """`read_field_file`, for a file that has been read already."""
    found = parse_field_text(text, path)
    kind = FleetInstance if found.is_stochastic else DeterministicInstance
    return kind.parse(found.document, path)
