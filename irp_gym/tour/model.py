"""The tour's costs and transitions (Berman and Larson, Equations 2 to 6 and 9).

Amounts are whole grid steps. A state is `(stops done, load, level)`; the level is 0 where there
is no gauge, and after the last stop.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irp_gym.arrays import Amount, Array
from irp_gym.errors import InputError, check_choice
from irp_gym.laws import GridLaw
from irp_gym.model import Model, check_switches, is_continuous, to_steps
from irp_gym.tour.features import RouteFeatures
from irp_gym.tour.instance import DumpSite, TourCustomer, TourInstance

HOME = -1
"""The detour that is none: straight back to the depot."""


@dataclass(frozen=True)
class Stop:
    """A customer on the grid. `lateness` and `earliness` hold the cost of each level."""

    capacity: int
    level: GridLaw
    rate: float  # CE: the cost of each step left unfilled.
    lateness: Array
    earliness: Array
    minimum: int

    @classmethod
    def of(cls, customer: TourCustomer, visit_cost: float, unit: float) -> "Stop":
        capacity, level, rate = _on_grid(customer, visit_cost, unit)
        refill, levels = capacity * customer.refill_point, np.arange(capacity + 1)
        if customer.lateness_curve is not None:
            late = np.interp(levels / capacity, *np.transpose(customer.lateness_curve))
        else:
            late = (np.maximum(refill - levels, 0) / (refill or 1)) ** customer.lateness_exponent
        return cls(
            capacity,
            level,
            rate,
            lateness=customer.stockout_cost * late,  # Equation 2
            earliness=rate * np.maximum(levels - refill, 0),  # Equation 3
            minimum=capacity if customer.must_fill else round(customer.minimum_delivery / unit),
        )

    @property
    def timing_cost(self) -> float:
        """Expected lateness plus earliness, which no action can change."""
        return float(self.level.pmf @ (self.lateness + self.earliness))


@dataclass(frozen=True)
class Dump:
    """A dump site on the grid."""

    capacity: int
    level: GridLaw
    rate: float
    detour_cost: float

    def expected_intake(self, loads: Array) -> Array:
        """E[min(load, room)] for each load."""
        has_room_for = self.level.cdf[-2::-1]  # P(room >= 1), P(room >= 2), ...
        return np.concatenate([[0], np.cumsum(has_room_for)])[np.minimum(loads, self.capacity)]


def _on_grid(
    tank: TourCustomer | DumpSite, visit_cost: float, unit: float
) -> tuple[int, GridLaw, float]:
    capacity = round(tank.capacity / unit)
    level = GridLaw(tank.level.on_grid(unit, tank.capacity))
    return capacity, level, visit_cost / (capacity * (1 - tank.refill_point))


class TourModel(Model):
    """A tour on its grid."""

    cost_kinds = ("lateness", "earliness", "shortfall", "return", "dump")
    timing_kinds = ("lateness", "earliness")
    instance: TourInstance

    def __init__(
        self,
        instance: TourInstance,
        largest_offer: int | None = None,
        *,
        gauge: bool = True,
        pump_back: bool = False,
        actions: str = "discrete",
        features: str = "basic",
    ) -> None:
        check_switches(gauge=gauge, pump_back=pump_back)
        check_choice("value for features", features, ("basic", "route"))
        if pump_back and not gauge:
            raise InputError("pump_back needs the gauge: the driver must know what there is.")
        self.instance, self.gauge, self.pump_back = instance, gauge, pump_back
        self.options = {
            "gauge": gauge,
            "pump_back": pump_back,
            "actions": actions,
            "features": features,
        }
        self.continuous = is_continuous(actions)
        self.full = instance.steps(instance.tanker_capacity)
        self.return_rate = instance.tour_cost / self.full
        costs, unit = instance.visit_costs(), instance.unit
        self.stops = [Stop.of(c, costs[at], unit) for at, c in enumerate(instance.customers)]
        self.horizon = len(self.stops)
        sites = zip(
            instance.dump_sites, costs[len(self.stops) :], instance.detour_costs(), strict=True
        )
        self.dumps = [Dump(*_on_grid(site, cost, unit), detour) for site, cost, detour in sites]
        # One entry more than there are stops, for the state after the last.
        self.capacities = np.array([stop.capacity for stop in self.stops] + [1])
        self.minimums = np.array([stop.minimum for stop in self.stops] + [0])
        largest = largest_offer or min(self.full, int(self.capacities.max()))
        self.lowest, self.highest = np.array([-largest if pump_back else 0]), np.array([largest])
        self.route = RouteFeatures(self) if features == "route" else None
        self.resolution = (self.full, *[int(self.capacities.max())] * gauge, self.horizon)
        self.observation_size = 2 + gauge + (RouteFeatures.SIZE if self.route else 0)

    def serve(
        self,
        stop: Stop,
        load: Amount,
        level: Amount,
        offer: Amount,
        least: Callable[..., Amount] = np.minimum,
        most: Callable[..., Amount] = np.maximum,
    ) -> tuple[Amount, Amount]:
        """What the hose delivers, and the shortfall cost (Equation 4).

        For plain integers, `least=min, most=max` is much quicker.
        """
        room = stop.capacity - level
        floor = stop.minimum
        if self.pump_back and not floor:
            floor = -least(level, self.full - load)
        delivered = least(most(offer, floor), least(load, room))
        return delivered, stop.rate * (room - delivered)

    def home_costs(self, dump: Dump | None, load: Amount, dumped: Amount) -> tuple[Amount, Amount]:
        """The return cost (Equation 6), and the detour's cost less its credit (Equation 9)."""
        detour = 0.0 if dump is None else dump.detour_cost - dump.rate * dumped
        return self.return_rate * (load - dumped), detour

    @cached_property
    def way_home(self) -> tuple[Array, Array, Array]:
        """For each final load: Equation 9's detour, and its expected return and dump costs."""
        loads = np.arange(self.full + 1)
        detours = np.full(len(loads), HOME)
        returned, dumped = self.home_costs(None, loads, 0)[0], np.zeros(len(loads))
        for index, dump in enumerate(self.dumps):
            new_return, new_dump = self.home_costs(dump, loads, dump.expected_intake(loads))
            better = new_return + new_dump < returned + dumped
            detours[better] = index
            returned[better], dumped[better] = new_return[better], new_dump[better]
        return detours, returned, dumped

    def drive_home(self, loads: Array, draws: Array) -> tuple[Array, Array]:
        """The return and dump costs, with the dump site's level sampled from uniform `draws`."""
        returned, dumped = self.home_costs(None, loads, 0)[0], np.zeros(len(loads))
        for index, dump in enumerate(self.dumps):
            goes = self.way_home[0][loads] == index
            intake = np.minimum(loads[goes], dump.capacity - dump.level.sample(draws[goes]))
            returned[goes], dumped[goes] = self.home_costs(dump, loads[goes], intake)
        return returned, dumped

    def basic_features(self, done: Amount, load: Amount, level: Amount, capacity: Amount) -> Any:
        """The numbers of the basic observation."""
        if self.gauge:
            return load / self.full, level / capacity, done / len(self.stops)
        return load / self.full, done / len(self.stops)

    def observe(self, states: Array) -> Array:
        return self.observe_parts(*states.T)

    def observe_parts(self, done: Amount, load: Array, level: Array) -> Array:
        """`observe`, for states given by column. `done` may be one number for them all."""
        observations = np.empty((len(load), self.observation_size), np.float32)
        basic = self.basic_features(done, load, level, self.capacities[done])
        for column, values in enumerate(basic):
            observations[:, column] = values
        if self.route:
            self.route.fill(observations[:, len(basic) :], done, load)
        return observations

    def states_of(self, observations: Array) -> Array:
        done = to_steps(observations[:, 1 + self.gauge], len(self.stops))
        level = to_steps(observations[:, 1], self.capacities[done] * self.gauge)
        return np.stack([done, to_steps(observations[:, 0], self.full), level], axis=1)

    def offer_range(self, states: Array) -> tuple[Array, Array]:
        done, load, level = states.T
        high = np.minimum(load, self.capacities[done] - level)
        low = np.minimum(self.minimums[done], high)
        if self.pump_back:
            low = np.where(self.minimums[done] > 0, low, -np.minimum(level, self.full - load))
        return low[:, None], high[:, None]

    def state_shape(self) -> tuple[int, ...]:
        return self.horizon + 1, self.full + 1, int(self.capacities.max()) * self.gauge + 1

    def span(self, states: Array) -> tuple[Array, Array]:
        capacity = self.capacities[states[:, :1]]
        return -capacity * self.pump_back, capacity

    def describe(self, states: Array) -> dict[str, Array]:
        unit = self.instance.unit
        columns = {"stop": states[:, 0] + 1, "load": states[:, 1] * unit}
        return columns | {"level": states[:, 2] * unit} if self.gauge else columns

    def layout(self) -> dict[str, Any]:
        return {
            "tanker size in grid steps": self.full,
            "tank sizes in grid steps": self.capacities[:-1].tolist(),
        }
