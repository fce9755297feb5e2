"""Calling the search from Python. Importing this module compiles it, or loads it from the cache."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from irp_gym.core import routes as core_routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import announcing, compiled, plain_integers, source_digest
from irp_gym.helpers.threads import claim, share_work
from irp_gym.many_tanks.routing import moves
from irp_gym.many_tanks.routing.kernel import trips
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Network
from irp_gym.many_tanks.routing.search.day import route_day

_TANKS_FOR_A_THREAD = 300  # Over all of a batch's days. With fewer, waking one is not worth it.
_NOTICE = "Compiling the search for routes. This takes about 30 seconds"


def _entry_point(sources: str) -> Callable[..., None]:
    """Numba's cache misses changes in other files, so the closure has a digest of the `sources`."""

    @compiled(nogil=True)
    def run_days(
        fleet: Fleet,
        requests: IntArray,
        urgency: FloatArray,
        start: IntArray,
        amounts: IntArray,
        costs: FloatArray,
        routes: IntArray,
        types: IntArray,
        claimed: IntArray,
    ) -> None:
        """Fill in the rows of one day at a time, until all are `claimed` by some thread."""
        _ = sources
        while True:
            at = claim(claimed, 1)
            if at >= len(requests):
                return
            found = amounts[at], costs[at], routes[at], types[at]
            route_day(fleet, requests[at], urgency[at], start[at], *found)

    return run_days


_run_days = _entry_point(
    source_digest(
        [*Path(__file__).parent.glob("*.py"), *moves.SOURCES, trips.__file__, core_routes.__file__]
    )
)


def run_days(
    fleet: Fleet, requests: IntArray, urgency: FloatArray, amounts: IntArray, routes: IntArray
) -> tuple[IntArray, FloatArray, IntArray, IntArray]:
    """Improve on some `routes` that deliver these `amounts`. Every array has a row for each day.

    A customer is the more urgent, the lower its number in `urgency` is.
    Returns the new amounts, the `ROUTE_COSTS`, the routes, and the type that drives each.
    """
    days, customers = shape = requests.shape
    if not shape == urgency.shape == amounts.shape or customers != fleet.customers:
        raise ValueError(f"expected {fleet.customers} requests and urgencies in each row.")
    given = plain_integers(requests), np.array(urgency, float, order="C"), plain_integers(routes)
    found = (
        np.array(amounts, np.int64, order="C"),
        np.zeros((days, len(ROUTE_COSTS))),
        np.zeros((days, 3 * customers), np.int64),  # A reload before each stop, and an end after.
        np.zeros((days, min(fleet.vehicles, customers)), np.int64),
    )
    work = partial(_run_days, fleet, *given, *found, np.zeros(1, np.int64))
    if (threads := min(days, requests.size // _TANKS_FOR_A_THREAD)) > 1:
        share_work(work, threads)
    else:
        work()
    return found


def _compile() -> None:
    """Route a day without requests, so that all the waiting happens here and is announced."""
    fleet, nothing = Fleet.of(Network(np.zeros((2, 2)), 1, 1, 1)), np.zeros((1, 1), np.int64)
    with announcing(_NOTICE, _run_days):
        run_days(fleet, nothing, np.zeros((1, 1)), nothing, nothing)


_compile()
