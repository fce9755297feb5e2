"""Random tanks."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irp_gym.helpers.arrays import Seed
from irp_gym.instances.distributions import MAX_TANK_STEPS
from irp_gym.instances.schema import Count, Generator, Limit, NonNegative, Positive
from irp_gym.refill.instance import MAX_DAYS, RefillInstance


class RefillGenerator(Generator):
    """A family of random single tanks.

    A full tank lasts 4 to 12 days, and a stockout costs as much as 2 to 8 visits. An environment
    that is made from a generator draws a new instance at each reset.

    Examples
    --------
    >>> import irp_gym
    >>> tank = irp_gym.RefillGenerator(days=30, levels=20).draw(seed=0)
    >>> tank.capacity, tank.visit_cost, tank.emergency_cost
    (20.0, 25.0, 90.47)
    """

    problem: Literal["refill-generator"] = "refill-generator"
    days: Annotated[Count, Limit(MAX_DAYS)] = Field(
        default=60, description="The number of days in an episode."
    )
    levels: Annotated[Count, Limit(MAX_TANK_STEPS)] = Field(
        default=50, description="The size of the tank, in grid steps."
    )
    noise: NonNegative = Field(
        default=0.5, description="The standard deviation of a day's usage, as a share of its mean."
    )
    unit: Positive = Field(default=1, description="The grid step of each instance.")

    def draw(self, seed: Seed = None) -> RefillInstance:
        rng = np.random.default_rng(seed)
        capacity = self.levels * self.unit
        mean = capacity / rng.uniform(4, 12)
        return RefillInstance.parse(
            {
                "unit": self.unit,
                "days": self.days,
                "capacity": capacity,
                "visit_cost": 25,
                "emergency_cost": round(25 * rng.uniform(2, 8), 2),
                "usage": {"mean": mean, "std": self.noise * mean},
            }
        )
