"""The search for the best deliveries, where a tank can run dry before its delivery arrives.

An itinerary's price is then no longer one number. It depends on the morning's levels at the
customers that it visits, and on the day type, and it is that of the order which is then best.
"""

import math
from functools import cached_property

import numpy as np

from baselines.fleet.exact.bellman import DeliverySearch
from baselines.fleet.exact.loads import Load
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import Costs, FloatArray, IntArray, chunks
from irp_gym.helpers.progress import report_progress
from irp_gym.many_tanks.routing.exact import CHUNK_CELLS
from irp_gym.many_tanks.routing.itineraries import Itinerary
from irp_gym.many_tanks.routing.timing.routers import TimedExactRouter


class TimedDeliverySearch(DeliverySearch):
    """The search on one `day_type`.

    A price has an axis for each customer, which has the length 1 if it is not visited. A full tank
    is never visited, so that level is left out.
    """

    _router: TimedExactRouter

    def __init__(self, model: FleetModel, router: TimedExactRouter, day_type: int = 0) -> None:
        self._model, self._day_type = model, day_type
        super().__init__(model, router)

    def _itineraries(self, visited: int) -> list[Itinerary]:
        return self._router.listing(visited).itineraries

    def _shape_for(self, visited: int) -> tuple[int, ...]:
        return tuple(size - 1 if visited >> at & 1 else 1 for at, size in enumerate(self.shape))

    @property
    def cells(self) -> tuple[int, int]:
        """How many numbers the prices hold, and about how many it takes to work them out."""
        mornings = {visited: math.prod(self._shape_for(visited)) for visited in self._ways}
        held = sum(len(ways) * mornings[visited] for visited, ways in self._ways.items())
        return held, sum(self._router.listing(each).cells * mornings[each] for each in mornings)

    @cached_property
    def prices(self) -> dict[tuple[Load, ...], Costs]:
        prices: dict[tuple[Load, ...], Costs] = {(): 0.0}
        for visited, ways in self._ways.items():
            if not (visited and ways):
                continue
            listing, shape = self._router.listing(visited), self._shape_for(visited)
            least = np.empty((len(ways), math.prod(shape)))
            for some in chunks(np.arange(least.shape[1]), max(CHUNK_CELLS // listing.cells, 1)):
                report_progress(visited / len(self._ways), "pricing every order of the visits")
                levels = np.stack(np.unravel_index(some, shape), axis=1)
                by_itinerary = listing.prices(self._model.mornings(levels, self._day_type))
                least[:, some] = [by_itinerary[able].min(axis=0) for able in ways.values()]
            prices |= dict(zip(ways, least.reshape(-1, *shape), strict=True))
        return prices

    def _driving(self, deliveries: IntArray) -> FloatArray:
        mornings = self._model.mornings(self._levels, self._day_type)
        days = self._router.route(deliveries, mornings)
        return days.costs.sum(axis=0) + mornings.expected_cost(days.arrivals)
