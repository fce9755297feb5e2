"""The tour's costs and transitions (Berman and Larson, Equations 2 to 6 and 9).

Amounts are whole grid steps. A state is `(stops done, load, level)`; the level is 0 where there
is no gauge, and after the last stop.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np

from irp_gym.core.model import Model, check_switches, is_continuous, to_steps
from irp_gym.core.service import row_of_counts
from irp_gym.errors import InputError, check_choice
from irp_gym.helpers.arrays import Costs, FloatArray, IntArray, Steps, stack_columns
from irp_gym.tour.features import FEATURES
from irp_gym.tour.instance import TourInstance
from irp_gym.tour.stops import Dump, Stop

HOME = -1
"""The detour that is none: straight back to the depot."""

Extreme: TypeAlias = Callable[[Any, Any], Any]
"""The lesser or the greater of two: `min` and `max`, or NumPy's for arrays."""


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
        check_choice("value for features", features, ("basic", *FEATURES))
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
        self.dumps = [Dump.of(site, cost, detour, unit) for site, cost, detour in sites]
        # One entry more than there are stops, for the state after the last.
        self.capacities = np.array([stop.capacity for stop in self.stops] + [1])
        self.minimums = np.array([stop.minimum for stop in self.stops] + [0])
        largest = largest_offer or min(self.full, int(self.capacities.max()))
        self.lowest, self.highest = np.array([-largest if pump_back else 0]), np.array([largest])
        self.route = FEATURES[features](self) if features in FEATURES else None
        gauged = [int(self.capacities.max())] if gauge else []
        self.resolution = (self.full, *gauged, self.horizon)  # An entry for each basic feature.
        self.observation_size = len(self.resolution) + (self.route.SIZE if self.route else 0)

    @overload
    def serve(
        self, stop: Stop, load: int, level: int, offer: int, least: Extreme, most: Extreme
    ) -> tuple[int, float]: ...
    @overload
    def serve(
        self, stop: Stop, load: Steps, level: Steps, offer: Steps
    ) -> tuple[IntArray, FloatArray]: ...
    def serve(
        self,
        stop: Stop,
        load: Steps,
        level: Steps,
        offer: Steps,
        least: Extreme = np.minimum,
        most: Extreme = np.maximum,
    ) -> tuple[Steps, Costs]:
        """What the hose delivers, and the shortfall cost (Equation 4).

        For plain integers, `least=min, most=max` is much quicker.
        """
        room = stop.capacity - level
        floor: Steps = stop.minimum
        if self.pump_back and not floor:
            floor = -least(level, self.full - load)
        delivered = least(most(offer, floor), least(load, room))
        return delivered, stop.rate * (room - delivered)

    @overload
    def home_costs(self, dump: Dump | None, load: int, dumped: int) -> tuple[float, float]: ...
    @overload
    def home_costs(
        self, dump: Dump | None, load: IntArray, dumped: Steps | FloatArray
    ) -> tuple[FloatArray, Costs]: ...
    def home_costs(
        self, dump: Dump | None, load: Steps, dumped: Steps | FloatArray
    ) -> tuple[Costs, Costs]:
        """The return cost (Equation 6), and the detour's cost less its credit (Equation 9)."""
        detour = 0.0 if dump is None else dump.detour_cost - dump.rate * dumped
        return self.return_rate * (load - dumped), detour

    @cached_property
    def way_home(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """For each final load: Equation 9's detour, and its expected return and dump costs."""
        loads = np.arange(self.full + 1)
        detours = np.full(len(loads), HOME)
        returned, dumped = self.home_costs(None, loads, 0)[0], np.zeros(len(loads))
        for index, dump in enumerate(self.dumps):
            new_return, new_dump = np.array(
                self.home_costs(dump, loads, dump.expected_intake(loads))
            )
            better = new_return + new_dump < returned + dumped
            detours[better] = index
            returned[better], dumped[better] = new_return[better], new_dump[better]
        return detours, returned, dumped

    def drive_home(self, loads: IntArray, draws: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The return and dump costs, with the dump site's level sampled from uniform `draws`."""
        returned, dumped = self.home_costs(None, loads, 0)[0], np.zeros(len(loads))
        for index, dump in enumerate(self.dumps):
            goes = self.way_home[0][loads] == index
            intake = np.minimum(loads[goes], dump.capacity - dump.level.sample(draws[goes]))
            returned[goes], dumped[goes] = self.home_costs(dump, loads[goes], intake)
        return returned, dumped

    def basic_features(
        self, done: Steps, load: Steps, level: Steps, capacity: Steps
    ) -> tuple[float | FloatArray, ...]:
        """The numbers of the basic observation."""
        if self.gauge:
            return load / self.full, level / capacity, done / len(self.stops)
        return load / self.full, done / len(self.stops)

    def counts(self, room: Steps | Costs, delivered: Steps | Costs, stops: int = 1) -> FloatArray:
        """The `COUNTS` of some stops. What a customer needs is the room in its tank."""
        needed, given = np.array([room, delivered], dtype=float) * self.instance.unit
        visits = np.full(needed.shape, stops)
        return row_of_counts(usage=needed, unmet=needed - given, delivered=given, visits=visits)

    def levels_seen(self, stop: Stop) -> tuple[IntArray, FloatArray]:
        """The levels that a state can hold at a stop, and their probabilities."""
        if not self.gauge:
            return np.zeros(1, int), np.ones(1)
        return stop.level.support, stop.level.pmf[stop.level.support]

    def dearest_stockout(self) -> float:
        return max(float(stop.lateness.max()) + stop.rate * stop.capacity for stop in self.stops)

    def observe(self, states: IntArray) -> FloatArray:
        return self.observe_parts(*states.T)

    def observe_parts(self, done: Steps, load: IntArray, level: IntArray) -> FloatArray:
        """`observe`, for columns of shape (states,). `done` may be one number for them all."""
        observations = np.empty((len(load), self.observation_size), np.float32)
        basic = self.basic_features(done, load, level, self.capacities[done])
        for column, values in enumerate(basic):
            observations[:, column] = values
        if self.route:
            self.route.fill(observations[:, len(basic) :], done, load)
        return observations

    def states_of(self, observations: FloatArray) -> IntArray:
        done = to_steps(observations[:, 2 if self.gauge else 1], len(self.stops))
        level = to_steps(observations[:, 1], self.capacities[done] if self.gauge else 0)
        return np.stack([done, to_steps(observations[:, 0], self.full), level], axis=1)

    def offer_range(self, states: IntArray) -> tuple[IntArray, IntArray]:
        done, load, level = states.T
        high = np.minimum(load, self.capacities[done] - level)
        low = np.minimum(self.minimums[done], high)
        if self.pump_back:
            low = np.where(self.minimums[done] > 0, low, -np.minimum(level, self.full - load))
        return low[:, None], high[:, None]

    def state_shape(self) -> tuple[int, ...]:
        levels = int(self.capacities.max()) + 1 if self.gauge else 1
        return self.horizon + 1, self.full + 1, levels

    def greatest_starts(self, states: IntArray) -> IntArray:
        capacities = self.capacities.take(states[:, 0], mode="clip")
        return stack_columns(self.horizon - 1, self.full, capacities * self.gauge)

    def span(self, states: IntArray) -> tuple[IntArray, IntArray]:
        capacity = self.capacities[states[:, :1]]
        lowest = -capacity if self.pump_back else np.zeros_like(capacity)
        return lowest, capacity

    def describe(self, states: IntArray) -> dict[str, IntArray | FloatArray]:
        unit = self.instance.unit
        columns: dict[str, IntArray | FloatArray] = {"stop": states[:, 0] + 1}
        columns["load"] = states[:, 1] * unit
        return columns | {"level": states[:, 2] * unit} if self.gauge else columns

    def layout(self) -> dict[str, Any]:
        return {
            "tanker size in grid steps": self.full,
            "tank sizes in grid steps": self.capacities[:-1].tolist(),
        }
