"""A large fleet's day, through the compiled kernel. Nothing is loaded until the first day."""

from irp_gym.fleet.kernel.loading import load_kernel
from irp_gym.fleet.kernel.tables import Tanks, unpack_routes
from irp_gym.fleet.network import Routes
from irp_gym.fleet.quick_routing import QuickRouter
from irp_gym.helpers.arrays import FloatArray, IntArray


class CompiledDay:
    """The compiled form of `FleetModel`'s methods of the same names."""

    def __init__(self, router: QuickRouter, tanks: Tanks) -> None:
        self._router, self._tanks = router, tanks

    def run_days(
        self, levels: IntArray, requests: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[FloatArray]]:
        delivered, left, costs, _ = load_kernel().run_days(
            self._router.roads, self._tanks, levels, requests, usage, False
        )
        return delivered, left, list(costs.T.copy())

    def run_day(
        self, levels: IntArray, requests: IntArray, usage: IntArray
    ) -> tuple[IntArray, IntArray, list[float], Routes]:
        delivered, left, costs, routes = load_kernel().run_days(
            self._router.roads, self._tanks, levels[None], requests[None], usage[None], True
        )
        return delivered[0], left[0], costs[0].tolist(), unpack_routes(routes[0].tolist())
