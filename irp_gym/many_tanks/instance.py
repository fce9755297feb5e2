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
from irp_gym.instances.schema import COARSER, Count, Limit, NonNegative, Positive

MAX_SATELLITES = 100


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
        self.check_on_grid("vehicle_capacity", self.vehicle_capacity, 10**9)
        check_one_calendar([customer.usage for customer in self.customers])
        steps = 0
        for at, customer in enumerate(self.customers):
            self.check_on_grid(f"customers[{at}].capacity", customer.capacity, MAX_TANK_STEPS)
            steps += check_usage(customer.usage, f"customers[{at}].usage", self, customer.capacity)
        what = "all capacities together, in grid steps × days that differ"
        check_size(what, steps, MAX_TOTAL_STEPS, COARSER)
        return self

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
            vehicles=len(customers),
            travel_costs=travel.tolist(),
            distances=None,
        )

    def names(self) -> list[str]:
        """Return each customer's name, or a label such as "Customer 2" if it has none."""
        return [customer.name or f"Customer {at + 1}" for at, customer in enumerate(self.customers)]

    def summary(self) -> str:
        size = f"{counted(len(self.customers), 'customer')}, {counted(self.vehicles, 'vehicle')}"
        return size + cycle_in_words(self.cycle)
