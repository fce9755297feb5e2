"""Closed forms for one and two customers (Campbell et al., §3 and §4)."""

import math
from itertools import islice

from baselines.fleet.intervals import intervals_with_stock_carried_over
from baselines.fleet.tank import Tank
from irp_gym.fleet.model import FleetModel

_ROUNDING = 1e-9  # A count of trips this little above a whole number is that number.


def one_customer_cost(
    days: float, usage: float, capacity: float, vehicle: float, trip_cost: float, level: float = 0
) -> float:
    """Compute the least cost of supplying one customer whose usage is steady and known.

    The tank is filled just as it empties. This is the cost v_T in §3 of Campbell et al. (1997).

    Parameters
    ----------
    days
        The length of the planning period.
    usage
        The usage per day.
    capacity
        The size of the tank.
    vehicle
        The capacity of the vehicle.
    trip_cost
        The cost of one trip to the customer and back.
    level
        The level of the tank at the start.

    Returns
    -------
    float
        The number of trips that are needed, times `trip_cost`.

    Examples
    --------
    In 30 days the customer uses 3,000 gallons. The tank takes 400 at a time, so that needs 8 trips.

    >>> from baselines.fleet import one_customer_cost
    >>> one_customer_cost(days=30, usage=100, capacity=400, vehicle=900, trip_cost=50)
    400
    """
    return max(_ceiling((days * usage - level) / min(capacity, vehicle)), 0) * trip_cost


def two_customer_costs(
    days: float,
    usages: tuple[float, float],
    capacities: tuple[float, float],
    vehicle: float,
    trip_costs: tuple[float, float],
    joint_cost: float,
) -> tuple[float, float]:
    """Compute the costs of serving two customers always apart, and always together.

    Both tanks start empty, and their usage is steady and known. These are the formulas in §4 of
    Campbell et al. (1997).

    Parameters
    ----------
    days
        The length of the planning period.
    usages
        Each customer's usage per day.
    capacities
        The size of each tank.
    vehicle
        The capacity of the vehicle.
    trip_costs
        The cost of a trip to each customer alone.
    joint_cost
        The cost of one trip to both.

    Returns
    -------
    tuple of float
        The cost of separate trips, and then the cost of joint trips.

    Examples
    --------
    >>> from baselines.fleet import two_customer_costs
    >>> two_customer_costs(
    ...     days=30,
    ...     usages=(100, 60),
    ...     capacities=(400, 300),
    ...     vehicle=900,
    ...     trip_costs=(50, 60),
    ...     joint_cost=70,
    ... )
    (760, 560)
    """
    tanks = list(zip(usages, capacities, trip_costs, strict=True))
    apart = sum(one_customer_cost(days, use, size, vehicle, cost) for use, size, cost in tanks)
    trips_a_day = max(sum(usages) / vehicle, *(use / size for use, size, _ in tanks))
    return apart, _ceiling(days * trips_a_day) * joint_cost


def _ceiling(trips: float) -> int:
    return math.ceil(trips - _ROUNDING)


def d_day_average(model: FleetModel, days: int) -> float:
    """The d-day rule's exact long-run cost per day for a lone customer, at any vehicle size."""
    tank = Tank(model, 0)
    intervals = intervals_with_stock_carried_over(tank, model.network.cost([[1]]))
    return next(islice(intervals, days - 1, None)).daily_cost
