"""A tanker tour as its user states it. The symbols are Berman and Larson's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.text import counted
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS, LevelDistribution
from irp_gym.instances.geography import Place, RoutedInstance
from irp_gym.instances.schema import COARSER, Limit, NonNegative, Positive, Share
from irp_gym.tour.allocation import detour_costs, travel_shares

MAX_STOPS = 2_000
MAX_DUMP_SITES = 100
MAX_LOAD_STEPS = 2_000_000


class _Tank(Place):
    capacity: Positive = Field(description="C: the size of the tank.")
    refill_point: Annotated[float, Field(strict=True, ge=0, lt=1)] = Field(
        description="R: the ideal level for a visit, as a share of the capacity."
    )
    level: LevelDistribution = Field(description="Y: the distribution of the level on arrival.")
    visit_cost: NonNegative | None = Field(
        default=None,
        description="F: the fixed cost of a visit. By default, a share of the travel plus the "
        "time charge.",
    )


class TourCustomer(_Tank):
    """A scheduled stop."""

    stockout_cost: NonNegative = Field(description="O: the cost of finding the tank empty.")
    lateness_exponent: Positive = Field(
        default=1,
        description="Lateness is O times (how far under the refill point, from 0 to 1) to this "
        "power.",
    )
    lateness_curve: tuple[tuple[Share, NonNegative], ...] | None = Field(
        default=None,
        description="In place of the exponent: points (share of the tank, share of O), joined by "
        "lines.",
    )
    minimum_delivery: NonNegative = Field(
        default=0,
        description="The least that the driver leaves, as far as the load and the tank allow.",
    )
    must_fill: StrictBool = Field(
        default=False, description="Whether the driver fills this tank, as far as the load allows."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.minimum_delivery > self.capacity:
            raise ValueError(f"minimum_delivery is above the capacity, {self.capacity:g}")
        if self.lateness_curve is not None:
            levels = [level for level, _ in self.lateness_curve]
            if len(levels) < 2 or any(low >= high for low, high in pairwise(levels)):
                raise ValueError("lateness_curve needs two or more points, with rising levels")
            if self.lateness_exponent != 1:
                raise ValueError("give lateness_curve or lateness_exponent, not both")
        return self


class DumpSite(_Tank):
    """An unscheduled customer who can take what is left on the way home."""

    detour_cost: NonNegative | None = Field(
        default=None,
        description="CD: the cost of the detour. By default, the extra travel plus the time "
        "charge.",
    )


class TourInstance(RoutedInstance):
    """One tanker, leaving full, and its customers in visiting order."""

    problem: Literal["tour"] = "tour"
    tanker_capacity: Positive = Field(description="W: the load on leaving the depot.")
    tour_cost: NonNegative = Field(
        description="C_T: what bringing back a whole load would cost. Less costs in proportion."
    )
    time_charge: NonNegative = Field(
        default=0,
        description="The fixed cost of a stop, which is part of each visit or detour cost left "
        "out.",
    )
    customers: Annotated[tuple[TourCustomer, ...], Field(min_length=1), Limit(MAX_STOPS)]
    dump_sites: Annotated[tuple[DumpSite, ...], Limit(MAX_DUMP_SITES)] = ()

    def places(self) -> dict[str, Sequence[Place]]:
        return {"customers": self.customers, "dump_sites": self.dump_sites}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_on_grid("tanker_capacity", self.tanker_capacity, MAX_LOAD_STEPS)
        self.check_roads()
        tanks: dict[str, TourCustomer | DumpSite] = {
            **{f"customers[{at}]": tank for at, tank in enumerate(self.customers)},
            **{f"dump_sites[{at}]": tank for at, tank in enumerate(self.dump_sites)},
        }
        steps = sum(self.steps(tank.capacity) for tank in tanks.values())
        check_size("all capacities together, in grid steps", steps, MAX_TOTAL_STEPS, COARSER)
        for place, tank in tanks.items():
            self.check_on_grid(f"{place}.capacity", tank.capacity, MAX_TANK_STEPS)
            tank.level.check(f"{place}.level", self, tank.capacity)
            if isinstance(tank, TourCustomer):
                self.check_on_grid(f"{place}.minimum_delivery", tank.minimum_delivery)
            for cost in ("visit_cost", "detour_cost"):
                if getattr(tank, cost, 0) is None and not self.has_roads:
                    cure = "Give it, or give travel_costs, distances or a depot and coordinates."
                    raise ValueError(f"{place}.{cost}: is missing. {cure}")
        if min(self.visit_costs()) < 0:
            raise ValueError("travel_costs: the route is too short to share out. Give visit_cost.")
        return self

    def visit_costs(self) -> list[float]:
        """F for each customer and then each dump site: as given, or else by §3.1.2."""
        given = [tank.visit_cost for tank in (*self.customers, *self.dump_sites)]
        if None not in given:
            return [cost or 0.0 for cost in given]
        derived = travel_shares(self.travel(), len(self.customers)) + self.time_charge
        return [float(derived[at]) if cost is None else cost for at, cost in enumerate(given)]

    def detour_costs(self) -> list[float]:
        """CD for each dump site: as given, or else by §5.2."""
        given = [site.detour_cost for site in self.dump_sites]
        if None not in given:
            return [cost or 0.0 for cost in given]
        derived = detour_costs(self.travel(), len(self.customers)) + self.time_charge
        return [float(derived[at]) if cost is None else cost for at, cost in enumerate(given)]

    def with_customer(self, index: int, **changes: object) -> Self:
        """A copy with some fields of one customer changed."""
        customers = list(self.customers)
        customers[index] = customers[index].replace(**changes)
        return self.replace(customers=customers)

    def reordered(self, order: Sequence[int]) -> Self:
        """The same customers, visited in `order` (their present positions, from 0).

        Visit costs are yearly averages, so they stay as they are. Detours start from the new
        last stop.
        """
        if sorted(order) != list(range(len(self.customers))):
            raise InputError(f"an order names each of 0 to {len(self.customers) - 1} once.")
        costs = self.visit_costs()
        changes: dict[str, object] = {
            "customers": [self.customers[at].replace(visit_cost=costs[at]) for at in order]
        }
        nodes = [0, *(at + 1 for at in order), *range(len(order) + 1, len(costs) + 1)]
        for field in ("travel_costs", "distances"):
            if matrix := getattr(self, field):
                changes[field] = [[matrix[start][end] for end in nodes] for start in nodes]
        return self.replace(**changes)

    def names(self) -> list[str]:
        """Each customer's name, or else its position."""
        return [customer.name or f"Stop {at + 1}" for at, customer in enumerate(self.customers)]

    def summary(self) -> str:
        dumps = f", {counted(len(self.dump_sites), 'dump site')}" if self.dump_sites else ""
        return counted(len(self.customers), "stop") + dumps
