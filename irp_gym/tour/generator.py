"""Random tours."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from irp_gym.helpers.arrays import Seed
from irp_gym.instances.distributions import MAX_TANK_STEPS
from irp_gym.instances.schema import Count, Generator, Limit, Positive, Share
from irp_gym.tour.instance import MAX_DUMP_SITES, MAX_STOPS, TourInstance

_REFILL_POINT = 0.3
_MEAN_ROOM = 0.65  # As a share of the tank.
_DAYS = 10

_Stops = Annotated[Count, Limit(MAX_STOPS)]
_TankSteps = Annotated[Count, Limit(MAX_TANK_STEPS)]


class TourGenerator(Generator):
    """A family of random tours, on which the tanker may not have enough for everyone.

    The levels follow `Wiener` distributions, and a tank is about a third full on arrival. An
    environment that is made from a generator draws a new instance at each reset.

    Examples
    --------
    >>> import irp_gym
    >>> family = irp_gym.TourGenerator(stops=(5, 30), scarcity=0.2)
    >>> family.draw(seed=7).summary()
    '29 stops'
    >>> env = irp_gym.make(family)
    >>> observation, info = env.reset(seed=1)
    >>> env.unwrapped.instance.summary()
    '17 stops'
    """

    problem: Literal["tour-generator"] = "tour-generator"
    stops: _Stops | tuple[_Stops, _Stops] = Field(
        default=10, description="The number of stops, or its least and greatest value."
    )
    scarcity: Annotated[float, Field(strict=True, gt=-10, lt=1)] = Field(
        default=0.15,
        description="The share of the customers' mean need that the tanker lacks. If it is "
        "negative, the tanker has product to spare.",
    )
    cost_spread: Annotated[float, Field(strict=True, ge=1, le=1e6)] = Field(
        default=10, description="The ratio of the highest possible visit cost to the lowest."
    )
    noise: Share = Field(
        default=0.18, description="The standard deviation of a level, as a share of its tank."
    )
    capacities: tuple[_TankSteps, _TankSteps] = Field(
        default=(15, 40), description="The least and the greatest tank size, in grid steps."
    )
    dump_sites: Annotated[int, Field(strict=True, ge=0), Limit(MAX_DUMP_SITES)] = Field(
        default=0, description="The number of dump sites."
    )
    unit: Positive = Field(default=1, description="The grid step of each instance.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field, (low, high) in {"stops": self._stops, "capacities": self.capacities}.items():
            if low > high:
                raise ValueError(f"{field}: give the least value first")
        return self

    @property
    def _stops(self) -> tuple[int, int]:
        return (self.stops, self.stops) if isinstance(self.stops, int) else self.stops

    @property
    def largest_offer(self) -> int:
        return self.capacities[1]

    def draw(self, seed: Seed = None) -> TourInstance:
        rng = np.random.default_rng(seed)
        stops = int(rng.integers(*self._stops, endpoint=True))
        sizes = rng.integers(*self.capacities, stops + self.dump_sites, endpoint=True)
        costs = 30 * self.cost_spread ** rng.uniform(-0.5, 0.5, len(sizes))
        tanks = [
            self._tank(size * self.unit, cost)
            for size, cost in zip(sizes.tolist(), costs.tolist(), strict=True)
        ]
        detours = rng.uniform(5, 15, self.dump_sites).round(2).tolist()
        load = max(round((1 - self.scarcity) * _MEAN_ROOM * sizes[:stops].sum()), 1)
        return TourInstance.parse(
            {
                "unit": self.unit,
                "tanker_capacity": load * self.unit,
                "tour_cost": 3 * stops,
                "customers": [tank | {"stockout_cost": 200} for tank in tanks[:stops]],
                "dump_sites": [
                    tank | {"detour_cost": detour}
                    for tank, detour in zip(tanks[stops:], detours, strict=True)
                ],
            }
        )

    def _tank(self, capacity: float, visit_cost: float) -> dict[str, Any]:
        return {
            "capacity": capacity,
            "refill_point": _REFILL_POINT,
            "visit_cost": round(visit_cost, 2),
            "level": {
                "mean_usage": round(_MEAN_ROOM * capacity / _DAYS, 9),
                "variance": round((self.noise * capacity) ** 2 / _DAYS, 9),
                "days": _DAYS,
            },
        }
