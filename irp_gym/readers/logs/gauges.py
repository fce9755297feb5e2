"""The ways in which a gauge's readings depart from the level in its tank.

A dropout is a reading that is far from the level, such as a zero or an error code. A coarse gauge
shows only a few marks, and a stuck one repeats its last reading. A step is the change from one
reading to the next.

Each threshold here trades faults that are missed against sound readings that are doubted.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray

_WILD_SCORE = 8  # A step this many typical deviations from its forecast is not ordinary usage.
_OFF_THE_SCALE = 5  # Times the level that nine readings in ten stay under.
_MIN_STEPS = 4  # With fewer, there is no telling what is typical.
_LONGEST_DROPOUT = 5  # Readings. A longer run is a dropout only if it stands still.
_STD_PER_MEDIAN_DEVIATION = 1.48  # Of a normal distribution.
_MIN_DEVIATION_DIVISOR = 3  # The typical nonzero step divided by this bounds the deviation.
_NEAR_ZERO_DIVISOR = 10  # A reading that drops by this factor is as good as zero.
_RETURN_DIVISOR = 4  # A level is back on course within its jump divided by this.
_MIN_STEPS_FOR_SPIKES = 8  # Spikes are judged by the median step, which needs some steps.
_STANDSTILL_P_VALUE = 1e-4  # About how often a working gauge may pass for a stuck one.

_MARK_TOLERANCE = 0.1  # In gauge steps: how far a fall may be from a whole number of them.
_FLICKER = 1.5  # In gauge steps. A smaller rise is a flicker between two marks, not a refill.
_ROUNDING_VARIANCE = 0.33  # In squared gauge steps. Rounding alone gives a fall up to 0.25.


def median(values: FloatArray) -> float:
    """The upper median. On a log of many small tanks, NumPy's own would take most of the time."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


class Readings(NamedTuple):
    """One tank's readings: times in days, and levels, both of shape (readings,)."""

    times: FloatArray
    levels: FloatArray

    def where(self, keep: BoolArray | IntArray) -> "Readings":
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


class _UsualFall(NamedTuple):
    """How a tank's level ordinarily moves, measured so that refills and dropouts do not count."""

    daily_fall: float
    usual_days: float
    deviation: float

    @classmethod
    def of(cls, readings: Readings) -> "_UsualFall | None":
        days, falls = np.diff(readings.times), -np.diff(readings.levels)
        if len(falls) < _MIN_STEPS or not falls.any():
            return None
        daily_fall = median(falls / days)
        deviation = _STD_PER_MEDIAN_DEVIATION * median(np.abs(falls - daily_fall * days))
        # Most steps of a coarse or a steady gauge are alike, which is no reason to doubt the rest.
        least = median(np.abs(falls[falls != 0])) / _MIN_DEVIATION_DIVISOR
        return cls(daily_fall, median(days), max(deviation, least))

    def score(self, days: FloatArray, falls: FloatArray) -> FloatArray:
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
    if not is_zero.any() or not (usual := _UsualFall.of(readings.where(~is_zero))):
        return dropouts, empty
    for start, end in _runs(is_zero):
        if start == 0:  # A meter starts from zero at its usual pace, but a gauge wakes with a jump.
            rise = usual.score(times[end] - times[end - 1], -levels[end])
            dropouts[:end] = rise < -_WILD_SCORE
            continue
        before = levels[start - 1]
        is_sudden = usual.score(times[start] - times[start - 1], before) > _WILD_SCORE / 2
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
    if not (usual := _UsualFall.of(readings)):
        return wild
    scores = usual.score(np.diff(times), -np.diff(levels))
    if not (scores > _WILD_SCORE).any():  # Wild rises alone are refills.
        return wild
    # At either end, nothing confirms such a fall.
    wild[0], wild[-1] = scores[[0, -1]] > _WILD_SCORE
    jumps = [*(np.flatnonzero(np.abs(scores) > _WILD_SCORE) + 1).tolist(), len(levels)]
    for at, start in enumerate(jumps[:-1]):
        if not wild[start - 1]:
            ends = jumps[at + 1 : at + 1 + _LONGEST_DROPOUT]
            end = next((end for end in ends if _is_excursion(readings, usual, start, end)), start)
            wild[start:end] = True
    return wild


def _is_excursion(readings: Readings, usual: _UsualFall, start: int, end: int) -> bool:
    """Whether a short or motionless run is next to zero, or is followed by the old course."""
    times, levels = readings
    before, run = levels[start - 1], levels[start:end]
    if len(run) > _LONGEST_DROPOUT and np.ptp(run) > usual.deviation:
        return False
    if run.max() < before / _NEAR_ZERO_DIVISOR:
        return True
    if end == len(levels):
        return False
    forecast = before - usual.daily_fall * (times[end] - times[start - 1])
    return bool(abs(levels[end] - forecast) < np.abs(run - before).min() / _RETURN_DIVISOR)


def _lone_spikes(levels: FloatArray) -> BoolArray:
    """Single readings that are far from both neighbours, which are close to each other."""
    steps = np.diff(levels)
    if len(steps) < _MIN_STEPS_FOR_SPIKES or not steps.any():
        return np.zeros(len(levels), bool)
    there, back = steps[:-1], steps[1:]
    size = np.minimum(np.abs(there), np.abs(back))
    is_wild = size > _WILD_SCORE * median(np.abs(steps[steps != 0]))
    comes_back = np.abs(there + back) < size / _RETURN_DIVISOR
    return np.concatenate([[False], is_wild & comes_back, [False]])


def coarse_step(days: FloatArray, falls: FloatArray) -> float | None:
    """The step of a gauge whose rounding hides the randomness of the usage, or else None.

    `days` and `falls` describe the gaps without a refill, and have shape (gaps,).
    """
    sizes = np.abs(falls)
    if len(falls) < _MIN_STEPS or np.ptp(falls) <= 1e-9 * sizes.max():
        return None
    if (step := _distance_between_marks(sizes)) is None:
        return None
    variance = np.mean((falls - days * falls.sum() / days.sum()) ** 2)
    is_large = step >= sizes.mean() / 4
    return step if is_large and 1e-9 < variance / step**2 < _ROUNDING_VARIANCE else None


def _distance_between_marks(sizes: FloatArray) -> float | None:
    """The gauge step of which the `sizes` of the falls are multiples, or None if there is none."""
    typical = median(sizes)
    if typical == 0:  # The gauge mostly stands still, so it moves by one mark at a time.
        moves = sizes[sizes > 0]
        step = median(moves)
        is_irregular = median(np.abs(moves - step)) > step / 4  # As bursts of usage are.
    else:  # The step is the least clear difference between two sizes.
        spacings = np.diff(np.sort(sizes), prepend=0)
        step = float(spacings[spacings > typical / 10].min(initial=typical))
        is_irregular = np.abs(sizes / step - np.rint(sizes / step)).max() > _MARK_TOLERANCE
    return None if is_irregular else step


def at_steps(readings: Readings, step: float) -> Readings:
    """The readings at which a coarse gauge first shows a lower mark: there, it shows the level.

    The interval that holds a refill rises, and so it is left out of the fit like any other.
    """
    kept, lowest = [], readings.levels[0]
    for at, level in enumerate(readings.levels.tolist()):
        if level < lowest:
            kept.append(at)
        if level < lowest or level > lowest + _FLICKER * step:
            lowest = level
    return readings.where(np.array(kept, int))


def longest_standstill(falls: FloatArray) -> int:
    """The most intervals in a row with no change, if that is beyond chance, and else 0."""
    if not (still := falls == 0).any():
        return 0
    longest = max(end - start for start, end in _runs(still))
    share_elsewhere = (still.sum() - longest + 1) / (len(still) - longest + 2)
    probability = len(still) * share_elsewhere**longest
    return longest if longest >= _LONGEST_DROPOUT and probability < _STANDSTILL_P_VALUE else 0
