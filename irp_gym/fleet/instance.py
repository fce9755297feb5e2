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
    """A customer whose tank the fleet keeps supplied.

    The letters in brackets are the symbols of Campbell, Clarke, Kleywegt and Savelsbergh (1997).

    Examples
    --------
    >>> import irp_gym
    >>> usage = irp_gym.TruncatedNormal(mean=200, std=80)
    >>> dairy = irp_gym.FleetCustomer(
    ...     name="Dairy", x=3, y=4, capacity=1000, usage=usage, stockout_cost=150
    ... )
    >>> dairy.stockout_cost, dairy.holding_cost
    (150.0, 0)
    """

    capacity: Positive = Field(description="The size of the tank (C).")
    initial_level: NonNegative | None = Field(
        default=None, description="The level on the first morning (I). By default the tank is full."
    )
    usage: Usage = Field(
        description="The distribution of a day's usage. It is a `ProbabilityTable`, a "
        "`TruncatedNormal`, a list of those for the days of a cycle, or a "
        "`CalendarUsage`."
    )
    stockout_cost: NonNegative = Field(
        default=0, description="The cost of a day with unmet usage (S)."
    )
    shortage_cost: NonNegative = Field(
        default=0, description="The cost of each gallon or litre of unmet usage (s)."
    )
    holding_cost: NonNegative = Field(
        default=0, description="The cost of each gallon or litre left at the end of a day."
    )
    service_time: NonNegative = Field(
        default=0, description="The time that a visit takes out of a shift."
    )
    recorded_usage: Annotated[tuple[NonNegative, ...], Field(fail_fast=True)] = Field(
        default=(),
        description="A record of the usage day by day, which the environment can replay.",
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
        description="The number of vehicles (m)."
    )
    vehicle_capacity: Positive = Field(
        description="The most that a vehicle carries on one trip (Q)."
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


class FleetInstance(BaseFleetInstance):
    """An instance of the fleet problem: identical vehicles supply customers from one depot.

    The depot's supply has no limit. The roads must be given, as `travel_costs`, as `distances`, or
    as the coordinates of the `depot` and of every other place. The letters in brackets are the
    symbols of Campbell, Clarke, Kleywegt and Savelsbergh (1997).

    Examples
    --------
    >>> import irp_gym
    >>> usage = irp_gym.TruncatedNormal(mean=200, std=80)
    >>> dairy = irp_gym.FleetCustomer(
    ...     x=3, y=4, capacity=1000, usage=usage, stockout_cost=150
    ... )
    >>> fleet = irp_gym.FleetInstance(
    ...     unit=100,
    ...     vehicles=1,
    ...     vehicle_capacity=1200,
    ...     discount=0.95,
    ...     depot={"x": 0, "y": 0},
    ...     customers=[dairy, dairy.replace(x=-3)],
    ... )
    >>> fleet.summary()
    '2 customers, 1 vehicle'
    >>> fleet.travel().tolist()
    [[0.0, 5.0, 5.0], [5.0, 0.0, 6.0], [5.0, 6.0, 0.0]]
    """

    problem: Literal["fleet"] = "fleet"
    customers: Annotated[tuple[FleetCustomer, ...], Field(min_length=1), Limit(MAX_CUSTOMERS)] = (
        Field(description="A `FleetCustomer` for each tank.")
    )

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
