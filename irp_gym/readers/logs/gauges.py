"""The ways in which a gauge's readings depart from the level: dropouts, steps and sticking."""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray

_WILD = 8  # A step this many typical deviations from its forecast is not ordinary usage.
_OFF_THE_SCALE = 5  # Times the level that nine readings in ten stay under.
_LEAST_STEPS = 4  # With fewer, there is no telling what is typical.
_LONGEST_DROPOUT = 5  # Readings. A longer run is a dropout only if it stands still.
_ROUNDING_VARIANCE = 0.33  # In squared gauge steps. Rounding alone gives a fall up to 0.25.


def median(values: FloatArray) -> float:
    """The upper median. On a log of many small tanks, NumPy's own would take most of the time."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


class Readings(NamedTuple):
    """One tank's readings: times in days, and levels."""

    times: FloatArray
    levels: FloatArray

    def where(self, keep: AnyArray) -> "Readings":
        return Readings(self.times[keep], self.levels[keep])


class Screened(NamedTuple):
    """The readings that show the level, and how many were dropouts or of an empty tank."""

    readings: Readings
    dropouts: int
    empty: int


def screen(readings: Readings) -> Screened:
    """Leave out the readings that say nothing of the usage."""
    total = len(readings.levels)
    readings = readings.where(~_off_the_scale(readings.levels))
    dropouts, empty = _zeros(readings)
    readings = readings.where(~(dropouts | empty))
    readings = readings.where(~_excursions(readings))
    readings = readings.where(~_lone_spikes(readings.levels))
    return Screened(readings, total - len(readings.levels) - int(empty.sum()), int(empty.sum()))


class _Pace(NamedTuple):
    """How a tank's level ordinarily moves, measured so that refills and dropouts do not count."""

    daily_fall: float
    usual_days: float
    deviation: float

    @classmethod
    def of(cls, readings: Readings) -> "_Pace | None":
        days, falls = np.diff(readings.times), -np.diff(readings.levels)
        if len(falls) < _LEAST_STEPS or not falls.any():
            return None
        daily_fall = median(falls / days)
        deviation = 1.48 * median(np.abs(falls - daily_fall * days))  # As a standard deviation.
        # Most steps of a coarse or a steady gauge are alike, which is no reason to doubt the rest.
        least = median(np.abs(falls[falls != 0])) / 3
        return cls(daily_fall, median(days), max(deviation, least))

    def surprise(self, days: FloatArray, falls: FloatArray) -> FloatArray:
        """How much further the level fell than usual, in standard deviations."""
        spread = self.deviation * np.sqrt(np.maximum(days / self.usual_days, 1))
        return (falls - self.daily_fall * days) / spread


def _runs(marked: BoolArray) -> list[tuple[int, int]]:
    """The start and the end of each run of marked positions, as for a slice."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _off_the_scale(levels: FloatArray) -> BoolArray:
    """Error codes such as 9999, which would pass for a refill at the end of a log."""
    high = np.partition(levels, rank := len(levels) * 9 // 10)[rank]
    return (levels > _OFF_THE_SCALE * high) & (high > 0)


def _zeros(readings: Readings) -> tuple[BoolArray, BoolArray]:
    """Which zeros are dropouts, and which are of a tank that had already run empty.

    A tank runs empty at its usual pace, and stays so until it is refilled. The first such zero is
    a true level. The later ones hide whatever would have been used.
    """
    times, levels = readings
    dropouts, empty = np.zeros((2, len(levels)), bool)
    is_zero = levels == 0
    if not is_zero.any() or not (pace := _Pace.of(readings.where(~is_zero))):
        return dropouts, empty
    for start, end in _runs(is_zero):
        if start == 0:  # A meter starts from zero at its usual pace, but a gauge wakes with a jump.
            rise = pace.surprise(times[end] - times[end - 1], -levels[end])
            dropouts[:end] = rise < -_WILD
            continue
        before = levels[start - 1]
        is_sudden = pace.surprise(times[start] - times[start - 1], before) > _WILD / 2
        comes_back = end < len(levels) and levels[end] <= before
        if is_sudden or comes_back:
            dropouts[start:end] = True
        else:
            empty[start + 1 : end] = True
    return dropouts, empty


def _excursions(readings: Readings) -> BoolArray:
    """The runs of readings that leave the level's course by a wild step, and do not stay away."""
    times, levels = readings
    wild = np.zeros(len(levels), bool)
    if not (pace := _Pace.of(readings)):
        return wild
    surprises = pace.surprise(np.diff(times), -np.diff(levels))
    if not (surprises > _WILD).any():  # Wild rises alone are refills.
        return wild
    wild[0], wild[-1] = surprises[[0, -1]] > _WILD  # At either end, nothing confirms such a fall.
    jumps = [*(np.flatnonzero(np.abs(surprises) > _WILD) + 1).tolist(), len(levels)]
    for at, start in enumerate(jumps[:-1]):
        if not wild[start - 1]:
            ends = jumps[at + 1 : at + 1 + _LONGEST_DROPOUT]
            end = next((end for end in ends if _is_excursion(readings, pace, start, end)), start)
            wild[start:end] = True
    return wild


def _is_excursion(readings: Readings, pace: _Pace, start: int, end: int) -> bool:
    """Whether a short or motionless run is next to zero, or is followed by the old course."""
    times, levels = readings
    before, run = levels[start - 1], levels[start:end]
    if len(run) > _LONGEST_DROPOUT and np.ptp(run) > pace.deviation:
        return False
    if run.max() < before / 10:
        return True
    if end == len(levels):
        return False
    forecast = before - pace.daily_fall * (times[end] - times[start - 1])
    return bool(abs(levels[end] - forecast) < np.abs(run - before).min() / 4)


def _lone_spikes(levels: FloatArray) -> BoolArray:
    """Single readings that are far from both neighbours, which are close to each other."""
    steps = np.diff(levels)
    if len(steps) < 8 or not steps.any():
        return np.zeros(len(levels), bool)
    there, back = steps[:-1], steps[1:]
    size = np.minimum(np.abs(there), np.abs(back))
    is_wild = size > _WILD * median(np.abs(steps[steps != 0]))
    return np.concatenate([[False], is_wild & (np.abs(there + back) < size / 4), [False]])


def coarse_step(days: FloatArray, falls: FloatArray) -> float | None:
    """The step of a gauge whose rounding hides the randomness of the usage, or else None.

    `days` and `falls` are of the intervals without a refill.
    """
    sizes = np.abs(falls)
    if len(falls) < _LEAST_STEPS or np.ptp(falls) <= 1e-9 * sizes.max():
        return None
    if (typical := median(sizes)) == 0:
        step = median(moves := sizes[sizes > 0])
        if median(np.abs(moves - step)) > step / 4:  # Bursts of usage come in all sizes.
            return None
    else:
        spacings = np.diff(np.sort(sizes), prepend=0)
        step = float(spacings[spacings > typical / 10].min(initial=typical))
        if np.abs(sizes / step - np.rint(sizes / step)).max() > 0.1:
            return None
    variance = np.mean((falls - days * falls.sum() / days.sum()) ** 2)
    matters = step >= sizes.mean() / 4
    return step if matters and 1e-9 < variance / step**2 < _ROUNDING_VARIANCE else None


def at_steps(readings: Readings, step: float) -> Readings:
    """The readings at which a coarse gauge first shows a lower mark: there, it shows the level.

    The interval that holds a refill rises, and so it is left out of the fit like any other.
    """
    kept, lowest = [], readings.levels[0]
    for at, level in enumerate(readings.levels.tolist()):
        if level < lowest:
            kept.append(at)
        if level < lowest or level > lowest + 1.5 * step:  # Less is a flicker between two marks.
            lowest = level
    return readings.where(np.array(kept, int))


def longest_standstill(falls: FloatArray) -> int:
    """The most intervals in a row with no change, if that is beyond chance, and else 0."""
    if not (still := falls == 0).any():
        return 0
    longest = max(end - start for start, end in _runs(still))
    share_elsewhere = (still.sum() - longest + 1) / (len(still) - longest + 2)
    chance = len(still) * share_elsewhere**longest
    return longest if longest >= _LONGEST_DROPOUT and chance < 1e-4 else 0
