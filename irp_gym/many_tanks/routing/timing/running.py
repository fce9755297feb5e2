"""Calling the search from Python. Importing this module compiles it, or loads it from the cache."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from irp_gym.core import routes as core_routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import announcing, compiled, plain_integers, source_digest
from irp_gym.helpers.threads import claim, share_work
from irp_gym.many_tanks import waiting
from irp_gym.many_tanks.routing import moves
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Network
from irp_gym.many_tanks.routing.quick import PackedDays
from irp_gym.many_tanks.routing.timing.annealing import reorder_day
from irp_gym.many_tanks.routing.timing.pricing import Today
from irp_gym.many_tanks.waiting import Mornings, WaitingCosts

_NOTICE = "Compiling the search for routes that come in time. This takes about 15 seconds"


def _entry_point(sources: str) -> Callable[..., None]:
    """Numba's cache misses changes in other files, so the closure has a digest of the `sources`."""

    @compiled(nogil=True)
    def reorder_days(
        fleet: Fleet,
        mornings: Mornings,
        amounts: IntArray,
        routes: IntArray,
        types: IntArray,
        costs: FloatArray,
        arrivals: FloatArray,
        claimed: IntArray,
    ) -> None:
        """Work on one day at a time, until all are `claimed` by some thread."""
        _ = sources
        while True:
            at = claim(claimed, 1)
            if at >= len(amounts):
                return
            day_type, levels = mornings.day_types[at], mornings.levels[at]
            today = Today(fleet, mornings.waiting, day_type, levels, amounts[at])
            reorder_day(today, routes[at], types[at], costs[at], arrivals[at])

    return reorder_days


_reorder_days = _entry_point(
    source_digest(
        [
            *Path(__file__).parent.glob("*.py"),
            *moves.SOURCES,
            waiting.__file__,
            core_routes.__file__,
        ]
    )
)


def reorder_days(
    fleet: Fleet, mornings: Mornings, days: PackedDays
) -> tuple[FloatArray, FloatArray]:
    """Improve the `days`' routes in place. Return their `ROUTE_COSTS` and times of arrival."""
    count, customers = shape = days.delivered.shape
    if mornings.levels.shape != shape or customers != fleet.customers:
        raise ValueError(f"expected {fleet.customers} levels and deliveries in each row.")
    # An observation may have been tampered with, and compiled code checks no index.
    levels, day_types = mornings.levels.clip(0), mornings.day_types % len(mornings.waiting.starts)
    mornings = Mornings(mornings.waiting, plain_integers(levels), plain_integers(day_types))
    found = np.zeros((count, len(ROUTE_COSTS))), np.zeros(shape)
    given = plain_integers(days.delivered), days.routes, days.vehicle_types
    work = partial(_reorder_days, fleet, mornings, *given, *found, np.zeros(1, np.int64))
    if count > 1:
        share_work(work, count)
    else:
        work()
    return found


def _compile() -> None:
    """Work on a day without routes, so that all the waiting happens here and is announced."""
    fleet, nothing = Fleet.of(Network(np.zeros((2, 2)), 1, 1, 1)), np.zeros((1, 1), np.int64)
    costs = WaitingCosts(1.0, np.zeros(1), np.zeros(1)).with_usage([[np.ones(1)]])
    with announcing(_NOTICE, _reorder_days):
        days = PackedDays(nothing, np.zeros(0), nothing, nothing)
        reorder_days(fleet, Mornings(costs, nothing, nothing[0]), days)


_compile()
