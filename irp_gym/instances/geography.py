"""Where the depot and the customers are, and what it costs to drive between them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.schema import Instance, Limit, Name, NonNegative, Number, Positive, Record

EARTH_RADIUS_KM = 6371.0088
MAX_CUSTOMERS = 2_000
_MAX_PLACES = 1 + MAX_CUSTOMERS + 100  # With the depot, and the dump sites or satellites.

_MatrixRow = Annotated[tuple[NonNegative, ...], Field(fail_fast=True), Limit(_MAX_PLACES)]
Matrix = Annotated[tuple[_MatrixRow, ...], Limit(_MAX_PLACES)]


class Place(Record):
    """A named place, on a plane (`x`, `y`) or on the globe (`latitude`, `longitude`)."""

    name: Name = ""
    x: Number | None = None
    y: Number | None = None
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _check_coordinates(self) -> Self:
        given = [value is not None for value in (self.x, self.y, self.latitude, self.longitude)]
        if any(given) and given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give both x and y, or both latitude and longitude")
        return self

    @property
    def point(self) -> tuple[float, float] | None:
        """Its position, east then north, if it has one."""
        east, north = (self.x, self.y) if self.latitude is None else (self.longitude, self.latitude)
        return None if east is None or north is None else (east, north)


class RoutedInstance(Instance):
    """An instance on a road network, given by a matrix or by each place's coordinates."""

    depot: Place | None = Field(
        default=None, description="The depot's coordinates, where the customers have theirs."
    )
    travel_costs: Matrix | None = Field(
        default=None,
        description="The cost from each place to each other: the depot, the customers, then any "
        "other sites.",
    )
    distances: Matrix | None = Field(
        default=None, description="In place of `travel_costs`: the same matrix as distances."
    )
    cost_per_distance: Positive = Field(
        default=1,
        description="The cost of a unit of distance. On the globe that is a kilometre of great "
        "circle.",
    )

    @abstractmethod
    def places(self) -> dict[str, Sequence[Place]]:
        """The places other than the depot, by field, in the order of the matrices."""

    @property
    def has_roads(self) -> bool:
        """Whether travel costs are known."""
        return any(given is not None for given in (self.depot, self.travel_costs, self.distances))

    def travel(self) -> FloatArray:
        """The cost of driving from each place to each other, with the depot first."""
        if self.travel_costs is not None:
            costs = np.array(self.travel_costs)
        elif self.distances is not None:
            costs = np.array(self.distances) * self.cost_per_distance
        else:
            costs = self._distances_from_coordinates() * self.cost_per_distance
        np.fill_diagonal(costs, 0)
        return costs

    def _distances_from_coordinates(self) -> FloatArray:
        if self.depot is None:
            raise ValueError("the instance has no `travel_costs`, `distances` or `depot`")
        others = [place for group in self.places().values() for place in group]
        east, north = np.array([place.point for place in (self.depot, *others)]).T
        if self.depot.latitude is None:
            return np.hypot(east[:, None] - east, north[:, None] - north)
        east, north = np.radians(east), np.radians(north)
        haversine = np.sin((north[:, None] - north) / 2) ** 2
        haversine += (
            np.cos(north[:, None]) * np.cos(north) * np.sin((east[:, None] - east) / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def check_roads(self) -> None:
        """Refuse a matrix of the wrong shape, or coordinates that only some places have."""
        size = 1 + sum(len(group) for group in self.places().values())
        matrices = {"travel_costs": self.travel_costs, "distances": self.distances}
        given = {name: matrix for name, matrix in matrices.items() if matrix is not None}
        if len(given) > 1:
            raise ValueError("give travel_costs or distances, not both")
        for name, matrix in given.items():
            if len(matrix) != size or any(len(row) != size for row in matrix):
                order = " and ".join(field for field, group in self.places().items() if group)
                raise ValueError(
                    f"{name}: must be {size} rows of {size}, with the depot first, then {order}"
                )
        if given or self.depot is None:
            return
        if self.depot.point is None:
            raise ValueError("depot: needs x and y, or latitude and longitude")
        on_globe = self.depot.latitude is not None
        for field, group in self.places().items():
            for index, place in enumerate(group):
                if place.point is None or (place.latitude is not None) != on_globe:
                    needed = "latitude and longitude" if on_globe else "x and y"
                    raise ValueError(f"{field}[{index}]: needs {needed}, as the depot has")


def rounded_distances(points: list[tuple[float, float]]) -> FloatArray:
    """Euclidean distances to the nearest whole number, with halves rounded up."""
    x, y = np.array(points).T
    return rounded_length(x[:, None] - x, y[:, None] - y)


def rounded_length(across: FloatArray, up: FloatArray) -> FloatArray:
    """The same for given differences of the coordinates."""
    return np.floor(np.hypot(across, up) + 0.5)
