"""Many fleets at once."""

from collections.abc import Sequence

import numpy as np

from irp_gym.core.vector import Batch, GymnasiumVectorEnv, Outcome
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.env import BaseFleetVectorEnv
from irp_gym.many_tanks.routing.network import Routes


class FleetBatch(Batch):
    """Copies of one fleet, each with its own usage. `info` leaves out the routes."""

    model: FleetModel

    def start(self) -> None:
        self._day, self.states = 0, np.tile(self.model.first_state, (self.size, 1))
        self._own: dict[int, tuple[Routes, IntArray]] = {}  # Own routes, and what they deliver.

    def take_routes(self, routes: Sequence[Routes | None], offers: IntArray) -> None:
        model, checked = self.model, {}
        for copy, (own, levels) in enumerate(zip(routes, model.tanks_of(self.states), strict=True)):
            if own is not None:
                driven = model.with_vehicles(own, levels, offers[copy])
                checked[copy] = driven, model.deliver_by(driven, levels, offers[copy])
        self._own = checked

    def step(self, offers: IntArray) -> Outcome:
        model, unit = self.model, float(self.model.instance.unit)
        usage = model.draw_usage(self.rng, self._day, self.size)
        mornings = model.tanks_of(self.states)
        if model.waiting:
            days = model.drive(mornings, offers, self._day)
            delivered, levels, costs = model.finish_days(mornings, days, usage)
            self.arrivals = days.arrivals
        else:
            delivered, levels, costs = model.run_days(mornings, offers, usage)
        for copy, (routes, amounts) in self._own.items():
            delivered[copy], morning = amounts, mornings[copy]
            levels[copy], paid = model.finish_day(morning + amounts, routes, usage[copy], morning)
            for kind, cost in zip(costs, paid, strict=True):
                kind[copy] = cost
            if self.arrivals is not None:
                self.arrivals[copy] = model.network.arrivals(routes)
        self._day, self.delivered, self._own = self._day + 1, delivered, {}
        self.states = model.states_on(self._day, levels)
        facts: dict[str, FloatArray] = {
            "delivered": model.in_slots(delivered) * unit,
            "usage": model.in_slots(usage) * unit,
        }
        if self.arrivals is not None:
            facts["arrivals"] = model.in_slots(self.arrivals, empty=np.inf)
        by_kind = dict(zip(model.cost_kinds, costs, strict=True))
        return Outcome(by_kind, facts, truncated=self._day == model.horizon)


class FleetVectorEnv(BaseFleetVectorEnv, GymnasiumVectorEnv):
    """`Fleet-v0` for `gym.make_vec`."""

    env_class = FleetEnv
    batch_class = FleetBatch
