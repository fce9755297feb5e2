"""Calling the kernel from Python. Importing this module compiles it, or loads it from the cache."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from irp_gym.core import routes as core_routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import announcing, compiled, plain_integers, source_digest
from irp_gym.helpers.threads import claim, share_work
from irp_gym.many_tanks import costs as tank_costs
from irp_gym.many_tanks.costs import TankCosts
from irp_gym.many_tanks.routing.kernel import day
from irp_gym.many_tanks.routing.kernel.tables import CompiledDays, Roads, UsageTable
from irp_gym.many_tanks.routing.network import ROUTE_COSTS, Network

# A batch gets a thread for each so many tanks, over all its copies. With fewer, waking a thread
# takes longer than it saves.
_TANKS_FOR_A_THREAD = 3_000
_COPIES_A_CLAIM = 4  # Larger claims mean less contention, but leave one thread idle at the end.
_NOTICE = "Compiling the routing for large fleets. This takes about 20 seconds"


def _entry_points(sources: str) -> tuple[Callable[..., None], Callable[..., None]]:
    """The two cached functions.

    Numba's cache notices a change in a function's own file or in its closure, but not in the files
    of the functions that it calls. So each keeps the digest of all the `sources` in its closure.
    """

    @compiled(nogil=True)
    def run_days(
        roads: Roads,
        tanks: TankCosts,
        levels: IntArray,
        offers: IntArray,
        usage: IntArray,
        delivered: IntArray,
        left: IntArray,
        costs: FloatArray,
        routes: IntArray,
        claimed: IntArray,
    ) -> None:
        """Fill in the rows of a few copies at a time, until all are `claimed` by some thread."""
        _ = sources
        work = day.new_workspace(levels.shape[1])
        while True:
            first = claim(claimed, _COPIES_A_CLAIM)
            if first >= len(levels):
                return
            for at in range(first, min(first + _COPIES_A_CLAIM, len(levels))):
                used = day.dispatch(roads, tanks, levels[at], offers[at], delivered[at], work)
                day.drive(roads, work.trips, used, routes[at : at + 1], costs[at])
                at_tanks = costs[at, len(ROUTE_COSTS) :]
                day.use(tanks, levels[at], delivered[at], usage[at], left[at], at_tanks)

    @compiled(nogil=True)
    def sample_usage(table: UsageTable, draws: FloatArray, usage: IntArray) -> None:
        _ = sources
        day.sample_usage(table, draws, usage)

    return run_days, sample_usage


_run_days, _sample_usage = _entry_points(
    source_digest([*Path(__file__).parent.glob("*.py"), core_routes.__file__, tank_costs.__file__])
)


def run_days(
    roads: Roads,
    tanks: TankCosts,
    levels: IntArray,
    offers: IntArray,
    usage: IntArray,
    with_routes: bool,
) -> CompiledDays:
    """One day of each copy. The three arrays given have the shape (copies, customers).

    Returns the deliveries and the levels at nightfall in that shape, the costs as (copies, kinds),
    and a row of routes for each copy, or no rows unless `with_routes` is set. The kinds are all the
    `ROUTE_COSTS`, and then the tanks'.
    """
    copies, customers = shape = levels.shape
    if not shape == offers.shape == usage.shape or customers != len(tanks.capacities):
        raise ValueError(f"expected {len(tanks.capacities)} levels, offers and usages in each row.")
    given = plain_integers(levels), plain_integers(offers), plain_integers(usage)
    found = (
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        np.empty((copies, len(ROUTE_COSTS) + len(tanks.table))),
        np.zeros((copies if with_routes else 0, 2 * customers), np.int64),
    )
    arguments = (roads, tanks, *given, *found, np.zeros(1, np.int64))
    if (threads := min(copies // _COPIES_A_CLAIM, levels.size // _TANKS_FOR_A_THREAD)) > 1:
        share_work(partial(_run_days, *arguments), threads)
    else:
        _run_days(*arguments)
    return found


def sample_usage(table: UsageTable, draws: FloatArray) -> IntArray:
    """The usage, of shape (copies, customers), for uniform `draws` of the transposed shape."""
    usage = np.empty(draws.shape[::-1], np.int64)
    _sample_usage(table, np.ascontiguousarray(draws), usage)
    return usage


def _compile() -> None:
    """Run a day of one customer, so that all the waiting happens here and is announced."""
    one = np.ones((1, 1), np.int64)
    roads, tanks = Roads.of(Network(np.zeros((2, 2)), 1, 1, 1)), TankCosts.free(one[0])
    with announcing(_NOTICE, _run_days):
        run_days(roads, tanks, one, one, one, False)
        sample_usage(UsageTable(np.ones(1), np.arange(2, dtype=np.int64)), np.zeros((1, 1)))


_compile()
