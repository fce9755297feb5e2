"""Summaries over seeds: the interquartile mean, with a stratified bootstrap interval."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.sweep.results import Result
from baselines.tables import Table
from irp_gym.helpers.arrays import AnyArray, FloatArray

_RESAMPLES = 2000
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
    low, high = np.quantile(_middle_mean(resamples), [0.025, 0.975]).tolist()
    return Summary(value, (low, high))


def _middle_mean(values: AnyArray) -> FloatArray:
    count = values.shape[-1]
    return np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1)


def grouped(results: Iterable[Result], key: Callable[[Result], Any]) -> dict[Any, list[Result]]:
    """The runs that did not fail, in groups."""
    groups = defaultdict(list)
    for result in results:
        if result.error is None:
            groups[key(result)].append(result)
    return groups


def summarise(results: list[Result]) -> list[Table]:
    """A table by case, one over all cases if there are several, and one of any failures."""
    by_case, overall = [], []
    for (case, method), runs in grouped(results, lambda r: (r.case, r.method)).items():
        gaps = [run.gap for run in runs if run.gap is not None]
        spread = [f"{_mark(runs)}{pick(gaps):z.3%}" if gaps else None for pick in (np.median, max)]
        figures = (_cell([runs], "cost", ",.2f"), _cell([runs], "gap", ".3%"))
        by_case.append([case, method, len(runs), *figures, *spread, _cell([runs], "score", ".3f")])
    cases = len({result.case for result in results})
    for method, runs in grouped(results, lambda r: r.method).items():
        groups = list(grouped((r for r in runs if r.gap is not None), lambda r: r.case).values())
        figures = (_cell(groups, "gap", ".3%"), _cell(groups, "score", ".3f"))
        overall.append([method, f"{len(groups)} of {cases}", *figures])
    failed = [
        [r.case, r.method, r.seed, r.error, r.traceback_file if r.traceback else None]
        for r in results
        if r.error is not None
    ]

    notes = [
        "Cost, gap and score are interquartile means over seeds, with 95% bootstrap intervals."
    ]
    if any(result.exact is False for result in results):
        notes.append(
            f"{ESTIMATE_MARK} marks an estimate by simulation. All other figures are exact."
        )
    else:
        notes.append("Every run was evaluated exactly.")
    columns = dict.fromkeys(["cost", "gap", "median gap", "worst gap", "score"], "s")
    tables = [Table("By case", {"case": "", "method": "", "seeds": "d"} | columns, by_case, notes)]
    if cases > 1:
        columns = {"method": "", "cases with a gap": "s", "gap": "s", "score": "s"}
        tables.append(Table("Over all cases", columns, overall, notes))
    if failed:
        columns = {"case": "", "method": "", "seed": "d", "error": "", "traceback": ""}
        where = "Each traceback is a file in the benchmark's folder."
        tables.append(Table("Failed runs", columns, failed, [where]))
    return tables


def _mark(runs: Iterable[Result]) -> str:
    return "" if all(run.exact for run in runs) else ESTIMATE_MARK


def _cell(groups: list[list[Result]], figure: str, style: str) -> str | None:
    values = [[v for run in runs if (v := getattr(run, figure)) is not None] for runs in groups]
    if not any(values):
        return None
    value, interval = interquartile_mean([group for group in values if group])
    text = f"{_mark(run for runs in groups for run in runs)}{value:z{style}}"
    if interval is None and figure == "cost":
        interval = groups[0][0].interval  # A single estimate has one of its own.
    low, high = (f"{end:z{style}}" for end in interval or (value, value))
    return text if low == high else f"{text} [{low}, {high}]"
