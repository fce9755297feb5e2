"""One tank to keep supplied, as its user states it. The symbols are Jaillet et al.'s."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irp_gym.errors import check_size
from irp_gym.instances.cycles import Usage, check_usage, cycle_in_words, cycle_of, pooled_usage
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.schema import COARSER, Count, Instance, Limit, NonNegative, Positive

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
    usage: Usage = Field(
        description="U: the distribution of a day's usage, or one for each day of a cycle."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_on_grid("capacity", self.capacity, MAX_TANK_STEPS)
        steps = check_usage(self.usage, "usage", self, self.capacity)
        check_size("grid steps × days that differ", steps, MAX_TOTAL_STEPS, COARSER)
        return self

    @property
    def cycle(self) -> int:
        """The days after which its usage repeats: 1 if every day is alike."""
        return cycle_of(self.usage)

    def without_cycle(self) -> Self:
        """A copy in which every day is like one that is drawn at random from the cycle."""
        return self.model_copy(update={"usage": pooled_usage(self.usage, self.unit)})

    def summary(self) -> str:
        return f"{self.days:,} days{cycle_in_words(self.cycle)}"
