"""A large fleet's day, through the compiled kernel. Nothing is loaded until the first day."""

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.kernel.loading import load_kernel
from irp_gym.many_tanks.routing.kernel.tables import unpack_routes
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Routes
from irp_gym.many_tanks.routing.quick import QuickRouter


class CompiledDay:
    """The compiled form of `FleetModel`'s methods of the same names."""

    def __init__(self, router: QuickRouter, tanks: TankCosts) -> None:
        self._router, self._tanks = router, tanks
        of_tanks = len(ROUTE_COSTS) + np.arange(len(tanks.table))
        self._kinds = np.append(router.cost_columns, of_tanks)

    def run_days(
        self, levels: IntArray, requests: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[FloatArray]]:
        delivered, left, costs, _ = load_kernel().run_days(
            self._router.roads, self._tanks, levels, requests, usage, False
        )
        return delivered, left, list(costs.T[self._kinds])

    def run_day(
        self, levels: IntArray, requests: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[float], Routes]:
        delivered, left, costs, routes = load_kernel().run_days(
            self._router.roads, self._tanks, levels[None], requests[None], usage[None], True
        )
        paid = costs.take(self._kinds).tolist()
        return delivered[0], left[0], paid, unpack_routes(routes[0].tolist())
