"""The tables that sum up a benchmark. `intervals` says how their figures are made."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.sweep import cells, comparisons, resources
from agents.sweep.cells import ESTIMATE_MARK as ESTIMATE_MARK
from agents.sweep.intervals import Figure, Measure, over_cases, over_seeds, reading
from agents.sweep.results import Result
from agents.sweep.results import grouped as grouped
from baselines.results import SCORE_TO_THE_BOUND, indicators
from baselines.tables import Table
from irp_gym.core.metering import THE_SOLVER
from irp_gym.helpers.arrays import FloatArray

_RESAMPLES = 2000  # This leaves 50 resamples beyond each end of the interval.
_INTERVAL_QUANTILES = (0.025, 0.975)

_ABOUT_GAPS = (
    "The gap is the cost above the optimum, as a share of the optimum. On a tour, that share "
    "leaves out the timing cost, which is most of the optimum and which no policy can change. The "
    "score is 0 for the policy naive, and 1 at the optimum."
)
_ABOUT_NEITHER = (
    "These cases have no gap, since they replay a record, or were not found to follow their "
    "instance's model, or are too large."
)
_ABOUT_FIGURES = (
    "A figure is the median over seeds, or for a policy that no seed changes, the mean over all "
    "its episodes. [a, b] is a 95% interval. With one seed, it is for that seed's policy alone."
)
_ABOUT_RANGES = (
    "(a to b) is only the range of the seeds, since a 95% interval needs six. The true median is "
    "outside the range of three seeds one time in four, and of five, one time in sixteen."
)
_ABOUT_ESTIMATES = (
    f"{ESTIMATE_MARK} marks an estimate by simulation, and its episodes' noise widens the brackets."
)
_ABOUT_RANKS = (
    "Each seed gives a mean over the cases. Only methods that have every case are ranked, whatever "
    "steps they took. IQM is the mean of the middle half of all the runs' scores."
)


class Summary(NamedTuple):
    """An interquartile mean and its bootstrap interval, which is None with a single seed."""

    value: float
    interval: tuple[float, float] | None


def interquartile_mean(groups: Sequence[Sequence[float]]) -> Summary:
    """The mean of the middle half of all values. The bootstrap resamples within each group.

    Its interval needs dozens of seeds to cover 95% of the time, so the reports leave it out.
    """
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


class _Words(NamedTuple):
    """What the tables call things, for cases with an optimum or with only a bound."""

    title: str
    kind: str
    best: str
    gap: str
    score: str


_OPTIMUM = _Words("By case", "an optimum", "optimum", "gap", "score")
_BOUND = _Words(
    "By case, against a lower bound", "a bound", "lower bound", "gap at most", "score to the bound"
)


_NEITHER = _Words("By case, with no optimum and no bound", "neither", "", "", "")


def summarise(results: list[Result]) -> list[Table]:
    """The main tables: by case, over the cases, differences, resources, and any failures."""
    bounded = {run.case for run in results if run.lower_bound is not None}
    solved = {run.case for run in results if run.optimal_cost is not None}
    kinds = dict.fromkeys(solved, _OPTIMUM) | dict.fromkeys(bounded, _BOUND)
    by_kind = grouped(results, lambda run: kinds.get(run.case, _NEITHER))
    tables = [_table_by_case(runs, words) for words, runs in by_kind.items()]
    tables.append(comparisons.against_the_best_known(results))
    tables += [_ranking(runs, words) for words, runs in by_kind.items()]
    if _has_several_cases(results):
        tables.append(comparisons.differences_over_cases(results))
        without_gaps = comparisons.differences_by_case(by_kind.get(_NEITHER, []))
        tables.append(replace(without_gaps, title="Paired differences, where there is no gap"))
    else:
        tables.append(comparisons.differences_by_case(results))
    others = [
        resources.times_by_method(results),
        resources.aids(results),
        resources.routers(results),
    ]
    others += [resources.caveats(results), _table_of_failures(results)]
    return _explained(tables) + [table for table in others if table.rows]


def without_repeated_notes(tables: list[Table]) -> list[Table]:
    """For tables that are read together, each note only where it first appears."""
    first = {note: table for table in reversed(tables) for note in table.notes}
    return [replace(each, notes=[n for n in each.notes if first[n] is each]) for each in tables]


def details(results: list[Result]) -> list[Table]:
    """The longer tables by case, which only the report's files have."""
    service = [table for table in [_indicators(results)] if table.rows]
    if not _has_several_cases(results):
        return service
    measured = {run.case for run in results if (run.optimal_cost, run.lower_bound) != (None, None)}
    with_gaps = [run for run in results if run.case in measured]  # `summarise` has the others.
    tables = _explained([comparisons.differences_by_case(with_gaps)])
    return [*tables, *service, resources.times_by_case(results)]


def _indicators(results: list[Result]) -> Table:
    """Each method's median over its seeds, on each case."""
    groups = grouped([run for run in results if run.indicators], lambda run: (run.case, run.method))
    met = {name for runs in groups.values() for name in runs[0].indicators or ()}
    names, rows = [name for name in indicators.NAMES if name in met], []
    for key, runs in sorted(groups.items()):
        mark, row = "" if all(run.exact for run in runs) else ESTIMATE_MARK, list[str | None](key)
        for name in names:
            values = [v for run in runs if (v := (run.indicators or {}).get(name)) is not None]
            row.append(f"{mark}{np.median(values):{indicators.style_of(name)}}" if values else None)
        rows.append(row)
    columns = {"case": "", "method": ""} | dict.fromkeys(map(indicators.label_of, names), "s")
    note = f"Each is the median over the seeds. {ESTIMATE_MARK} marks an estimate."
    return Table("Indicators", columns, rows, [note])


def _has_several_cases(results: list[Result]) -> bool:
    return len(grouped(results, lambda run: run.case)) > 1


def _explained(tables: list[Table]) -> list[Table]:
    """Those that have rows, each with notes on the marks in its figures."""
    for table in tables:
        is_figure = [style == "s" for style in table.columns.values()]
        text = " ".join(
            c for row in table.cells() for c, f in zip(row, is_figure, strict=True) if f
        )
        notes = [_ABOUT_FIGURES, _ABOUT_RANGES] if "(" in text else [_ABOUT_FIGURES]
        notes.append(_ABOUT_ESTIMATES if ESTIMATE_MARK in text else "Every run's figure is exact.")
        table.notes.extend(notes)
    return [table for table in tables if table.rows]


def _table_by_case(results: list[Result], words: _Words) -> Table:
    rows = []
    for case, on_case in grouped(results, lambda run: run.case).items():
        bests = [run.lower_bound if words is _BOUND else run.optimal_cost for run in on_case]
        best = cells.money(next((each for each in bests if each is not None), None))
        by_method = grouped(on_case, lambda run: run.method)
        costs = {method: _figure([runs], "cost") for method, runs in by_method.items()}
        for method in sorted(by_method, key=lambda method: costs[method] or (np.inf,)):
            runs = by_method[method]
            mark = cells.mark(runs)
            figures = [
                cells.money(costs[method], mark),
                cells.percent(_figure([runs], "gap"), mark),
            ]
            rows.append([case, best, _named(runs), len(runs), *figures, _score([runs])])
    if words is _NEITHER:
        columns = {"case": "", "method": "", "seeds": "d", "cost": "s"}
        return Table(words.title, columns, [[row[0], *row[2:5]] for row in rows], [_ABOUT_NEITHER])
    columns = {"case": "", words.best: "s", "method": "", "seeds": "d", "cost": "s"}
    notes = [_ABOUT_GAPS, SCORE_TO_THE_BOUND] if words is _BOUND else [_ABOUT_GAPS]
    return Table(words.title, columns | {words.gap: "s", words.score: "s"}, rows, notes)


def _ranking(results: list[Result], words: _Words) -> Table:
    """The methods in order of their mean gap. With a single case it has no rows."""
    with_gap = [run for run in results if reading(run, "gap")]
    count = len({run.case for run in with_gap})
    entries = []
    for runs in grouped(with_gap if count > 1 else [], lambda run: run.method).values():
        cases = _whole_seeds(runs)
        if gap := _figure(cases, "gap"):
            entries.append((count - len(cases), gap, cases))
    rows = []
    for missing, gap, cases in sorted(entries, key=lambda entry: entry[:2]):
        ahead = sum(not other[0] and other[1].value < gap.value for other in entries)
        runs = [run for on_case in cases for run in on_case]
        scores = [run.score for run in runs if run.score is not None]
        size = [f"{len(cases)} of {count}", len(cases[0]), resources.most_steps(runs)]
        middle = interquartile_mean([[score] for score in scores]).value if scores else None
        figures = [cells.percent(gap, cells.mark(runs)), _score(cases), middle]
        rows.append([None if missing else ahead + 1, _named(runs), *size, *figures])
    columns = {"rank": "d", "method": "", "cases": "s", "seeds": "d", "steps": ",d"}
    columns |= {f"mean {words.gap}": "s", f"mean {words.score}": "s", "IQM score": ".3f"}
    return Table(f"Over the cases with {words.kind}", columns, rows, [_ABOUT_RANKS])


def _named(runs: list[Result]) -> str:
    """The name of these runs' method, as a ranking shows it."""
    used = any(THE_SOLVER in (run.given or ()) for run in runs)
    return f"{runs[0].method} (used the solver)" if used else runs[0].method


def _whole_seeds(runs: list[Result]) -> list[list[Result]]:
    """One method's runs by case, for the seeds that have every one of its cases."""
    cases = list(grouped(runs, lambda run: run.case).values())
    whole = set.intersection(*({run.seed for run in on_case} for on_case in cases))
    return [[run for run in on_case if run.seed in whole] for on_case in cases]


def _by_seed(cases: list[list[Result]]) -> list[list[Result]]:
    return list(grouped((run for on_case in cases for run in on_case), lambda r: r.seed).values())


def _figure(cases: list[list[Result]], measure: Measure) -> Figure | None:
    """One method's figure on one case, or its mean over several."""
    seeds = _by_seed(cases)
    found = [[each for run in runs if (each := reading(run, measure))] for runs in seeds]
    readings = [over_cases(each) for each in found if each]
    one_policy = all(run.one_policy for runs in seeds for run in runs)
    return over_seeds(readings, one_policy) if readings else None


def _score(cases: list[list[Result]]) -> str | None:
    """The score, summed up as `_figure` does it."""
    runs = [run for on_case in cases for run in on_case]
    scores = [[run.score for run in seed if run.score is not None] for seed in _by_seed(cases)]
    if not (means := [np.mean(each) for each in scores if each]):
        return None
    middle = np.mean(means) if all(run.one_policy for run in runs) else np.median(means)
    return f"{cells.mark(runs)}{middle:z.3f}"


def _table_of_failures(results: list[Result]) -> Table:
    rows = [
        [run.case, run.method, run.seed, run.error, run.traceback_file if run.traceback else None]
        for run in results
        if run.error is not None
    ]
    columns = {"case": "", "method": "", "seed": "d", "error": "", "traceback": ""}
    where = "Each traceback is a file in the benchmark's folder."
    return Table("Failed runs", columns, rows, [where])
