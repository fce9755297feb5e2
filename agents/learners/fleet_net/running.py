"""Calling the compiled search from Python. Importing this module compiles it, or loads it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from agents.learners.fleet_net.annealing import plan_day
from agents.learners.fleet_net.curves import Curves
from agents.learners.fleet_net.day import DAY, Rules
from irp_gym.core import routes
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.compiling import announcing, compiled, inner_step, source_digest
from irp_gym.helpers.threads import claim, share_work
from irp_gym.many_tanks.routing import moves
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import LinkedPlan, detour, empty_plan

_NOTICE = "Compiling the search of fleet-net. This takes about 20 seconds"
_TANKS_FOR_A_THREAD = 200  # Over all of a batch's days. With fewer, waking one is not worth it.
_TINY = 1e-9


@inner_step
def _share_costs(fleet: Fleet, plan: LinkedPlan, shares: FloatArray) -> None:
    """Lay the routes' costs to the customers.

    Each pays for its call and its own detour. The rest of a route is shared by how far they are.
    """
    for vehicle in range(fleet.customers + 1, fleet.customers + fleet.vehicles + 1):
        vehicle_type, node = plan.vehicle_type[DAY, vehicle], plan.after[DAY, vehicle]
        factor, rest, far = fleet.travel_factors[vehicle_type], fleet.fixed_costs[vehicle_type], 0.0
        rest += factor * fleet.travel[0, plan.place[DAY, node]]
        while node != vehicle:
            here, ahead = plan.place[DAY, node], plan.place[DAY, plan.after[DAY, node]]
            rest += factor * fleet.travel[here, ahead]
            if node <= fleet.customers:
                own = factor * detour(fleet, plan.place[DAY, plan.before[DAY, node]], here, ahead)
                shares[node - 1] = own + fleet.visit_costs[node]
                rest, far = rest - own, far + fleet.travel[0, node] + _TINY
            node = plan.after[DAY, node]
        node = plan.after[DAY, vehicle]
        while node != vehicle:
            if node <= fleet.customers:
                shares[node - 1] += rest * (fleet.travel[0, node] + _TINY) / far
            node = plan.after[DAY, node]


def _entry_point(sources: str) -> Callable[..., None]:
    """Numba's cache misses changes in other files, so the closure has a digest of the `sources`."""

    @compiled(nogil=True)
    def plan_days(
        fleet: Fleet,
        rules: Rules,
        curves: Curves,
        mornings: FloatArray,
        plans: LinkedPlan,
        shares: FloatArray,
        claimed: IntArray,
    ) -> None:
        """Fill in the rows of one day at a time, until all are `claimed` by some thread."""
        _ = sources
        while True:
            at = claim(claimed, 1)
            if at >= len(shares):
                return
            row = slice(at, at + 1)
            plan = LinkedPlan(
                *(plans.after[row], plans.before[row], plans.place[row], plans.trip[row]),
                *(plans.vehicle[row], plans.load[row], plans.time[row], plans.vehicle_type[row]),
            )
            plan_day(fleet, rules, curves, mornings[0, at], mornings[1, at], mornings[2, at], plan)
            _share_costs(fleet, plan, shares[at])

    return plan_days


@compiled(nogil=True)
def _empty_plans(fleet: Fleet, days: int) -> LinkedPlan:
    return empty_plan(fleet, days)


_COMPILED = ("annealing", "curves", "day", "lanes", "valuing")
_OWN_SOURCES = [Path(__file__).with_name(f"{name}.py") for name in _COMPILED]
_plan_days = _entry_point(source_digest([*_OWN_SOURCES, routes.__file__, *moves.SOURCES]))


def plan_days(
    fleet: Fleet, rules: Rules, curves: Curves, mornings: FloatArray
) -> tuple[LinkedPlan, FloatArray]:
    """A plan with a row for each morning, and each customer's share of that row's routes' cost.

    `mornings` holds the levels, the rooms and the risks of `plan_day`: (3, mornings, customers).
    """
    with announcing(_NOTICE, _plan_days):
        plans, shares = _empty_plans(fleet, mornings.shape[1]), np.zeros(mornings.shape[1:])
        work = partial(_plan_days, fleet, rules, curves, mornings, plans, shares, np.zeros(1, int))
        share_work(work, min(len(shares), shares.size // _TANKS_FOR_A_THREAD))
    return plans, shares
