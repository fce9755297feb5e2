"""One tank to keep supplied, as its user states it. The symbols are Jaillet et al.'s."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irp_gym.instances.distributions import MAX_TANK_STEPS, UsageDistribution
from irp_gym.instances.schema import Count, Instance, Limit, NonNegative, Positive

MAX_DAYS = 100_000


class RefillInstance(Instance):
    """A tank that starts full."""

    problem: Literal["refill"] = "refill"
    days: Annotated[Count, Limit(MAX_DAYS)] = Field(description="n: the length of the episode.")
    capacity: Positive = Field(description="T: the size of the tank.")
    visit_cost: NonNegative = Field(description="b: the cost of a planned visit.")
    emergency_cost: NonNegative = Field(
        description="S: the cost of a stockout, with the delivery that follows it."
    )
    usage: UsageDistribution = Field(description="U: the distribution of a day's usage.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_on_grid("capacity", self.capacity, MAX_TANK_STEPS)
        self.usage.check("usage", self)
        return self

    def summary(self) -> str:
        return f"{self.days:,} days"
