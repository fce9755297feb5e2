"""A fleet and its customers, as their user states them. The symbols are Campbell et al.'s."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irp_gym.forwards import keep_old_names
from irp_gym.instances.cycles import (
    Usage,
)
from irp_gym.instances.geography import MAX_CUSTOMERS, Place
from irp_gym.instances.schema import Limit, NonNegative, Positive
from irp_gym.many_tanks.instance import BaseFleetInstance

MAX_LEVEL_POINTS = 1_000

_Point = tuple[NonNegative, NonNegative]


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
    visit_cost: NonNegative = Field(
        default=0, description="The cost of each call that a vehicle makes, whatever it leaves."
    )
    level_costs: Annotated[tuple[_Point, ...], Limit(MAX_LEVEL_POINTS)] = Field(
        default=(),
        description="A daily cost of the level at nightfall, as points `[level, cost]` in rising "
        "order of level. They are joined by straight lines, and are flat beyond the ends.",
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
        for (lower, _), (higher, _) in pairwise(self.level_costs):
            if higher <= lower:
                raise ValueError(
                    f"level_costs: the levels must rise, but {higher:g} follows {lower:g}. For a "
                    "jump, put two points one grid step apart"
                )
        return self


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
            field = f"customers[{at}]"
            self.check_on_grid(f"{field}.initial_level", customer.initial_level or 0)
            for amount in customer.recorded_usage:
                self.check_on_grid(f"{field}.recorded_usage", amount)
            if len(customer.recorded_usage) != len(self.customers[0].recorded_usage):
                raise ValueError(f"{field}.recorded_usage: must be as long as the first customer's")
        return self


keep_old_names(__name__)
