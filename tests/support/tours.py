"""Random small tours, and Berman and Larson's recursions written out as they are printed."""

from functools import cache

import numpy as np

from irp_gym import TourInstance
from tests.support import random_table

VARIANTS = [{"gauge": False}, {"gauge": True}, {"gauge": True, "pump_back": True}]


def random_tour(seed, *, extras=True, stops=None):
    rng = np.random.default_rng(seed)
    unit = int(rng.choice([1, 50]))

    def tank(**fields):
        size = int(rng.integers(1, 9))
        return fields | {
            "capacity": size * unit,
            "refill_point": float(rng.choice([0, 0.2, 0.5])),
            "visit_cost": float(rng.uniform(0, 100)),
            "level": random_table(rng, size, unit),
        }

    customers = [tank(stockout_cost=150) for _ in range(stops or rng.integers(1, 5))]
    for customer in customers if extras else ():
        rule = rng.integers(7)
        customer["must_fill"] = bool(rule == 0)
        customer["minimum_delivery"] = min(2 * unit, customer["capacity"]) * int(rule == 1)
        customer["lateness_exponent"] = 2 if rule == 2 else 1
    dumps = [tank(detour_cost=float(rng.uniform(0, 40))) for _ in range(rng.integers(3) * extras)]
    return TourInstance(
        unit=unit,
        tanker_capacity=int(rng.integers(1, 16)) * unit,
        tour_cost=float(rng.uniform(0, 100)),
        customers=customers,
        dump_sites=dumps,
    )


def outcomes(tank):
    return zip(tank.level.values, tank.level.probabilities, strict=True)


def rate(tank):
    return tank.visit_cost / (tank.capacity * (1 - tank.refill_point))


def literal_optimum(tour, gauge=True, pump_back=False):
    """Try every quantity in every state, in the user's own measure."""
    full, unit = int(tour.tanker_capacity), int(tour.unit)

    def terminal(x):  # Equations 6 and 9
        options = [x / full * tour.tour_cost]
        for k in tour.dump_sites:
            saved = sum(
                p
                * (
                    min(x, k.capacity - y) * rate(k)
                    - max(0, x - k.capacity + y) * tour.tour_cost / full
                )
                for y, p in outcomes(k)
            )
            options.append(k.detour_cost - saved)
        return min(options)

    @cache
    def f(j, x):
        if j == len(tour.customers):
            return terminal(x)
        c = tour.customers[j]
        refill = c.capacity * c.refill_point
        least = c.capacity if c.must_fill else c.minimum_delivery
        timing = sum(  # Equations 2 and 3
            p
            * (
                c.stockout_cost * (1 - y / refill) ** c.lateness_exponent
                if y < refill
                else rate(c) * (y - refill)
            )
            for y, p in outcomes(c)
        )

        def leave(y, v):
            return rate(c) * (c.capacity - y - v) + f(j + 1, int(x - v))

        def allowed(y):
            most = min(x, c.capacity - y)
            lowest = -min(y, full - x) if pump_back and not least else min(least, most)
            return range(int(lowest), int(most) + 1, unit)

        if gauge:  # Equation 12
            return timing + sum(p * min(leave(y, v) for v in allowed(y)) for y, p in outcomes(c))
        return timing + min(  # Equation 8
            sum(p * leave(y, min(c.capacity - y, threshold)) for y, p in outcomes(c))
            for threshold in range(int(min(least, x)), x + 1, unit)
        )

    return f(0, full)
