"""Fleets of like customers, whose cost under a simple rule is a multiple of one district's."""

import numpy as np

import baselines
from irp_gym import load_instance, make

STEADY = {"values": [1, 2, 3], "probabilities": [0.25, 0.5, 0.25]}


def star(copies, tanks, **fields):
    """Each district's `tanks` are 2 apart and 10 from the depot, which lies between districts."""
    district = np.arange(copies).repeat(len(tanks))
    roads = np.pad(np.where(district[:, None] == district, 2, 20), (1, 0), constant_values=10)
    np.fill_diagonal(roads, 0)
    fleet = {"format": 1, "problem": "fleet", "vehicles": len(district), "vehicle_capacity": 1000}
    places = {"customers": tanks * copies, "travel_costs": roads.tolist()}
    return make(load_instance(fleet | places | fields))


def fill_below(share, amount):
    return baselines.batched(lambda seen: np.where(seen < share, amount, 0))


def holds(report, cost):
    return report.interval[0] <= cost <= report.interval[1]
