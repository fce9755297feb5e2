"""A fleet's types of vehicle, with amounts in grid steps, and routes that say which drives them."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from irp_gym.many_tanks.instance import UNNAMED, BaseFleetInstance, VehicleType


class GridVehicleType(NamedTuple):
    """So many `vehicles`, as a `VehicleType` describes them, and the nodes that bar them."""

    vehicles: int
    capacity: int
    fixed_cost: float = 0.0
    travel_factor: float = 1.0
    name: str = UNNAMED
    barred: frozenset[int] = frozenset()

    @classmethod
    def of(cls, given: VehicleType, fleet: BaseFleetInstance) -> Self:
        barred = frozenset(customer + 1 for customer in fleet.barred_sites(given))
        costs = float(given.fixed_cost), float(given.travel_factor)
        return cls(given.count, fleet.steps(given.capacity), *costs, given.name, barred)

    def may_call_at(self, nodes: Iterable[int]) -> bool:
        return self.barred.isdisjoint(nodes)


class Route(list[int]):
    """A route's nodes, with the name of the type that drives it.

    Where a fleet has only one type, its routes are plain lists.
    """

    def __init__(self, nodes: Iterable[int], vehicle_type: str) -> None:
        super().__init__(nodes)
        self.vehicle_type = vehicle_type


def named_type(route: Iterable[int]) -> str | None:
    """The name of the route's type of vehicle, if it says."""
    return route.vehicle_type if isinstance(route, Route) else None


def driven_by(vehicle_type: str | None, nodes: Iterable[int]) -> list[int]:
    """A new route through the `nodes`, for that type of vehicle if one is named."""
    return list(nodes) if vehicle_type is None else Route(nodes, vehicle_type)


def copy_of(route: Iterable[int]) -> list[int]:
    return driven_by(named_type(route), route)
