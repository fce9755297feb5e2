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
    """A named place, on a plane (`x` and `y`) or on the globe (`latitude` and `longitude`)."""

    name: Name = Field(default="", description="The name that tables and pictures show.")
    x: Number | None = Field(
        default=None, description="The position on a plane, from west to east."
    )
    y: Number | None = Field(
        default=None, description="The position on a plane, from south to north."
    )
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = Field(
        default=None,
        description="Degrees north. With `longitude`, it takes the place of `x` and `y`.",
    )
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = Field(
        default=None, description="Degrees east."
    )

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
        default=None,
        description="The depot's `x` and `y`, or its `latitude` and `longitude`, if the roads are "
        "given by the coordinates of every place.",
    )
    travel_costs: Matrix | None = Field(
        default=None,
        description="A matrix of the cost of driving from each place to each other. The depot "
        "comes first, then the customers, and then any other sites.",
    )
    distances: Matrix | None = Field(
        default=None,
        description="The same matrix as distances, which may be given in place of `travel_costs`.",
    )
    cost_per_distance: Positive = Field(
        default=1,
        description="The cost of driving one unit of distance. With latitudes and longitudes, "
        "that unit is a kilometre along a great circle.",
    )

    @abstractmethod
    def places(self) -> dict[str, Sequence[Place]]:
        """The places other than the depot, by field, in the order of the matrices."""

    @property
    def has_roads(self) -> bool:
        """Whether travel costs are known."""
        return any(given is not None for given in (self.depot, self.travel_costs, self.distances))

    def travel(self) -> FloatArray:
        """Return the matrix of the cost of driving from each place to each other.

        The depot is row and column 0. The customers follow, and then any other sites.
        """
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
