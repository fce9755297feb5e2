"""Many fleets at once."""

from collections.abc import Sequence

import numpy as np

from irp_gym.core.service import Service
from irp_gym.core.vector import GymnasiumVectorEnv, Outcome
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.env import BaseFleetBatch, BaseFleetVectorEnv
from irp_gym.many_tanks.routing.network import Routes

_COPIES_COUNTED = 16


class FleetBatch(BaseFleetBatch):
    """Copies of one fleet, each with its own usage. `info` leaves out the routes."""

    model: FleetModel

    def start_in(self, states: IntArray) -> None:
        super().start_in(states)
        self._own: dict[int, tuple[Routes, IntArray]] = {}  # Own routes, and what they deliver.

    def take_routes(self, routes: Sequence[Routes | None], offers: IntArray) -> None:
        model, checked = self.model, {}
        for copy, own in enumerate(routes):
            if own is not None:
                day_type, levels = model.parts_of(self.states[copy])
                driven = model.with_vehicles(own, levels, offers[copy])
                delivered = model.deliver_by(driven, levels, offers[copy], int(day_type))
                checked[copy] = driven, delivered
        self._own = checked

    def step(self, offers: IntArray) -> Outcome:
        model, unit = self.model, float(self.model.instance.unit)
        usage = model.draw_usage(self.rng, self.days_done, self.size, self.day_types)
        mornings = model.tanks_of(self.states)
        if model.waiting:
            days = model.drive(mornings, offers, self.day_types)
            delivered, levels, costs = model.finish_days(mornings, days, usage)
            self.arrivals = days.arrivals
        else:
            delivered, levels, costs = model.run_days(mornings, offers, usage, self.day_types)
        for copy, (routes, amounts) in self._own.items():
            delivered[copy], morning = amounts, mornings[copy]
            levels[copy], paid = model.finish_day(morning + amounts, routes, usage[copy], morning)
            for kind, cost in zip(costs, paid, strict=True):
                kind[copy] = cost
            if self.arrivals is not None:
                self.arrivals[copy] = model.network.arrivals(routes)
        self._last_day = self.day_types, mornings, offers, usage, self._own
        self.delivered, self._own = delivered, {}
        self.start_next_day()
        self.states = model.states_on(self.day_types, levels)
        facts: dict[str, FloatArray] = {
            "delivered": model.in_slots(delivered) * unit,
            "usage": model.in_slots(usage) * unit,
        }
        if self.arrivals is not None:
            facts["arrivals"] = model.in_slots(self.arrivals, empty=np.inf)
        by_kind = dict(zip(model.cost_kinds, costs, strict=True))
        return Outcome(by_kind, facts, truncated=self.days_done == model.horizon)

    def service(self) -> Service:
        assert self.delivered is not None
        (_, mornings, _, usage, own), visited = self._last_day, self.delivered > 0
        for copy, (routes, _) in own.items():
            visited[copy] = self.model.network.calls(routes)
        return self.model.service(mornings, self.delivered, usage, visited, self.arrivals)

    def last_counts(self) -> FloatArray:
        """A step keeps no routes, so those of a few copies are found again."""
        model, few = self.model, slice(_COPIES_COUNTED)
        day_types, mornings, offers, *_ = self._last_day
        day_types = np.broadcast_to(day_types, self.size)[few]
        routes = model.routes_for(mornings[few], offers[few], day_types)
        vehicles, distance = np.transpose(list(map(model.vehicles_and_distance, routes)))
        service = Service._make(each[few] for each in self.service())
        return service.counts(vehicles=vehicles, distance=distance)


class FleetVectorEnv(BaseFleetVectorEnv, GymnasiumVectorEnv):
    """`Fleet-v0` for `gym.make_vec`."""

    env_class = FleetEnv
    batch_class = FleetBatch
