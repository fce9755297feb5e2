"""The homework's answers, worked from the wording of the questions, with nothing of irp-gym."""

from functools import cache

import numpy as np
from scipy import stats


def stop_cost(capacity, refill_point, visit_cost, stockout_cost, levels, delivered):
    refill = capacity * refill_point
    missing = (levels - refill).clip(0) + capacity - levels - delivered
    lateness = stockout_cost * (1 - levels / refill).clip(0)
    return (lateness + missing * visit_cost / (capacity - refill)).sum()


def tour_values(tanker, return_rate, rates, rooms, choose):
    @cache
    def value(stop, load):
        if stop == len(rates):
            return return_rate * load
        return sum(
            chance
            * choose(
                [
                    rates[stop] * (room - left) + value(stop + 1, load - left)
                    for left in range(min(room, load) + 1)
                ]
            )
            for room, chance in enumerate(rooms[stop])
        )

    return value


def fill_all(**tour):
    return tour_values(**tour, choose=lambda costs: costs[-1])(0, tour["tanker"])


def reserves(**tour):
    value, loads = tour_values(**tour, choose=min), range(tour["tanker"] + 1)
    return [
        min(loads, key=lambda kept: rate * kept + value(stop + 1, kept))
        for stop, rate in enumerate(tour["rates"])
    ]


def q_table(step_size, steps):
    q = {(state, action): 0 for state in range(4) for action in range(2)}
    for state, action, cost, after in steps:
        target = cost + min(q[after, 0], q[after, 1])
        q[state, action] = (1 - step_size) * q[state, action] + step_size * target
    return q[0, 0]


def paired(first, second):
    return stats.ttest_rel(first, second).confidence_interval().high


def importance_sampling(costs, behaviour, target):
    ratios = target / behaviour
    return sum(costs[at, t] * ratios[at, : t + 1].prod() for at, t in np.ndindex(3, 3)) / 3


def interval(capacity, visit_cost, emergency_cost, usage, d):
    lasting, total = [1], [1]
    for _ in range(d - 1):
        lasting.append((total := np.convolve(total, usage))[: capacity + 1].sum())
    return (lasting[-1] * visit_cost + (1 - lasting[-1]) * emergency_cost) / sum(lasting)


def customer_cost(capacity, usage, trip, stockout, holding, discount, threshold=None):
    levels, values = np.arange(capacity + 1), np.zeros(capacity + 1)
    left = levels[:, None] - np.arange(len(usage))
    for _ in range(600):
        after = (
            stockout * (left < 0) + (holding * levels + discount * values)[left.clip(0)]
        ) @ usage
        if threshold is None:
            values = np.minimum(after, [trip + after[level:].min() for level in levels])
        else:
            values = np.where(levels <= threshold, trip + after[-1], after)
    return values[-1]


SOLUTIONS = {
    1: (stop_cost, fill_all, reserves),
    2: (q_table, paired, importance_sampling),
    3: (interval, customer_cost, customer_cost),
}
