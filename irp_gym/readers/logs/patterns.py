"""What a log's values show: whether they are readings, and whether they are of several tanks.

A step is the change from one of a tank's entries to the next. Readings mostly step down, whereas
deliveries step up as often as down. Arrays named `tanks` or `groups` have shape (rows,), and hold
a number for each row of the log, which is -1 if the row has no name.

Each threshold here trades logs that are misread against needless questions to the user.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.instances.cycles import WEEK
from irp_gym.readers.sheets.dates import Timestamps

_CLEAR_SCORE = 2.8  # Standard deviations. Independent amounts go further in about 1 log of 200.
_MOSTLY = 0.6  # The share of steps that must go one way to make a trend.
_FREQUENT_DAYS = 1.5  # Few tanks are filled as often as this.
_CLEARLY_BETTER = 1.5  # The ratio of two forecast errors that settles which is right.
_CLOSE_ENOUGH = 0.05  # The error of deliveries that are within a tenth of their forecasts.
_MIN_ROWS_TO_COMPARE = 4  # Fewer rows are no evidence either way.
_AMPLE_CHANGES = 20  # So many changes of group are evidence whatever the values do.
_MIN_SHARE_OF_CHANGES = 0.2  # A group that changes at fewer of the entries is no evidence.
_DAYS_APART = 1e6  # With the tanks so far apart in time, one sort puts each in order.
_SAWTOOTH_SHARE_OF_FALLS = 0.55  # A tank that is seldom read is refilled in many of its steps.


class Entries(NamedTuple):
    """A log's usable rows in the order of time, as arrays of shape (entries,).

    `rows` holds their positions in the log, and the `times` are in days.
    """

    rows: IntArray
    times: FloatArray
    values: FloatArray

    @classmethod
    def of(cls, timestamps: Timestamps, values: FloatArray) -> "Entries":
        """The rows with a time and a positive value. A zero is a dropout, or no delivery."""
        times = np.where(np.isnan(timestamps.instants), timestamps.days, timestamps.instants)
        rows = np.flatnonzero(np.isfinite(times) & (values > 0))
        rows = rows[np.argsort(times[rows], kind="stable")]
        return cls(rows, times[rows], values[rows])

    def where(self, keep_row: BoolArray) -> "Entries":
        """The entries whose rows in the log are marked."""
        return Entries._make(column[keep_row[self.rows]] for column in self)

    def previous(self, groups: IntArray) -> IntArray:
        """For each entry, the position of the one before it in its group, or -1."""
        order = sort_by_group(own := groups[self.rows])
        follows = own[order[1:]] == own[order[:-1]]
        previous = np.full(len(own), -1)
        previous[order[1:][follows]] = order[:-1][follows]
        return previous


def sort_by_group(groups: IntArray) -> IntArray:
    """The order that sorts `groups`, and keeps the order within each."""
    is_small = groups.max(initial=0) <= np.iinfo(np.int16).max
    # NumPy sorts 16-bit integers by radix, which takes linear time.
    return np.argsort(groups.astype(np.int16) if is_small else groups, kind="stable")


class Pattern(Enum):
    """What a column's values look like, tank by tank."""

    DELIVERIES = auto()  # They rise as often as they fall, and jump about.
    READINGS = auto()  # They fall from one day to the next, with a few rises.
    TAPERING = auto()  # They fall, but seldom enough to be deliveries as a winter ends.
    RUNNING_TOTAL = auto()  # They keep rising, as a meter does.
    EITHER = auto()  # They come too often for deliveries, or may be levels that are seldom read.


def pattern_of(entries: Entries, tanks: IntArray) -> Pattern:
    """Judge by the signs and sizes of the steps from each entry to the next of its tank."""
    steps, days = _steps(entries, tanks)
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    if not (moves := falls + rises):
        return Pattern.DELIVERIES
    is_frequent = np.median(days) <= _FREQUENT_DAYS
    # Among n steps between independent amounts, the count of falls has variance (n + 2) / 12.
    # If the amounts drift with the seasons, it may be as much as n / 4.
    excess = abs(falls - rises) / 2
    is_lopsided = excess > _CLEAR_SCORE * np.sqrt((moves + 2) / 12)
    is_beyond_drift = excess > _CLEAR_SCORE * np.sqrt(moves / 4)
    if falls > rises and is_beyond_drift and is_frequent:
        return Pattern.EITHER if _repeats_weekly(entries, tanks) else Pattern.READINGS

    mostly_falls = is_lopsided and falls > _MOSTLY * moves
    mostly_rises = is_lopsided and rises > _MOSTLY * moves
    doubles = entries.values.max() > 2 * entries.values.min()
    if mostly_rises and (is_beyond_drift or doubles):
        return Pattern.EITHER if _repeats_weekly(entries, tanks) else Pattern.RUNNING_TOTAL
    is_too_often = is_frequent and (moves >= WEEK or (falls > 1 and not rises))
    if is_too_often or _is_sawtooth(entries, steps, days):
        return Pattern.EITHER
    return Pattern.TAPERING if mostly_falls else Pattern.DELIVERIES


def _steps(entries: Entries, tanks: IntArray) -> tuple[FloatArray, FloatArray]:
    """The changes of value and of time within each tank, from the first entry of each moment."""
    order = sort_by_group(own := tanks[entries.rows])
    own, times, values = own[order], entries.times[order], entries.values[order]
    is_first = (np.diff(own, prepend=-2) != 0) | (np.diff(times, prepend=0) != 0)
    within = np.diff(own[is_first]) == 0
    return np.diff(values[is_first])[within], np.diff(times[is_first])[within]


def _repeats_weekly(entries: Entries, tanks: IntArray) -> bool:
    """Whether a value is about as near to that of a week later as to that of the next day.

    Usage that eases off through each week falls as a level does, but only a level keeps falling.
    """
    order = sort_by_group(own := tanks[entries.rows])
    moments, values = (own * _DAYS_APART + entries.times)[order], entries.values[order]
    changes = []
    for days in (1, WEEK):
        later = np.searchsorted(moments, moments + days - 1e-3).clip(max=len(moments) - 1)
        if not (is_found := np.abs(moments[later] - moments - days) < 0.5).any():
            return False
        changes.append(np.median(np.abs(values[later] - values)[is_found]))
    return bool(changes[1] < _CLEARLY_BETTER * changes[0])


def is_daily(days: FloatArray, tanks: IntArray) -> bool:
    """Whether a day on which a tank has a row is mostly followed by another, for over a week."""
    steps = np.diff(np.sort((tanks * _DAYS_APART + days)[np.isfinite(days) & (tanks >= 0)]))
    steps = steps[(steps > 0) & (steps < _DAYS_APART / 2)]
    return len(steps) >= WEEK and bool(np.mean(steps == 1) > 0.5)


def _is_sawtooth(entries: Entries, steps: FloatArray, days: FloatArray) -> bool:
    """Whether it mostly falls, far and at an even pace, as a tank does that is seldom read."""
    falls = steps < 0
    if falls.sum() < 2 * _MIN_ROWS_TO_COMPARE or falls.mean() < _SAWTOOTH_SHARE_OF_FALLS:
        return False
    rates = -steps[falls] / days[falls]
    is_even = np.median(np.abs(rates - np.median(rates))) < np.median(rates) / 5
    return bool(is_even and -np.median(steps[falls]) > np.median(entries.values) / 5)


class Split(Enum):
    """Whether a tank's rows make more sense when another column splits them into groups."""

    APART = auto()
    TOGETHER = auto()
    UNCLEAR = auto()


def compare_split(entries: Entries, tanks: IntArray, groups: IntArray, readings: bool) -> Split:
    """Forecast each entry from the one before it in its tank, and then in its group, and compare.

    Only the entries at which the group changes can tell the two apart.
    """
    in_tank, in_group = entries.previous(tanks), entries.previous(groups)
    informative = (in_group >= 0) & (in_group != in_tank)
    if informative.sum() < _MIN_ROWS_TO_COMPARE:
        return Split.UNCLEAR
    together, apart = (
        _forecast_errors(entries, names, previous, readings)[informative].mean()
        for names, previous in ((tanks, in_tank), (groups, in_group))
    )
    if together > _CLEARLY_BETTER * apart and (readings or together > _CLOSE_ENOUGH):
        return Split.APART
    return Split.TOGETHER if apart > _CLEARLY_BETTER * together else Split.UNCLEAR


def _forecast_errors(
    entries: Entries, groups: IntArray, previous: IntArray, readings: bool
) -> FloatArray:
    """How far each entry is from its forecast, as a share of the two together.

    A reading is forecast by the one before it, and a delivery by its group's daily usage.
    """
    if readings:
        forecast = entries.values[previous]
        return np.abs(entries.values - forecast) / (entries.values + forecast)
    own, follows = groups[entries.rows] + 1, previous >= 0
    days, used = (entries.times - entries.times[previous]) * follows, entries.values * follows
    # An entry takes no part in its own forecast, or a group of two would always fit perfectly.
    other_days, other_used = (np.bincount(own, each)[own] - each for each in (days, used))
    forecast = days * np.divide(other_used, other_days, np.zeros(len(own)), where=other_days > 1e-9)
    return np.abs(entries.values - forecast) / (entries.values + forecast)


def takes_turns(entries: Entries, tanks: IntArray, groups: IntArray) -> bool:
    """Whether some tank's groups keep coming back, where a new name would replace the old once."""
    in_tank, in_group = entries.previous(tanks), entries.previous(groups)
    own = tanks[entries.rows] + 1
    returns = np.bincount(own, (in_group >= 0) & (in_group != in_tank))
    return bool(((returns >= 2) & (returns >= np.bincount(own) / 10)).any())


def is_beyond_doubt(entries: Entries, tanks: IntArray, groups: IntArray) -> bool:
    """Whether the group keeps changing, either many times or with a large change of value."""
    previous, own = entries.previous(tanks), groups[entries.rows]
    changes = (previous >= 0) & (own != own[previous])
    ratios = np.abs(np.log(entries.values / entries.values[previous]))[changes]
    if changes.mean() < _MIN_SHARE_OF_CHANGES:
        return False
    return bool(changes.sum() >= _AMPLE_CHANGES or np.median(ratios) > np.log(_CLEARLY_BETTER))
