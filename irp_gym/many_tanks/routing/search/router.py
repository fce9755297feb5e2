"""The search router, as the models call it. Numba is loaded when the first route is asked for."""

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.kernel.loading import load_compiled
from irp_gym.many_tanks.routing.kernel.tables import unpack_routes
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.network import Network, Routes
from irp_gym.many_tanks.routing.quick import PackedDays, QuickRouter


class SearchRouter(QuickRouter):
    """It begins with the savings' routes if the vehicles are alike, and never does worse."""

    name = "search"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._fleet: Fleet | None = None

    @property
    def fleet(self) -> Fleet:
        """Built at first use, as the `roads` are."""
        if self._fleet is None:
            self._fleet = Fleet.of(self.network)
        return self._fleet

    def pack(
        self, tanks: TankCosts, levels: IntArray, offers: IntArray, with_routes: bool = True
    ) -> PackedDays:
        requests, urgency = np.minimum(offers, tanks.capacities - levels), levels / tanks.capacities
        if self.network.is_mixed:
            amounts, start = np.zeros_like(requests), requests[:, :0]
        else:
            amounts, _, start, _ = super().pack(
                tanks, levels, self._within_supply(requests, urgency)
            )
        search = load_compiled("irp_gym.many_tanks.routing.search.running")
        amounts, costs, routes, types = search.run_days(
            self.fleet, requests, urgency, amounts, start
        )
        return PackedDays(amounts, costs.T[self.cost_columns], routes, types)

    def _within_supply(self, requests: IntArray, urgency: FloatArray) -> IntArray:
        """What is left of the requests if the supply goes to the most urgent customers first."""
        if (supply := self.network.supply) == np.inf:
            return requests
        order, cut = urgency.argsort(axis=1, kind="stable"), np.empty_like(requests)
        in_order = np.take_along_axis(np.minimum(requests, self.network.capacity), order, axis=1)
        so_far = np.minimum(in_order.cumsum(axis=1), int(supply))
        np.put_along_axis(cut, order, np.diff(so_far, axis=1, prepend=0), axis=1)
        return cut

    def unpack(self, days: PackedDays, day: int) -> Routes:
        types, routes = days.vehicle_types[day].tolist(), unpack_routes(days.routes[day].tolist())
        return self.network.typed_routes(zip(types, routes, strict=False))
