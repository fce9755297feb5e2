"""Phase I of Campbell et al. (§6.1): when to deliver, and how much, by an integer program.

x[r, t] says whether route r runs in period t, and d[i, r, t] is what it brings customer i. The
paper's bounds L and U on the deliveries so far appear here as bounds on each closing level.
In the code, x is `runs` and d is `drops`. A closing level is the level at the end of a period.
Periods of several days, at the horizon's end, have continuous route counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines.planning.clusters import EVERY_SUBSET, Route, SteadyTanks
from baselines.planning.program import Limits, Program
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network, Routes

_SAFETY_STOCK_RISK = (
    0.25  # About how often a step of safety stock is needed, which prices its lack.
)
_LEAST_USAGE = 1e-9  # Stands for 0 in a divisor.
_ENTRIES_A_DROP = 3  # Each d[i, r, t] puts at least this many entries into the matrix.


class CostTerms(NamedTuple):
    """What differs between a fleet's rolling horizon and a deterministic file.

    Attributes
    ----------
    holding
        The cost of holding one grid step for a day, of shape (customers,).
    shortage
        The cost of each step of unmet usage, in the same shape. With None, the floors are hard
        limits.
    supply
        For each period, the most that can have left the depot so far, if that is limited.
    """

    holding: FloatArray
    shortage: FloatArray | None = None
    supply: IntArray | None = None


class Schedule(NamedTuple):
    """Phase I's quantities, of shape (periods, customers), and its routes for each period."""

    quantities: FloatArray
    routes: list[Routes]


def balance_levels(
    program: Program, tanks: SteadyTanks, lengths: IntArray, terms: CostTerms
) -> IntArray:
    """Add the closing levels, their costs, and a balance of stock for each period and customer:

        last closing level + deliveries + unmet usage - closing level = usage

    A level is its floor, plus a part above the floor, less a part under it. `lengths` are the
    periods' days. Returns the rows, of shape (periods, customers), for the caller to add its
    deliveries to.
    """
    spare = tanks.capacities - tanks.usage - tanks.floors
    used = lengths[:, None] * tanks.usage.astype(float)
    # A tank that opens above its maximum holds more than that until it has used the excess.
    unserved = tanks.levels - tanks.floors - used.cumsum(axis=0)
    highest = np.where(tanks.levels > tanks.capacities, np.maximum(spare, unserved), spare)
    above_floor = program.variables(lengths[:, None] * terms.holding, np.maximum(highest, 0))
    used[0] -= tanks.levels - tanks.floors
    rows = program.constraints(used, used)
    program.add(rows, above_floor, -1)
    program.add(rows[1:], above_floor[:-1])
    if terms.shortage is not None:
        unmet = program.variables(terms.shortage + 0 * used)
        program.add(rows, unmet)
        under_floor = program.variables(
            lengths[:, None] * terms.shortage * _SAFETY_STOCK_RISK, tanks.floors
        )
        program.add(rows, under_floor)
        program.add(rows[1:], under_floor[:-1], -1)
    return rows


def limit_supply(program: Program, deliveries: IntArray, terms: CostTerms) -> None:
    """Keep `deliveries`, whose first axis is the period, within the depot's stock."""
    if terms.supply is not None:
        shipped = program.variables(0, terms.supply)  # Up to the end of each period.
        rows = program.constraints(0, np.zeros(len(shipped)))
        program.add(rows[:, None], deliveries.reshape(len(rows), -1))
        program.add(rows[1:], shipped[:-1])
        program.add(rows, shipped, -1)


def schedule(
    network: Network,
    tanks: SteadyTanks,
    routes: Sequence[Route],
    periods: Sequence[int],
    terms: CostTerms,
    limits: Limits,
    **options: bool | float | str,
) -> Schedule | None:
    """The cheapest deliveries over `periods` (their lengths in days), or None if none is found."""
    program, lengths = Program(), np.array(periods)
    drop_count = len(periods) * sum(len(each.customers) for each in routes)
    if not limits.allow(_ENTRIES_A_DROP * drop_count, whole=True):
        return None
    # A visit is one customer on one route. These two arrays have an entry for each visit.
    route = np.array([r for r, each in enumerate(routes) for _ in each.customers], int)
    customer = np.array([i for each in routes for i in each.customers], int)
    costs, times = np.array([(each.cost, each.time) for each in routes]).reshape(-1, 2).T
    runs = program.variables(costs, lengths[:, None], whole=lengths[:, None] == 1)
    drops = program.variables(np.zeros((len(lengths), len(route))))

    program.add(balance_levels(program, tanks, lengths, terms)[:, customer], drops)
    limit_supply(program, drops, terms)

    # A route carries at most one load each time that it runs.
    loads = program.constraints(-np.inf, np.zeros(runs.shape))
    program.add(loads[:, route], drops)
    program.add(loads, runs, -network.capacity)

    # No visit brings more than a tank holds. That tightens the relaxation of a short route.
    rooms = tanks.capacities - np.minimum(tanks.floors, tanks.levels)
    short = np.bincount(route)[route] <= EVERY_SUBSET
    each_visit = program.constraints(-np.inf, np.zeros(drops[:, short].shape))
    program.add(each_visit, drops[:, short])
    program.add(each_visit, runs[:, route[short]], -rooms[customer[short]])

    # The routes fit into the vehicles' days, and no customer has more than one visit a day.
    vehicle_days = program.constraints(0, network.vehicles * lengths)
    program.add(vehicle_days[:, None], runs, times)
    one_visit = program.constraints(0, lengths[:, None] + np.zeros(network.customers))
    program.add(one_visit[:, customer], runs[:, route])

    if (values := program.solve(limits, **options).values) is None:
        return None
    quantities = [np.bincount(customer, day, network.customers) for day in values[drops]]
    used = [
        [[i + 1 for i in routes[r].customers] for r in np.flatnonzero(day > 0.5).tolist()]
        for day in values[runs]
    ]
    return Schedule(np.array(quantities), used)


def deadlines(tanks: SteadyTanks) -> FloatArray:
    """The end of each time window, b = I / u, as a share of the day: when the tank runs dry.

    The paper's windows also open late for a delivery that does not fit yet. Here deliveries come
    before the day's usage, so they all open at once. An empty tank has no window to keep.
    """
    lasts = tanks.levels / np.maximum(tanks.usage, _LEAST_USAGE)
    return np.where(tanks.levels > 0, np.minimum(lasts, 1), 1.0)


keep_old_names(__name__)
