"""Random fleets."""

from typing import Literal

import numpy as np
from pydantic import Field

from irp_gym.fleet.instance import FleetInstance
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import Seed
from irp_gym.instances.schema import NonNegative
from irp_gym.many_tanks.generator import UniformFleetGenerator


class FleetGenerator(UniformFleetGenerator):
    """A family of random fleets, whose customers lie around the depot.

    A full tank lasts 3 to 8 days. An environment that is made from a generator draws a new instance
    at each reset.

    Examples
    --------
    >>> import irp_gym
    >>> family = irp_gym.FleetGenerator(customers=(10, 50), customers_per_vehicle=12)
    >>> family.draw(seed=0).summary()
    '44 customers, 4 vehicles'
    >>> family.draw(seed=1).summary()
    '29 customers, 3 vehicles'
    """

    problem: Literal["fleet-generator"] = "fleet-generator"
    holding_cost: NonNegative = Field(
        default=0,
        description="The mean daily cost of each gallon or litre held. A customer's is 0.5 to 1.5"
        " times this.",
    )

    def draw(self, seed: Seed = None) -> FleetInstance:
        return FleetInstance.parse(self.draw_fleet(np.random.default_rng(seed), self.holding_cost))


keep_old_names(__name__)
