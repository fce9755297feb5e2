"""A policy's report, the mean of several, and their tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from baselines.results.indicators import Indicators, with_interval
from baselines.results.regret import Regret
from baselines.tables import Table
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import counted

_ROUNDING = 1e-9  # A difference under this share of the cost is no difference.
_LEAST_COST_SCALE = 1e-3  # It keeps the allowance for rounding above zero when the optimum is zero.
_MEAN_FIGURES = ("cost", "optimal_cost", "gap", "score", "exact", "lower_bound", "gap_at_most")
_BULKY = ("regret", "samples", "paid")
_DISTRICTS_SHOWN = 10
_BELOW_ZERO = (
    "it is below 0. That is by chance, or because the policy sees the future, or because its own "
    "routes do what the optimum's may not"
)

ROUTERS = {
    "own": "the policy itself",
    "exact": "the environment, exactly",
    "savings": "the environment's savings",
    "search": "the environment's search",
}
"""Each value of a report's `routed_by`, in words."""

SCORE_TO_THE_BOUND = (
    "Where the optimum is not known, gap at most and a score of 1 are measured to a lower bound."
)


@dataclass(frozen=True)
class Report:
    """The result of `evaluate`: a policy's expected cost, and how it compares with the optimum.

    A figure that is not available is None, and `reasons` says why.

    Attributes
    ----------
    cost
        The policy's expected cost. If `exact` is false, this is a mean over simulated episodes.
    costs
        `cost`, split by kind of cost.
    exact
        Whether `cost` was computed exactly, and not estimated by simulation.
    interval
        For an estimate, the 95% confidence interval of `cost`.
    optimal_cost
        The least expected cost of any policy, if that is known.
    timing_cost
        The part of the cost that no policy can change.
    naive_cost
        The expected cost of the problem's naive rule, if that is known.
    lower_bound
        For a fleet or a dispatch whose optimum is not known, a cost that no policy is below.
    gap
        The optimality gap, `(cost - optimal_cost) / (optimal_cost - timing_cost)`. A gap of 0.05 is
        5%.
    gap_at_most
        `(cost - lower_bound) / lower_bound`. The true gap is no larger, if `cost` is right.
    gap_interval
        `interval`, in terms of `gap` or of `gap_at_most`, whichever the report has.
    score
        The cost on a scale that is 0 at the naive rule's cost, and 1 at the optimum or else at the
        lower bound.
    regret
        A `Regret`, which shows the states in which the policy loses. An estimate has this only for
        a fleet in districts.
    reasons
        For each figure that is None or is an estimate, the reason. The key `"policy"` holds any
        caveat about the policy itself.
    samples
        For an estimate, the figure that each episode gave. `cost` is their mean. Much of the luck
        has been taken out of them, so they vary less than costs do, and say nothing about risk.
    paid
        For an estimate, what each of those episodes really paid, luck and all. For a long-run
        average that is the mean of its last three quarters. It is None if the discount is so near
        1 that they were shorter than the environment's episodes, which `simulate` plays in full.
    routed_by
        For a fleet or a dispatch, who found the routes. It is `"own"` if the policy handed any in,
        and else the environment's router: `"exact"`, `"savings"` or `"search"`.
    indicators
        Figures of service by name, such as `"fill_rate"`. They are exact if `cost` is.
    indicator_intervals
        For an estimate, the 95% confidence interval of each of those.
    best_known_cost, above_best_known, above_best_known_interval
        On a built-in instance whose optimum is not known, the cost of the best built-in policy; the
        share by which `cost` is above it; and that share's 95% confidence interval.
    believes
        Whose probabilities and costs a built-in policy or a trained agent goes by: `"this
        instance"`, `"another instance"`, `"a generator"` or `"the unchanged problem"`. It is None
        for a policy of your own, unless `evaluate` was told.

    Examples
    --------
    On this tour, most of the cost is timing cost. The gap is measured against the rest of the
    optimum, so it can be large although the two costs are close.

    >>> import baselines
    >>> import irp_gym
    >>> report = baselines.evaluate("expected-emptiness", irp_gym.make("scarce-5"))
    >>> report.exact, round(report.gap, 3), round(report.score, 3)
    (True, 2.064, 0.113)
    >>> print(report.tables()[0])
    Exact evaluation
    figure          value
    cost          233.027
    - lateness    159.845
    - earliness    33.963
    - shortfall    38.971
    - return        0.248
    - dump          0.000
    optimum       206.608
    gap          206.406%
    score           0.113
    The gap leaves out the timing cost of 193.808, which no policy can change.
    The policy believes this instance.
    """

    cost: float
    optimal_cost: float | None
    timing_cost: float
    naive_cost: float | None
    costs: dict[str, float]
    regret: Regret | None = None
    interval: tuple[float, float] | None = None
    reasons: dict[str, str] = field(default_factory=dict)
    exact: bool = True
    lower_bound: float | None = None
    samples: FloatArray | None = field(default=None, repr=False, compare=False)
    paid: FloatArray | None = field(default=None, repr=False, compare=False)
    routed_by: str | None = None
    indicators: dict[str, float | None] = field(default_factory=dict)
    indicator_intervals: dict[str, tuple[float, float]] | None = None
    believes: str | None = None
    best_known_cost: float | None = None
    above_best_known: float | None = None
    above_best_known_interval: tuple[float, float] | None = None
    gap: float | None = field(init=False, default=None)
    gap_at_most: float | None = field(init=False, default=None)
    gap_interval: tuple[float, float] | None = field(init=False, default=None)
    score: float | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        best, gap_name = self.optimal_cost, "gap"
        if best is None:
            self.reasons.update(gap="the optimum is not known", score="the optimum is not known")
            if self.lower_bound is None:
                return
            self.reasons["score"] = "1 stands for the lower bound, which may be out of reach"
            best, gap_name = self.lower_bound, "gap_at_most"
        tolerance = _ROUNDING * max(abs(best), self.timing_cost, _LEAST_COST_SCALE)
        excess = 0.0 if abs(self.cost - best) <= tolerance else self.cost - best
        if (avoidable := best - self.timing_cost) > tolerance:
            object.__setattr__(self, gap_name, excess / avoidable)
            ends = self.interval and tuple((end - best) / avoidable for end in self.interval)
            object.__setattr__(self, "gap_interval", ends)
            if ends and ends[1] < 0:
                self.reasons[gap_name] = _BELOW_ZERO
        elif gap_name == "gap":
            self.reasons["gap"] = "the optimum's avoidable cost is zero or less"
        else:
            self.reasons["gap_at_most"] = "the lower bound is zero"
        if (naive := self.naive_cost) is None:
            self.reasons["score"] = "the naive rule's cost is not known"
        elif naive - best > tolerance:
            score = 0.0 if abs(self.cost - naive) <= tolerance else 1 - excess / (naive - best)
            object.__setattr__(self, "score", score)
        else:
            self.reasons["score"] = "the naive rule is already optimal"

    @property
    def regret_by_district(self) -> dict[int, float] | None:
        """For a large fleet in districts, the regret in each, numbered as `solve` numbers them."""
        if self.regret is None or "district" not in self.regret.states:
            return None
        return {int(district): lost for district, lost in self.regret.by("district").items()}

    def as_dict(self) -> dict[str, Any]:
        """Return its figures for JSON, without those of each episode and of each state."""
        names = [each.name for each in fields(self) if each.name not in _BULKY]
        figures = {name: getattr(self, name) for name in names}
        by_district = self.regret_by_district
        return figures | {"regret_by_district": by_district and list(by_district.values())}

    def tables(self) -> list[Table]:
        """Return tables of its figures, of where it loses most, and of its indicators."""
        is_bounded = self.lower_bound is not None
        gap = with_interval(self.gap_at_most if is_bounded else self.gap, self.gap_interval, ".3%")
        rows: list[list[Any]] = [
            ["cost", with_interval(self.cost, self.interval, ",.3f")],
            *([f"- {kind}", cost] for kind, cost in self.costs.items()),
            ["lower bound", self.lower_bound] if is_bounded else ["optimum", self.optimal_cost],
            ["gap at most" if is_bounded else "gap", gap],
            ["score, to the bound" if is_bounded else "score", self.score],
        ]
        if self.best_known_cost is not None:
            above = with_interval(self.above_best_known, self.above_best_known_interval, ".3%")
            rows += [["best known", self.best_known_cost], ["above it", above]]
        title = "Exact evaluation" if self.exact else "Estimate by simulation"
        notes = timing_note(self.timing_cost) + reasons_as_notes(self.reasons)
        notes += [f"Routed by {ROUTERS[self.routed_by]}."] if self.routed_by else []
        notes += [f"The policy believes {self.believes}."] if self.believes else []
        figures = Table(title, {"figure": "", "value": ",.3f"}, rows, notes)
        details = [_district_table(self.regret_by_district), self.regret and self.regret.worst()]
        details.append(Indicators(self.indicators, self.indicator_intervals).table())
        return [figures, *(table for table in details if table and table.rows)]


def _district_table(regret: dict[int, float] | None) -> Table | None:
    if not regret:
        return None
    worst = sorted(regret.items(), key=lambda pair: -pair[1])[:_DISTRICTS_SHOWN]
    rows = [[district, lost] for district, lost in worst if lost > _LEAST_COST_SCALE]
    part = f": the worst {len(rows)} of {len(regret)}" if len(rows) < len(regret) else ""
    note = (
        "`irp solve` lists each district's customers. Its levels below are theirs, in that order."
    )
    return Table(f"Regret by district{part}", {"district": "d", "regret": ",.3f"}, rows, [note])


def timing_note(timing_cost: float) -> list[str]:
    """Why a tour's gap is far more than its costs suggest."""
    if not timing_cost:
        return []
    return [
        f"The gap leaves out the timing cost of {timing_cost:,.3f}, which no policy can change."
    ]


def reasons_as_notes(reasons: dict[str, str]) -> list[str]:
    """A report's `reasons` as sentences to print under a table."""
    return [f"{name.replace('_', ' ').capitalize()}: {why}." for name, why in reasons.items()]


@dataclass(frozen=True, repr=False)
class MeanReport:
    """The result of `evaluate_draws`: the mean of a policy's reports on several instances.

    A mean is None if any of the reports lacks that figure.

    Attributes
    ----------
    reports
        The `Report` for each instance.
    cost, optimal_cost, gap, lower_bound, gap_at_most, score
        The mean of that figure over the reports.
    exact
        Whether every report is exact.
    routed_by
        That of the reports. If they differ, it lists each value, with commas between.
    indicators
        The mean of each of the reports' indicators.
    """

    reports: list[Report]

    def _mean(self, figure: str) -> float | None:
        return _mean_of([getattr(report, figure) for report in self.reports])

    cost = property(lambda self: self._mean("cost"))
    optimal_cost = property(lambda self: self._mean("optimal_cost"))
    gap = property(lambda self: self._mean("gap"))
    lower_bound = property(lambda self: self._mean("lower_bound"))
    gap_at_most = property(lambda self: self._mean("gap_at_most"))
    score = property(lambda self: self._mean("score"))
    exact = property(lambda self: all(report.exact for report in self.reports))

    @property
    def routed_by(self) -> str | None:
        return ", ".join(sorted({each.routed_by or "" for each in self.reports})) or None

    @property
    def indicators(self) -> dict[str, float | None]:
        names = self.reports[0].indicators
        return {n: _mean_of([each.indicators.get(n) for each in self.reports]) for n in names}

    def as_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in _MEAN_FIGURES}
        reasons = {name: why for each in self.reports for name, why in each.reasons.items()}
        others = {"instances": len(self.reports), "reasons": reasons, "routed_by": self.routed_by}
        return figures | others | {"indicators": self.indicators}

    def tables(self) -> list[Table]:
        mean = compare({"mean": self}, f"On {counted(len(self.reports), 'drawn instance')}")
        return [mean, Indicators(self.indicators).table()] if self.indicators else [mean]

    def __repr__(self) -> str:
        return repr(self.tables()[0])


def _mean_of(values: list[Any]) -> float | None:
    return None if None in values else float(np.mean(values))


def compare(reports: Mapping[str, Report | MeanReport], title: str) -> Table:
    """Several policies side by side."""
    rows = [
        [name + ("" if report.exact else " (estimate)"), report.cost, report.gap, report.score]
        for name, report in reports.items()
    ]
    columns = {"policy": "", "cost": ",.3f", "gap": ".3%", "score": ".3f"}
    notes = []
    if any(report.lower_bound is not None for report in reports.values()):
        rows = [[*row, each.gap_at_most] for row, each in zip(rows, reports.values(), strict=True)]
        columns, notes = columns | {"gap at most": ".3%"}, [SCORE_TO_THE_BOUND]
    if any(report.routed_by for report in reports.values()):
        rows = [[*row, each.routed_by] for row, each in zip(rows, reports.values(), strict=True)]
        columns |= {"routes": ""}
    return Table(title, columns, rows, notes)
