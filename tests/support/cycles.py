"""Small instances whose usage has a cycle, and a literal solver for such a fleet."""

import numpy as np

from tests.support import random_table
from tests.support.dispatches import tiny
from tests.support.fleets import literal_problem, random_fleet
from tests.support.refills import random_refill

WORKING_WEEK = [1.4, 1.4, 1.4, 1.4, 1.4, 0, 0]


def with_usage(instance, usages):
    pairs = zip(instance.customers, usages, strict=True)
    return instance.replace(customers=[each.replace(usage=usage) for each, usage in pairs])


def with_weekdays(instance, weekdays=WORKING_WEEK):
    usages = [each.usage.model_dump() | {"weekdays": weekdays} for each in instance.customers]
    return with_usage(instance, usages)


def cyclic_refill(seed):
    rng = np.random.default_rng(seed)
    return random_refill(seed).replace(usage=[random_table(rng, 4, 1) for _ in range(2 + seed % 4)])


def with_random_cycles(fleet, seed, lengths=(3, 2, 1, 3)):
    rng = np.random.default_rng(seed)
    days = [[random_table(rng, 3, fleet.unit) for _ in range(length)] for length in lengths]
    return with_usage(fleet, days[: len(fleet.customers)])


def cyclic_fleet(seed, **changes):
    return with_random_cycles(random_fleet(seed, 1 + seed % 2, **changes), seed)


def with_a_quiet_day(dispatch, lengths=(2, 3, 1, 2)):
    """Each tank's cycle is its usual days, and then one on which it may use nothing."""
    quiet = {"values": [0, 1], "probabilities": [0.7, 0.3]}
    pairs = zip(dispatch.customers, lengths, strict=False)
    return with_usage(
        dispatch, [[c.usage] * (n - 1) + [quiet] if n > 1 else c.usage for c, n in pairs]
    )


def cyclic_dispatch(seed, **changes):
    return with_a_quiet_day(tiny(seed, 2, **changes))


def literal_fleet_optimum(fleet, visits=False):
    """Value iteration over the states of every day, each written out as a fleet with no cycle."""
    days = []
    for day in range(fleet.cycle):
        usages = [each.usage[day % len(each.usage)] for each in fleet.customers]
        days.append(literal_problem(with_usage(fleet, usages), visits))
    discount, first = 1 if fleet.objective == "average" else fleet.discount, days[0][-1]
    values = np.zeros((len(days), days[0][1].shape[1]))
    for _ in range(20_000):
        best = np.full(values.shape, np.inf)
        for day, (costs, moves, states, *_) in enumerate(days):
            tomorrow = values[(day + 1) % len(days)]
            np.minimum.at(best[day], states, costs + discount * moves @ tomorrow)
        if np.ptp(change := best - values) < 1e-10:
            break
        values += 0.7 * change
    return (
        change[0, first] if discount == 1 else values[0, first] + change[0, first] / (1 - discount)
    )
