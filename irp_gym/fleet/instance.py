"""A fleet and its customers, as their user states them. The symbols are Campbell et al.'s."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import counted
from irp_gym.instances.cycles import (
    Usage,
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


class FleetCustomer(Place):
    """A tank that the fleet keeps supplied."""

    capacity: Positive = Field(description="C: the size of the tank.")
    initial_level: NonNegative | None = Field(
        default=None, description="I: the level on the first morning. By default, full."
    )
    usage: Usage = Field(
        description="The distribution of a day's usage, or one for each day of a cycle."
    )
    stockout_cost: NonNegative = Field(
        default=0, description="S: the cost of a day with unmet usage."
    )
    shortage_cost: NonNegative = Field(
        default=0, description="s: the cost of each gallon or litre of unmet usage."
    )
    holding_cost: NonNegative = Field(
        default=0, description="The cost of each gallon or litre left at the end of a day."
    )
    service_time: NonNegative = Field(
        default=0, description="The time that a visit takes out of a shift."
    )
    recorded_usage: Annotated[tuple[NonNegative, ...], Field(fail_fast=True)] = Field(
        default=(), description="Usage day by day, for the environment to replay."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (level := self.initial_level or 0) > self.capacity:
            raise ValueError(f"initial_level: {level:g} is above the capacity, {self.capacity:g}")
        return self


class BaseFleetInstance(RoutedInstance):
    """The vehicles, shifts, satellites and objective, which other problems have too.

    A subclass gives its own kind of `customers`, with a `capacity`, `usage` and `service_time`.
    """

    vehicles: Annotated[Count, Limit(MAX_CUSTOMERS)] = Field(
        description="m: the number of vehicles."
    )
    vehicle_capacity: Positive = Field(description="Q: what a vehicle carries on one trip.")
    objective: Literal["discounted", "average"] = Field(
        default="discounted",
        description="The discounted total over an endless horizon, or the long-run average cost "
        "per day.",
    )
    discount: Annotated[float, Field(strict=True, ge=0, lt=1)] | None = Field(
        default=None,
        description="The weight of tomorrow's cost against today's. Only the discounted objective"
        " uses it.",
    )
    shift_length: Positive | None = Field(
        default=None,
        description="A vehicle's time each day, for as many trips as fit. By default, one trip of"
        " any length.",
    )
    speed: Positive = Field(
        default=1,
        description="Distance per unit of time. With `travel_costs`, distance is cost / "
        "`cost_per_distance`.",
    )
    reload_time: NonNegative = Field(default=0, description="The time between two trips.")
    customers: tuple[Any, ...]
    satellites: Annotated[tuple[Place, ...], Limit(MAX_SATELLITES)] = Field(
        default=(),
        description="Places other than the depot where a vehicle can reload during its shift.",
    )

    def places(self) -> dict[str, Sequence[Place]]:
        return {"customers": self.customers, "satellites": self.satellites}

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
        each_day = " × days that differ" if self.cycle > 1 else ""
        what = f"all capacities together, in grid steps{each_day}"
        check_size(what, steps, MAX_TOTAL_STEPS, COARSER)
        return self

    @property
    def cycle(self) -> int:
        """The days after which every customer's usage repeats: 1 if every day is alike."""
        return common_cycle(customer.usage for customer in self.customers)

    def without_cycle(self) -> Self:
        """A copy in which every day is like one that is drawn at random from the cycle."""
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
        """Each customer's name, or else its position."""
        return [customer.name or f"Customer {at + 1}" for at, customer in enumerate(self.customers)]

    def summary(self) -> str:
        size = f"{counted(len(self.customers), 'customer')}, {counted(self.vehicles, 'vehicle')}"
        return size + cycle_in_words(self.cycle)


class FleetInstance(BaseFleetInstance):
    """Identical vehicles at one depot, whose supply has no limit."""

    problem: Literal["fleet"] = "fleet"
    customers: Annotated[tuple[FleetCustomer, ...], Field(min_length=1), Limit(MAX_CUSTOMERS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for at, customer in enumerate(self.customers):
            place = f"customers[{at}]"
            self.check_on_grid(f"{place}.initial_level", customer.initial_level or 0)
            for amount in customer.recorded_usage:
                self.check_on_grid(f"{place}.recorded_usage", amount)
            if len(customer.recorded_usage) != len(self.customers[0].recorded_usage):
                raise ValueError(f"{place}.recorded_usage: must be as long as the first customer's")
        return self
