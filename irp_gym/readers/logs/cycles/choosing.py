"""Which tanks get a pattern: their own, the log's shared one, or none.

A tank gets its own if its data clearly show one. The tests allow for the number of tanks, so that
a log with no pattern at all seldom shows any. A tank whose data cannot tell takes the pattern of
the tanks together, if they clearly have one and its own data do not speak against it.
"""

from collections.abc import Sequence

import numpy as np

from irp_gym.helpers.arrays import BoolArray
from irp_gym.helpers.progress import report_progress
from irp_gym.readers.logs.cycles import regression
from irp_gym.readers.logs.cycles.regression import Factors, System
from irp_gym.readers.logs.cycles.series import Series
from irp_gym.readers.logs.reading import Log
from irp_gym.readers.logs.tank_fit import TankFit

# The level of each of four tests: own and shared, by weekday and by month. They add up to 2.4%,
# which leaves room under 5% for usage that is not normal.
_LEVEL = 0.006
FEWEST_DAYS_FOR_MONTHS = 330  # In a shorter time, a trend would pass for a season.
_MANY_GAPS = 30  # With fewer, a tank keeps the shared pattern unless it clearly departs from that.
_DEPARTING_LEVEL = 0.01
_DEVIANCE_AGAINST = 4  # A tank does not share if steady usage fits it this much better.
_LEAST_MEAN_FACTOR = 0.1  # Nor if the pattern has its days all but idle, since μ would be a guess.
_NO_USAGE_FLAGS = {"rising level", "no clear usage"}


def with_patterns(tanks: list[TankFit], log: Log) -> list[TankFit]:
    """The same fits, with the patterns that the log supports."""
    usable = (t for t in tanks if (t.mean_usage or 0) > 0 and _NO_USAGE_FLAGS.isdisjoint(t.flags))
    series = [Series.of(tank, log) for tank in usable]
    series = [each for each in series if each.gaps.used.sum() > 0]
    turns = ["months", "weekdays"] * 2  # Each is fitted again once the other is known.
    for done, name in enumerate(turns):
        report_progress(done / len(turns), "fitting the patterns")
        if series and (done < 2 or any(each.fitted for each in series)):
            _give_patterns(series, name)
    results = {each.tank.name: each.result() for each in series}
    return [results.get(tank.name, tank) for tank in tanks]


def _give_patterns(series: list[Series], name: str) -> None:
    systems = [each.system(name) for each in series]
    flat = np.ones(len(systems[0].moments))
    tests = [[system, *each.checks(name)] for each, system in zip(series, systems, strict=True)]
    p_values = [
        max(regression.p_value(test, flat) for test in own) if _spans_enough([each], name) else 1.0
        for each, own in zip(series, tests, strict=True)
    ]
    is_clear, shared, can_share = _discoveries(p_values), None, None
    if _spans_enough(series, name) and all(map(_show_one_pattern, zip(*tests, strict=True))):
        shared, can_share = _shared_pattern(systems)
    for at, (each, system) in enumerate(zip(series, systems, strict=True)):
        common = shared if can_share is not None and can_share[at] else None
        if is_clear[at] and (
            common is None
            or system.gaps >= _MANY_GAPS
            or regression.p_value(system, common.values) < _DEPARTING_LEVEL
        ):
            each.take(name, regression.fit_factors([system]))
        else:
            each.take(name, common)


def _spans_enough(series: list[Series], name: str) -> bool:
    first = min(each.gaps.ends[0] - each.gaps.days[0] for each in series)
    last = max(each.gaps.ends[-1] for each in series)
    return name == "weekdays" or last - first >= FEWEST_DAYS_FOR_MONTHS


def _discoveries(p_values: list[float]) -> BoolArray:
    """Which tests succeed, by Benjamini and Hochberg's rule. A p-value of 1 is no test."""
    tests = np.sort([each for each in p_values if each < 1])
    passed = tests[tests <= _LEVEL * np.arange(1, len(tests) + 1) / max(len(tests), 1)]
    return np.array(p_values) <= passed.max(initial=-1)


def _show_one_pattern(systems: Sequence[System]) -> bool:
    telling = [each for each in systems if each.gaps > 1]
    return len(telling) > 1 and regression.shared_p_value(telling) <= _LEVEL


def _shared_pattern(systems: list[System]) -> tuple[Factors | None, BoolArray | None]:
    """The pattern of the tanks together, and which of them it may serve."""
    telling = [each for each in systems if each.gaps > 1]
    can_share = _can_share(systems, regression.fit_factors(telling))
    telling = [each for each, can in zip(systems, can_share, strict=True) if can and each.gaps > 1]
    if not telling:
        return None, None
    shared = regression.fit_factors(telling)._replace(is_shared=True)
    return shared, _can_share(systems, shared)


def _can_share(systems: list[System], shared: Factors) -> BoolArray:
    system, flat = System.stacked(systems), np.ones(len(shared.values))
    lost = system.given(shared.values).squares - system.given(flat).squares
    steady_variances = regression.variances(system, shared._replace(values=flat))
    variances = np.minimum(regression.variances(system, shared), steady_variances)
    mean_factors = system.gram.sum(axis=1) @ shared.values / system.gram.sum(axis=(1, 2))
    return (lost < _DEVIANCE_AGAINST * variances) & (mean_factors > _LEAST_MEAN_FACTOR)
