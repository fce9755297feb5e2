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
    capacity: Positive = Field(description="The size of the tank (C).")
    refill_point: Annotated[float, Field(strict=True, ge=0, lt=1)] = Field(
        description="The ideal level for a visit, as a share of the capacity (R)."
    )
    level: LevelDistribution = Field(
        description="The distribution of the level when the tanker arrives (Y). It is a "
        "`ProbabilityTable` or a `Wiener`."
    )
    visit_cost: NonNegative | None = Field(
        default=None,
        description="The fixed cost of a visit (F). By default it is a share of the cost of "
        "travel, plus the tour's `time_charge`.",
    )


class TourCustomer(_Tank):
    """A customer at whom the tanker is scheduled to stop on a tour.

    The letters in brackets are the symbols of Berman and Larson (2001).

    Examples
    --------
    >>> import irp_gym
    >>> bakery = irp_gym.TourCustomer(
    ...     name="Bakery",
    ...     capacity=1000,
    ...     refill_point=0.3,
    ...     level=irp_gym.Wiener(mean_usage=65, variance=2500, days=10),
    ...     visit_cost=25,
    ...     stockout_cost=200,
    ... )
    >>> bakery.must_fill, bakery.replace(must_fill=True).must_fill
    (False, True)
    """

    stockout_cost: NonNegative = Field(description="The cost of finding the tank empty (O).")
    lateness_exponent: Positive = Field(
        default=1,
        description="The shape of the lateness cost. That cost is O times a fraction to this "
        "power, where the fraction runs from 0 at the refill point to 1 at empty.",
    )
    lateness_curve: tuple[tuple[Share, NonNegative], ...] | None = Field(
        default=None,
        description="A lateness cost to use in place of the exponent. It is a list of points "
        "(share of the tank, share of O), which are joined by straight lines.",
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
    """An unscheduled customer who can take what is left in the tanker on the way home.

    The letters in brackets are the symbols of Berman and Larson (2001).

    Examples
    --------
    A dump site lowers the optimal cost of a tour on which the tanker has product to spare.

    >>> import baselines
    >>> import irp_gym
    >>> level = irp_gym.ProbabilityTable(values=[10, 30], probabilities=[0.5, 0.5])
    >>> farm = irp_gym.DumpSite(
    ...     capacity=60, refill_point=0.3, level=level, visit_cost=30, detour_cost=5
    ... )
    >>> tour = irp_gym.TourGenerator(stops=3, scarcity=-0.5).draw(seed=0)
    >>> round(baselines.solve(irp_gym.make(tour)).cost, 2)
    110.58
    >>> round(baselines.solve(irp_gym.make(tour.replace(dump_sites=[farm]))).cost, 2)
    91.33
    """

    detour_cost: NonNegative | None = Field(
        default=None,
        description="The cost of the detour to the site (CD). By default it is the cost of the "
        "extra travel, plus the tour's `time_charge`.",
    )


class TourInstance(RoutedInstance):
    """An instance of the tour problem: one tanker leaves full, and visits customers in order.

    Roads are needed only to derive the visit and detour costs that are left out. The letters in
    brackets are the symbols of Berman and Larson (2001).

    Examples
    --------
    >>> import irp_gym
    >>> level = irp_gym.Wiener(mean_usage=65, variance=2500, days=10)
    >>> bakery = irp_gym.TourCustomer(
    ...     capacity=1000, refill_point=0.3, level=level, visit_cost=25, stockout_cost=200
    ... )
    >>> clinic = bakery.replace(visit_cost=60)
    >>> tour = irp_gym.TourInstance(
    ...     unit=50, tanker_capacity=1200, tour_cost=40, customers=[bakery, clinic]
    ... )
    >>> tour.reordered([1, 0]).visit_costs()
    [60.0, 25.0]
    >>> tour.save("tour.json")
    >>> irp_gym.load_instance("tour.json") == tour
    True
    """

    problem: Literal["tour"] = "tour"
    tanker_capacity: Positive = Field(
        description="The load with which the tanker leaves the depot (W)."
    )
    tour_cost: NonNegative = Field(
        description="The cost of bringing a whole load back to the depot (C_T). A smaller load "
        "costs less, in proportion."
    )
    time_charge: NonNegative = Field(
        default=0,
        description="The fixed cost of a stop. It is added to each visit cost or detour cost that "
        "is derived from the roads.",
    )
    customers: Annotated[tuple[TourCustomer, ...], Field(min_length=1), Limit(MAX_STOPS)] = Field(
        description="A `TourCustomer` for each stop, in visiting order."
    )
    dump_sites: Annotated[tuple[DumpSite, ...], Limit(MAX_DUMP_SITES)] = Field(
        default=(),
        description="A `DumpSite` for each place that can take what is left on the way home.",
    )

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
        for where, tank in tanks.items():
            self.check_on_grid(f"{where}.capacity", tank.capacity, MAX_TANK_STEPS)
            tank.level.check(f"{where}.level", self, tank.capacity)
            if isinstance(tank, TourCustomer):
                self.check_on_grid(f"{where}.minimum_delivery", tank.minimum_delivery)
            for cost in ("visit_cost", "detour_cost"):
                if getattr(tank, cost, 0) is None and not self.has_roads:
                    cure = "Give it, or give travel_costs, distances or a depot and coordinates."
                    raise ValueError(f"{where}.{cost}: is missing. {cure}")
        if min(self.visit_costs()) < 0:
            raise ValueError("travel_costs: the route is too short to share out. Give visit_cost.")
        return self

    def visit_costs(self) -> list[float]:
        """Return the visit cost F of each customer, and then of each dump site.

        A cost that was not given is derived from the roads, by §3.1.2 of Berman and Larson.
        """
        given = [tank.visit_cost for tank in (*self.customers, *self.dump_sites)]
        if None not in given:
            return [cost or 0.0 for cost in given]
        derived = travel_shares(self.travel(), len(self.customers)) + self.time_charge
        return [float(derived[at]) if cost is None else cost for at, cost in enumerate(given)]

    def detour_costs(self) -> list[float]:
        """Return the detour cost CD of each dump site.

        A cost that was not given is derived from the roads, by §5.2 of Berman and Larson.
        """
        given = [site.detour_cost for site in self.dump_sites]
        if None not in given:
            return [cost or 0.0 for cost in given]
        derived = detour_costs(self.travel(), len(self.customers)) + self.time_charge
        return [float(derived[at]) if cost is None else cost for at, cost in enumerate(given)]

    def with_customer(self, index: int, **changes: object) -> Self:
        """Return a copy in which the customer at `index`, counted from 0, has new field values."""
        customers = list(self.customers)
        customers[index] = customers[index].replace(**changes)
        return self.replace(customers=customers)

    def reordered(self, order: Sequence[int]) -> Self:
        """Return a copy in which the same customers are visited in another order.

        `order` lists the customers by their present positions, counted from 0. Visit costs are
        yearly averages, so they stay as they are. Detours start from the new last stop.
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
        """Return each customer's name, or a label such as "Stop 2" if it has none."""
        return [customer.name or f"Stop {at + 1}" for at, customer in enumerate(self.customers)]

    def summary(self) -> str:
        dumps = f", {counted(len(self.dump_sites), 'dump site')}" if self.dump_sites else ""
        return counted(len(self.customers), "stop") + dumps
