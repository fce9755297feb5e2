"""Random distributors."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from irp_gym.dispatch.instance import DispatchInstance
from irp_gym.helpers.arrays import Seed
from irp_gym.instances.schema import Share
from irp_gym.many_tanks.generator import UniformFleetGenerator

# An emergency costs a call-out charge, and a multiple of the round trip from the depot.
_CALL_OUT_CHARGES = (40, 120)
_ROUND_TRIPS = (1.5, 2.5)


class DispatchGenerator(UniformFleetGenerator):
    """A family of random instances of the dispatch problem.

    The roads, vehicles and tanks are drawn as by a `FleetGenerator`. An emergency costs as much as
    several round trips from the depot.

    Examples
    --------
    >>> import irp_gym
    >>> dispatch = irp_gym.DispatchGenerator(customers=4, gauges=0.5).draw(seed=1)
    >>> [customer.gauge for customer in dispatch.customers]
    [False, True, False, False]
    """

    problem: Literal["dispatch-generator"] = "dispatch-generator"
    gauges: Share = Field(default=0, description="The probability that a tank has a gauge.")

    def draw(self, seed: Seed = None) -> DispatchInstance:
        """Draw one instance at random. The same `seed` always gives the same instance.

        For a given seed, the setting `gauges` changes only which tanks have a gauge.
        """
        rng = np.random.default_rng(seed)
        fleet = self.draw_fleet(rng)
        customers = []
        for drawn in fleet["customers"]:
            round_trip = 2 * math.hypot(drawn["x"], drawn["y"])
            cost = rng.uniform(*_CALL_OUT_CHARGES) + round_trip * rng.uniform(*_ROUND_TRIPS)
            own = {"emergency_cost": round(cost, 2), "gauge": bool(rng.random() < self.gauges)}
            customers.append({name: drawn[name] for name in ("x", "y", "capacity", "usage")} | own)
        return DispatchInstance.parse(fleet | {"customers": customers})
