"""The *indicators*: how well a policy serves, and how well it uses the vehicles.

Each is a ratio of two of the `COUNTS`, which are added up as the objective adds up costs. So with
a discount, early days weigh most here too.
"""

from typing import NamedTuple, Self

import numpy as np

from baselines.results.differences import student_quantile
from baselines.tables import Table
from irp_gym.core.service import COUNTS
from irp_gym.helpers.arrays import FloatArray


class _Ratio(NamedTuple):
    """`part` over `whole`, or over 1 if there is no whole."""

    part: str
    whole: str | None
    label: str
    style: str


_RATIOS = {
    "fill_rate": _Ratio("unmet", "usage", "fill rate", ".3%"),  # It is 1 less this ratio.
    "stockouts": _Ratio("stockouts", None, "stockouts, under the objective", ",.4f"),
    "stockouts_per_day": _Ratio("stockouts", "days", "stockouts a day", ",.4f"),
    "volume_per_distance": _Ratio("delivered", "distance", "volume per unit of distance", ",.3f"),
    "visits_per_day": _Ratio("visits", "days", "visits a day", ",.3f"),
    "vehicles_per_day": _Ratio("vehicles", "days", "vehicles a day", ",.3f"),
    "mean_delivery": _Ratio("delivered", "visits", "mean delivery", ",.2f"),
}
NAMES = tuple(_RATIOS)

_UNMET_EVENTS = 3  # By the rule of three, episodes that met no stockout may have been due so many.


class Indicators(NamedTuple):
    """The `values` by name, and for an estimate their 95% `intervals`.

    An indicator that has no meaning for the problem is left out. One is None if there is nothing
    to divide by, as for the mean delivery of a policy that never delivers.
    """

    values: dict[str, float | None]
    intervals: dict[str, tuple[float, float]] | None = None

    @classmethod
    def exact(cls, counts: FloatArray) -> Self:
        """From the expected `COUNTS`."""
        values: dict[str, float | None] = {}
        for name, part, whole in _pairs(counts):
            values[name] = _finished(name, float(part / whole)) if whole > 0 else None
        return cls(values)

    @classmethod
    def estimated(
        cls, counts: FloatArray, customers: int, halfway: FloatArray | None = None
    ) -> Self:
        """From each episode's counts, by Student's interval for a ratio of two means.

        An interval is widened for stockouts too rare to have been met. If `halfway` has the counts
        of episodes of half the length, it is also widened by the difference that those make.
        """
        values, episodes = cls.exact(counts.mean(axis=0)).values, len(counts)
        earlier = cls.exact(halfway.mean(axis=0)).values if halfway is not None else values
        days, usage = counts[:, :2].mean(axis=0)
        of_a_stockout = {"stockouts": 1.0, "unmet": np.nan_to_num(usage / days / customers)}
        intervals = {}
        for name, part, whole in _pairs(counts):
            if (value := values[name]) is None or episodes < 2:
                continue
            ratio = part.mean() / whole.mean()
            error = (part - ratio * whole).std(ddof=1) / np.sqrt(episodes) / whole.mean()
            margin = student_quantile(episodes) * error
            margin += abs(value - (value if (before := earlier[name]) is None else before))
            unmet = _UNMET_EVENTS * of_a_stockout.get(_RATIOS[name].part, 0) * min(days, 1)
            ends = max(ratio - margin, 0), ratio + margin + np.nan_to_num(unmet) / whole.sum()
            low, high = sorted(_finished(name, float(end)) for end in ends)
            intervals[name] = low, high
        return cls(values, intervals)

    def table(self) -> Table:
        rows = [[label_of(name), self._in_words(name)] for name in self.values]
        return Table("Indicators", {"indicator": "", "value": "s"}, rows)

    def _in_words(self, name: str) -> str | None:
        interval = (self.intervals or {}).get(name)
        return with_interval(self.values[name], interval, style_of(name))


def _pairs(counts: FloatArray) -> list[tuple[str, FloatArray, FloatArray]]:
    """Each indicator that has a meaning, with the counts above and below its line."""
    by_name = dict(zip(COUNTS, np.moveaxis(counts, -1, 0), strict=True))
    pairs = [
        (name, by_name[part], by_name[whole] if whole else np.ones(counts.shape[:-1]))
        for name, (part, whole, *_) in _RATIOS.items()
    ]
    return [each for each in pairs if not np.isnan(each[1] + each[2]).any()]


def _finished(name: str, ratio: float) -> float:
    return max(1 - ratio, 0.0) if name == "fill_rate" else ratio


def label_of(name: str) -> str:
    return _RATIOS[name].label


def style_of(name: str) -> str:
    return _RATIOS[name].style


def with_interval(
    value: float | None, interval: tuple[float, float] | None, style: str
) -> str | None:
    if value is None:
        return None
    spread = f" (95%: {interval[0]:z{style}} to {interval[1]:z{style}})" if interval else ""
    return f"{value:z{style}}{spread}"
