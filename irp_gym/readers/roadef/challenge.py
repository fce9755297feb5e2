"""What one of the challenge's files states, checked, in its own kilograms and minutes.

The challenge had two formats. The first lacks opening hours, layovers, call-in customers, minimum
deliveries and bars at sources, so those elements may be missing.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.geography import MAX_CUSTOMERS
from irp_gym.readers.roadef.elements import Element

DAY = 24 * 60
_ROOT = "IRP_Roadef_Challenge_Instance"
MAX_POINTS = 1_000
_MAX_DAYS = 1_000


class Trailer(NamedTuple):
    number: int
    capacity: float
    distance_cost: float


class Site(NamedTuple):
    """A source or a customer. `point` is its row in the matrices."""

    point: int
    setup_time: float
    trailers: frozenset[int]


class Tank(NamedTuple):
    """A customer's tank above its safety level, with the forecast usage of each whole day."""

    site: Site
    capacity: float
    level: float
    usage: FloatArray
    has_opening_hours: bool
    needs_layover: bool
    has_minimum_delivery: bool


class Challenge(NamedTuple):
    """A file's contents. `time_costs` and `driving_limits` have a number for each driver."""

    base: int
    sources: list[Site]
    tanks: list[Tank]
    trailers: list[Trailer]
    time_costs: list[float]
    driving_limits: list[float]
    minutes: FloatArray
    distances: FloatArray
    call_in_customers: int
    call_in_orders: int


def read_challenge(root: Element) -> Challenge:
    if root.tag != _ROOT:
        raise root.fault(f"is not <{_ROOT}>. The only XML that is read is a ROADEF 2016 instance.")
    drivers, sources, customers = (_members(root, t) for t in ("drivers", "sources", "customers"))
    points = [root.child("bases"), *sources, *customers]
    check_size("points", len(points), MAX_POINTS, "Use fewer.")
    _check_indexes(points, len(points))
    trailers = _trailers(_members(root, "trailers"))
    known = {trailer.number for trailer in trailers}

    call_ins = [each for each in customers if each.number("callIn", 0)]
    if len(call_ins) == len(customers):
        raise root.child("customers").fault("has only call-in customers, and no tank to manage.")
    if not (period := root.number("unit")):
        raise root.child("unit").fault("should be the minutes in a period of the forecast, not 0.")
    return Challenge(
        int(points[0].number("index")),
        [_site(each, known, may_omit_trailers=True) for each in sources],
        [_tank(each, known, period) for each in customers if each not in call_ins],
        trailers,
        [each.number("TimeCost") for each in drivers],
        [each.number("maxDrivingDuration") for each in drivers],
        _matrix(root.child("timeMatrices"), len(points)),
        _matrix(root.child("DistMatrices"), len(points)),
        len(call_ins),
        sum(len(each.child("orders").children) for each in call_ins if each.has("orders")),
    )


def _members(root: Element, tag: str) -> list[Element]:
    if not (group := root.child(tag)).children:
        raise group.fault("is empty, and needs at least one.")
    return group.children


def _check_indexes(elements: list[Element], end: int) -> None:
    free = set(range(end))
    for element in elements:
        if (index := element.number("index")) not in free:
            rule = f"a whole number below {end:,} that no other has"
            raise element.child("index").fault(f"should be {rule}, not {index:g}.")
        free.remove(int(index))


def _trailers(elements: list[Element]) -> list[Trailer]:
    _check_indexes(elements, MAX_CUSTOMERS)
    for each in elements:
        if not each.number("Capacity"):
            raise each.child("Capacity").fault("of a trailer should be above 0.")
    return [
        Trailer(int(each.number("index")), each.number("Capacity"), each.number("DistanceCost"))
        for each in elements
    ]


def _matrix(element: Element, points: int) -> FloatArray:
    wanted = f"the base, the sources and the customers are {points} points."
    if len(element.children) != points:
        raise element.fault(f"has {len(element.children)} rows, but {wanted}")
    for row in element.children:
        if len(row.listed) != points:
            raise row.fault(f"has {len(row.listed)} numbers, but {wanted}")
    return np.array([row.numbers() for row in element.children])


def _site(element: Element, known: set[int], *, may_omit_trailers: bool = False) -> Site:
    point, setup_time = int(element.number("index")), element.number("setupTime")
    if may_omit_trailers and not element.has("allowedTrailers"):
        return Site(point, setup_time, frozenset(known))
    allowed = element.child("allowedTrailers")
    if not len(numbers := allowed.numbers()):
        raise allowed.fault("is empty, so no trailer can reach this site.")
    if unknown := set(numbers) - known:
        raise allowed.fault(f"names trailer {min(unknown):g}, which is not in <trailers>.")
    return Site(point, setup_time, frozenset(map(int, numbers)))


def _tank(element: Element, known: set[int], period: float) -> Tank:
    capacity, safety = element.number("Capacity"), element.number("SafetyLevel")
    if capacity <= safety:
        raise element.child("SafetyLevel").fault(f"should be below the capacity, {capacity:g}.")
    if (level := element.number("InitialTankQuantity")) > capacity + 1:  # Files round their levels.
        raise element.child("InitialTankQuantity").fault(f"is above the capacity, {capacity:g}.")
    usage = _daily_usage(element.child("Forecast"), period)
    windows = element.child("timewindows").children if element.has("timewindows") else []
    open_for = sum(window.number("end") - window.number("start") for window in windows)
    return Tank(
        _site(element, known),
        capacity - safety,
        level - safety,
        usage,
        has_opening_hours=bool(windows) and open_for < len(usage) * DAY - period,
        needs_layover=element.number("LayoverCustomer", 0) > 0,
        has_minimum_delivery=element.number("MinOperationQuantity", 0) > 1,
    )


def _daily_usage(forecast: Element, period: float) -> FloatArray:
    so_far = np.cumsum(np.append(0, forecast.numbers()))
    times = period * np.arange(len(so_far))
    if not 1 <= (days := times[-1] / DAY) <= _MAX_DAYS:
        raise forecast.fault(f"should cover 1 to {_MAX_DAYS:,} days, not {days:.4g}.")
    return np.diff(np.interp(DAY * np.arange(int(days) + 1), times, so_far))
