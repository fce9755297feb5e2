"""The vehicles, the roads and the objective, as their user states them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import counted
from irp_gym.instances.cycles import (
    check_one_calendar,
    check_usage,
    common_cycle,
    cycle_in_words,
    pooled_usage,
)
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.geography import MAX_CUSTOMERS, Place, RoutedInstance
from irp_gym.instances.schema import COARSER, Count, Limit, Name, NonNegative, Positive, Record

MAX_SATELLITES = 100
MAX_LOAD_STEPS = 10**9
UNNAMED = "vehicle"  # The one type of a fleet that states no `vehicle_types`.


class VehicleType(Record):
    """Some vehicles of a fleet that are all alike.

    Examples
    --------
    >>> import irp_gym
    >>> van = irp_gym.VehicleType(name="van", count=2, capacity=5000, fixed_cost=40)
    >>> van.fixed_cost, van.travel_factor
    (40.0, 1)
    """

    name: Annotated[Name, Field(min_length=1)] = Field(
        description="The name by which customers admit it, and routes are given to it."
    )
    count: Annotated[Count, Limit(MAX_CUSTOMERS)] = Field(description="The number of them.")
    capacity: Positive = Field(description="The most that one carries on a trip.")
    fixed_cost: NonNegative = Field(
        default=0, description="The cost of each one that drives on a day, however far."
    )
    travel_factor: NonNegative = Field(
        default=1, description="What it pays for a road, as a multiple of the road's cost."
    )


class BaseFleetInstance(RoutedInstance):
    """The vehicles, shifts, satellites and objective, which other problems have too.

    A subclass gives its own kind of `customers`, each with a `capacity`, a `usage`, a
    `service_time` and a `visit_cost`.
    """

    vehicles: Annotated[Count, Limit(MAX_CUSTOMERS)] = Field(
        description="The number of vehicles (m)."
    )
    vehicle_capacity: Positive = Field(
        description="The most that a vehicle carries on one trip (Q)."
    )
    vehicle_cost: NonNegative = Field(
        default=0, description="The cost of each vehicle that drives on a day, however far."
    )
    objective: Literal["discounted", "average"] = Field(
        default="discounted",
        description='Either `"discounted"`, for the discounted total cost over an infinite '
        'horizon, or `"average"`, for the long-run average cost per day.',
    )
    discount: Annotated[float, Field(strict=True, ge=0, lt=1)] | None = Field(
        default=None,
        description="The discount factor: the weight of tomorrow's cost against today's. The "
        "discounted objective needs it, and the average objective does not use it.",
    )
    shift_length: Positive | None = Field(
        default=None,
        description="The time that a vehicle has each day, in which it makes as many trips as "
        "fit. By default it makes one trip of any length.",
    )
    speed: Positive = Field(
        default=1,
        description="The distance driven in a unit of time. With `travel_costs`, a distance is "
        "the cost divided by `cost_per_distance`.",
    )
    reload_time: NonNegative = Field(default=0, description="The time between two trips.")
    customers: tuple[Any, ...]
    satellites: Annotated[tuple[Place, ...], Limit(MAX_SATELLITES)] = Field(
        default=(),
        description="Places other than the depot where a vehicle can reload during its shift.",
    )

    def places(self) -> dict[str, Sequence[Place]]:
        return {"customers": self.customers, "satellites": self.satellites}

    @model_validator(mode="before")
    @classmethod
    def _refuse_fields_of_customers(cls, data: Any) -> Any:
        customer_class = get_args(cls.model_fields["customers"].annotation)[0]
        for name in data if isinstance(data, dict) else ():
            if name not in cls.model_fields and name in getattr(customer_class, "model_fields", ()):
                raise ValueError(
                    f"unknown field {name!r}. Each customer has its own: give it there"
                )
        return data

    @model_validator(mode="after")
    def _check_fleet(self) -> Self:
        if self.objective == "discounted" and self.discount is None:
            raise ValueError('discount: is missing. Give it, or set "objective": "average".')
        if not self.has_roads:
            raise ValueError("travel_costs: is missing. Give it, or a depot and coordinates.")
        if self.satellites and self.shift_length is None:
            raise ValueError("satellites: need a shift_length, or vehicles never reload")
        self.check_roads()
        self._check_vehicles()
        check_one_calendar([customer.usage for customer in self.customers])
        steps = 0
        for at, customer in enumerate(self.customers):
            self.check_on_grid(f"customers[{at}].capacity", customer.capacity, MAX_TANK_STEPS)
            steps += check_usage(customer.usage, f"customers[{at}].usage", self, customer.capacity)
        what = "all capacities together, in grid steps × days that differ"
        check_size(what, steps, MAX_TOTAL_STEPS, COARSER)
        return self

    def _check_vehicles(self) -> None:
        self.check_on_grid("vehicle_capacity", self.vehicle_capacity, MAX_LOAD_STEPS)

    @property
    def states_vehicle_types(self) -> bool:
        """Whether its user has named the types, so that observations and `info` speak of them."""
        return False

    def types_of_vehicles(self) -> tuple[VehicleType, ...]:
        """The vehicles, whichever way they are stated. The fixed costs include `vehicle_cost`."""
        fields = {"count": self.vehicles, "capacity": self.vehicle_capacity}
        return (VehicleType(name=UNNAMED, fixed_cost=self.vehicle_cost, **fields),)

    def barred_sites(self, vehicle_type: VehicleType) -> list[int]:
        """The customers, counted from 0, at which this type may not call."""
        return []

    def daily_supply(self) -> float | None:
        """The most that all deliveries of one day add up to, if there is a limit."""
        return None

    @property
    def cycle(self) -> int:
        """The number of days after which all usage repeats. It is 1 if every day is alike."""
        return common_cycle(customer.usage for customer in self.customers)

    def without_cycle(self) -> Self:
        """Return a copy in which every day's usage is that of a random day of the cycle."""
        customers = tuple(
            each.model_copy(update={"usage": pooled_usage(each.usage, self.unit)})
            for each in self.customers
        )
        return self.model_copy(update={"customers": customers})

    def of_some(self, customers: Sequence[int], travel: FloatArray) -> Self:
        """These customers, counted from 0, by themselves: on these roads, with a vehicle each."""
        return self.replace(
            customers=[self.customers[at] for at in customers],
            travel_costs=travel.tolist(),
            distances=None,
            **self._enough_for(len(customers)),
        )

    def _enough_for(self, customers: int) -> dict[str, Any]:
        """The fields under which so many customers never compete for what the depot has."""
        return {"vehicles": customers}

    def names(self) -> list[str]:
        """Return each customer's name, or a label such as "Customer 2" if it has none."""
        return [customer.name or f"Customer {at + 1}" for at, customer in enumerate(self.customers)]

    def summary(self) -> str:
        types = self.types_of_vehicles()
        vehicles = counted(sum(each.count for each in types), "vehicle")
        size = f"{counted(len(self.customers), 'customer')}, {vehicles}"
        size += f" of {len(types)} types" if len(types) > 1 else ""
        return size + cycle_in_words(self.cycle)
