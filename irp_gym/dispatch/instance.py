"""A distributor and its customers, as their user states them. The symbols are Jaillet et al.'s."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool

from irp_gym.fleet.instance import BaseFleetInstance
from irp_gym.instances.cycles import Usage
from irp_gym.instances.geography import MAX_CUSTOMERS, Place
from irp_gym.instances.schema import Limit, NonNegative, Positive
from irp_gym.refill.instance import RefillInstance


class DispatchCustomer(Place):
    """A tank that starts full, and is filled at every delivery."""

    capacity: Positive = Field(description="T: the size of the tank.")
    usage: Usage = Field(
        description="U: the distribution of a day's usage, or one for each day of a cycle."
    )
    emergency_cost: NonNegative = Field(
        description="S: the cost of a stockout, with the delivery that follows it."
    )
    gauge: StrictBool = Field(
        default=False, description="Whether the distributor sees the level each morning."
    )
    service_time: NonNegative = Field(
        default=0, description="The time that a visit takes out of a shift."
    )


class DispatchInstance(BaseFleetInstance):
    """A fleet whose customers' levels are learned only on arrival, unless they have a gauge."""

    problem: Literal["dispatch"] = "dispatch"
    customers: Annotated[tuple[DispatchCustomer, ...], Field(min_length=1), Limit(MAX_CUSTOMERS)]

    def with_gauges(self, gauges: Sequence[bool]) -> Self:
        """A copy in which each customer has a gauge or not, as `gauges` says."""
        pairs = zip(self.customers, gauges, strict=True)
        customers = tuple(each.model_copy(update={"gauge": bool(on)}) for each, on in pairs)
        return self.model_copy(update={"customers": customers})

    def as_refill(self, customer: int, visit_cost: float = 0, days: int = 1) -> RefillInstance:
        """One customer, counted from 0, as the single tank of `Refill-v0`."""
        tank = self.customers[customer]
        return RefillInstance(
            unit=self.unit,
            days=days,
            capacity=tank.capacity,
            visit_cost=visit_cost,
            emergency_cost=tank.emergency_cost,
            usage=tank.usage,
        )
