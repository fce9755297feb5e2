"""Closed forms for one and two customers (Campbell et al., §3 and §4)."""

import math
from itertools import islice

from baselines.fleet.intervals import cycles_with_stock_carried_over
from baselines.fleet.tank import Tank
from irp_gym.fleet.model import FleetModel

_ROUNDING = 1e-9  # A count of trips this little above a whole number is that number.


def one_customer_cost(
    days: float, usage: float, capacity: float, vehicle: float, trip_cost: float, level: float = 0
) -> float:
    """The cost v_T of §3: with steady usage, the tank is filled just as it empties."""
    return max(_ceiling((days * usage - level) / min(capacity, vehicle)), 0) * trip_cost


def two_customer_costs(
    days: float,
    usages: tuple[float, float],
    capacities: tuple[float, float],
    vehicle: float,
    trip_costs: tuple[float, float],
    joint_cost: float,
) -> tuple[float, float]:
    """The costs of serving two empty tanks always apart, and always together (§4)."""
    tanks = list(zip(usages, capacities, trip_costs, strict=True))
    apart = sum(one_customer_cost(days, use, size, vehicle, cost) for use, size, cost in tanks)
    trips_a_day = max(sum(usages) / vehicle, *(use / size for use, size, _ in tanks))
    return apart, _ceiling(days * trips_a_day) * joint_cost


def _ceiling(trips: float) -> int:
    return math.ceil(trips - _ROUNDING)


def d_day_average(model: FleetModel, days: int) -> float:
    """The d-day rule's exact long-run cost per day for a lone customer, at any vehicle size."""
    tank = Tank(model, 0)
    intervals = cycles_with_stock_carried_over(tank, model.network.cost([[1]]))
    return next(islice(intervals, days - 1, None)).daily_cost
