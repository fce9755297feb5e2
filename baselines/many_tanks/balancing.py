"""Moving visits between days until the daily loads are balanced (Jaillet et al.)."""

import numpy as np

from baselines.planning.program import Program
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Network

HORIZON = 14  # The days that are scheduled. The first week of them is carried out.
_PEAK = 1.3  # A day may carry this many times the mean load before it counts as unbalanced.
_TINY = 1e-9  # Stands for 0 in a divisor.


def balanced_load(network: Network, daily_usage: float) -> float:
    """The most that a day may carry without a penalty. It is at least one vehicle's load."""
    return min(max(_PEAK * daily_usage, network.capacity), network.daily_capacity)


def balance(
    costs: FloatArray, allowed: BoolArray, loads: FloatArray, spare_load: FloatArray
) -> IntArray:
    """Choose a day for each visit, at the least cost plus a penalty on overloaded days.

    `costs`, `allowed` and `loads` have the shape (visits, days). This solves the linear relaxation
    of the assignment problem, which is nearly integral, and takes each visit's largest share.
    """
    program = Program()
    chosen = program.variables(costs, upper=allowed.astype(float))
    program.add(program.constraints(1, np.ones((len(costs), 1))), chosen)
    days = program.constraints(-np.inf, np.maximum(spare_load, 0))
    program.add(days, chosen, loads)
    overload_cost = (costs.max(axis=1).mean() + 1) / max(float(loads.mean()), _TINY) / HORIZON
    program.add(days, program.variables(np.full(len(spare_load), overload_cost)), -1)
    values = program.solve().values
    assert values is not None  # Any day may be overloaded, at a price.
    return values[chosen].argmax(axis=1)
