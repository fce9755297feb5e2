"""Summaries over seeds: the interquartile mean, with a stratified bootstrap interval.

The interquartile mean drops the lowest and the highest quarter of the values, and averages the
rest, so one very good or bad seed hardly moves it. The bootstrap recomputes it on many resamples,
drawn with replacement. It is stratified in that each case's runs are resampled separately.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from agents.sweep.results import Result
from baselines.results import SCORE_TO_THE_BOUND
from baselines.tables import Table
from irp_gym.helpers.arrays import FloatArray

K = TypeVar("K", bound=Hashable)

_RESAMPLES = 2000  # This leaves 50 resamples beyond each end of the interval.
_INTERVAL_QUANTILES = (0.025, 0.975)
ESTIMATE_MARK = "≈"


class Summary(NamedTuple):
    """An interquartile mean and its 95% interval, which is None with a single seed."""

    value: float
    interval: tuple[float, float] | None


def interquartile_mean(groups: Sequence[Sequence[float]]) -> Summary:
    """The mean of the middle half of all values. The bootstrap resamples within each group."""
    rng = np.random.default_rng(0)
    value = float(_middle_mean(np.concatenate(groups)))
    if max(map(len, groups)) < 2:
        return Summary(value, None)
    resamples = np.hstack([rng.choice(group, (_RESAMPLES, len(group))) for group in groups])
    low, high = np.quantile(_middle_mean(resamples), _INTERVAL_QUANTILES).tolist()
    return Summary(value, (low, high))


def _middle_mean(values: FloatArray) -> FloatArray:
    count = values.shape[-1]
    return np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1)


def grouped(results: Iterable[Result], key: Callable[[Result], K]) -> dict[K, list[Result]]:
    """The runs that did not fail, in groups."""
    groups = defaultdict(list)
    for result in results:
        if result.error is None:
            groups[key(result)].append(result)
    return groups


def summarise(results: list[Result]) -> list[Table]:
    """A table by case, one over all cases if there are several, and one of any failures."""
    notes = _notes(results)
    tables = [_table_by_case(results, notes)]
    cases = len({result.case for result in results})
    if cases > 1:
        tables.append(_table_over_cases(results, cases, notes))
    if failed := [result for result in results if result.error is not None]:
        tables.append(_table_of_failures(failed))
    return tables


def _notes(results: list[Result]) -> list[str]:
    how = "Cost, gap and score are interquartile means over seeds, with 95% bootstrap intervals."
    if any(result.exact is False for result in results):
        marks = f"{ESTIMATE_MARK} marks an estimate by simulation. All other figures are exact."
        return [how, marks] + [SCORE_TO_THE_BOUND] * _has_bounds(results)
    return [how, "Every run was evaluated exactly."]


def _has_bounds(results: list[Result]) -> bool:
    return any(result.lower_bound is not None for result in results)


def _table_by_case(results: list[Result], notes: list[str]) -> Table:
    has_bounds = _has_bounds(results)
    rows: list[list[object]] = []
    for (case, method), runs in grouped(results, lambda run: (run.case, run.method)).items():
        cost = _cell([runs], "cost", ",.2f")
        gap = _cell([runs], "gap", ".3%")
        score = _cell([runs], "score", ".3f")
        rows.append([case, method, len(runs), cost, gap, *_median_and_worst_gap(runs), score])
        if has_bounds:
            rows[-1] += [runs[0].lower_bound, _cell([runs], "gap_at_most", ".1%")]
    figures = dict.fromkeys(["cost", "gap", "median gap", "worst gap", "score"], "s")
    if has_bounds:
        figures |= {"lower bound": ",.2f", "gap at most": "s"}
    return Table("By case", {"case": "", "method": "", "seeds": "d"} | figures, rows, notes)


def _table_over_cases(results: list[Result], cases: int, notes: list[str]) -> Table:
    """Each method's gap and score over the cases with an optimum, and apart, those with a bound."""
    columns = {"method": "", "cases with a gap": "s", "gap": "s", "score": "s"}
    gaps = {"gap": ".3%"}
    if _has_bounds(results):
        columns |= dict.fromkeys(["cases with a bound", "gap at most", "score to the bound"], "s")
        gaps["gap_at_most"] = ".1%"
    rows = []
    for method, runs in grouped(results, lambda run: run.method).items():
        row: list[str | None] = [method]
        for gap, style in gaps.items():
            with_gap = [run for run in runs if getattr(run, gap) is not None]
            groups = list(grouped(with_gap, lambda run: run.case).values())
            row += [f"{len(groups)} of {cases}", _cell(groups, gap, style)]
            row.append(_cell(groups, "score", ".3f"))
        rows.append(row)
    return Table("Over all cases", columns, rows, notes)


def _table_of_failures(failed: list[Result]) -> Table:
    rows = [
        [run.case, run.method, run.seed, run.error, run.traceback_file if run.traceback else None]
        for run in failed
    ]
    columns = {"case": "", "method": "", "seed": "d", "error": "", "traceback": ""}
    where = "Each traceback is a file in the benchmark's folder."
    return Table("Failed runs", columns, rows, [where])


def _median_and_worst_gap(runs: list[Result]) -> list[str | None]:
    gaps = [run.gap for run in runs if run.gap is not None]
    if not gaps:
        return [None, None]
    return [f"{_mark(runs)}{gap:z.3%}" for gap in (np.median(gaps), max(gaps))]


def _mark(runs: Iterable[Result]) -> str:
    return "" if all(run.exact for run in runs) else ESTIMATE_MARK


def _cell(groups: list[list[Result]], figure: str, style: str) -> str | None:
    """One figure's interquartile mean as "value [low, high]", or None if no run has that figure."""
    values = [[v for run in runs if (v := getattr(run, figure)) is not None] for runs in groups]
    if not any(values):
        return None
    value, interval = interquartile_mean([group for group in values if group])
    text = f"{_mark(run for runs in groups for run in runs)}{value:z{style}}"
    if interval is None and figure == "cost":
        interval = groups[0][0].interval  # A single estimate has one of its own.
    low, high = (f"{end:z{style}}" for end in interval or (value, value))
    return text if low == high else f"{text} [{low}, {high}]"
