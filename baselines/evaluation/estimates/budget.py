"""What is asked of an estimate, and how much it may play to get there.

By default the budget is a number of steps, so that a seed repeats the estimate on any machine. A
budget in seconds is turned into steps, at the speed that the estimate has had so far.
"""

import math
import time
from dataclasses import dataclass, replace
from numbers import Real

from baselines.evaluation.simulation import check_episodes
from baselines.results import Solution
from irp_gym.errors import InputError

DEFAULT_PRECISION = 0.005

# An estimate ends after so many steps, even short of its precision. They go by the pace of play.
USUAL_STEPS = {"slow": 5_000, "one by one": 100_000, "side by side": 500_000}
_MOST_STEPS_WHEN_ASKED = 20_000_000
_LEAST_SHARE_LEFT = 0.3


@dataclass(frozen=True)
class SampleSize:
    """What the caller asks of an estimate: so many `episodes`, or a `precision`, or neither.

    Attributes
    ----------
    instances
        How many instances the estimate is averaged over. Each then needs fewer episodes.
    seconds
        A time limit, which takes the place of the usual limit on the steps.
    most_steps, most_days
        Limits that hold in any case: on all the steps, and on those of one episode.
    """

    episodes: int | None = None
    precision: float | None = None
    instances: int = 1
    seconds: float | None = None
    most_steps: float = math.inf
    most_days: float = math.inf

    def __post_init__(self) -> None:
        if self.episodes is not None and self.precision is not None:
            raise InputError("give episodes or precision, not both.")
        if self.precision is not None and not _is_between(self.precision, 0, 1):
            raise InputError(
                f"precision is a share between 0 and 1, such as 0.005, not {self.precision!r}."
            )
        if self.seconds is not None and not _is_between(self.seconds, 0, math.inf):
            raise InputError(f"seconds must be a number above 0, not {self.seconds!r}.")

    @property
    def has_usual_budget(self) -> bool:
        return self.precision is None and self.seconds is None

    def after(self, began: float, share: float = 1) -> "SampleSize":
        """The same with a `share` of the seconds that are left, if their clock `began` then.

        Work that ran over its time still leaves a little.
        """
        if self.seconds is None:
            return self
        left = max(self.seconds - (time.monotonic() - began), _LEAST_SHARE_LEFT * self.seconds)
        return replace(self, seconds=share * left)

    def margin_wanted(self, cost: float, solution: Solution | None) -> float:
        """The interval's half width: the precision in points of the gap, or else of the cost."""
        scale = abs(cost)
        if solution and solution.cost > solution.timing_cost:
            scale = max(solution.cost - solution.timing_cost, cost - solution.cost)
        return (self.precision or DEFAULT_PRECISION) * math.sqrt(self.instances) * scale


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and value is not True and low < float(value) < high


class Budget:
    """The steps that an estimate has left. If nothing is asked, it begins with `usual_steps`."""

    def __init__(self, size: SampleSize, usual_steps: int) -> None:
        if size.episodes is not None:
            check_episodes(size.episodes)
        steps = usual_steps if size.has_usual_budget else _MOST_STEPS_WHEN_ASKED
        least = USUAL_STEPS["slow"]  # However many instances share them.
        self._steps = min(max(steps / size.instances, least), size.most_steps)
        self._deadline = time.monotonic() + (size.seconds or math.inf)
        self._steps_a_second = math.inf

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    @property
    def steps_left(self) -> float:
        seconds = self.seconds_left
        return min(self._steps, self._steps_a_second * seconds) if seconds else 0

    def spend(self, steps: int, seconds: float) -> None:
        """Count some steps, which took so many `seconds`."""
        self._steps -= steps
        self._steps_a_second = steps / seconds if seconds else math.inf
