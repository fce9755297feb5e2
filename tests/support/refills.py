"""Small random refill problems, and a slow but literal solver for them."""

from functools import cache

import numpy as np

from irp_gym import RefillInstance
from tests.support import random_table, usage_on


def random_refill(seed):
    rng = np.random.default_rng(seed)
    return RefillInstance(
        days=rng.integers(1, 12),
        capacity=int(rng.integers(4, 12)),
        visit_cost=10,
        emergency_cost=rng.uniform(5, 80),
        usage=random_table(rng, 4, 1),
    )


def literal_optimum(tank, gauge):
    """Try both actions on each day. Without the gauge the state is the level's distribution."""
    full = ((tank.capacity, 1.0),)

    @cache
    def value(left, distribution):
        if not left:
            return 0
        after = {}
        for level, p in distribution:
            for used, q in usage_on(tank.days - left, tank):
                if used <= level:
                    after[level - used] = after.get(level - used, 0) + p * q
        lasts = sum(after.values())
        wait = (1 - lasts) * (tank.emergency_cost + value(left - 1, full))
        if gauge:
            wait += sum(p * value(left - 1, ((level, 1.0),)) for level, p in after.items())
        elif after:
            wait += lasts * value(left - 1, tuple((k, p / lasts) for k, p in after.items()))
        return min(wait, tank.visit_cost + value(left - 1, full))

    return value(tank.days, full)
