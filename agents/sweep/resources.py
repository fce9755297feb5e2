"""What each method had and what it took: its aids, its steps and its time."""

import math
from collections.abc import Iterator

import numpy as np

from agents.learners.tuned import budget_in_words
from agents.sweep import cells
from agents.sweep.results import Result, grouped
from baselines.tables import Table

_TIME_COLUMNS = {"budget": "s", "steps": ",d", "seconds": "s", "ms a decision": "s"}
_ABOUT_TIMES = (
    "Steps are the most that any run took. Seconds are for training the policy or making it, and "
    "like the milliseconds for one decision they are medians. Times compare only on one machine."
)
_ABOUT_AIDS = (
    "These are its aids beyond the case's plain environment, on any of the cases. Of your own "
    "method, the benchmark sees only what it uses of irp-gym, and not what it reads from the "
    "instance or does to its rewards."
)
_ABOUT_ROUTES = (
    "A method hands in its own routes, or gets the environment's: exact, by savings or by search. "
    "Where two methods' routes differ in kind, so can their costs for the same deliveries."
)
_SLIGHT_EXCESS = 0.05
_CAVEATS = ("policy", "rewards", "interval", "lower_bound", "kept")


def times_by_method(results: list[Result]) -> Table:
    by_method = grouped(results, lambda run: run.method)
    rows = [[method, *_times(runs)] for method, runs in by_method.items()]
    return Table("Steps and time", {"method": ""} | _TIME_COLUMNS, rows, [_ABOUT_TIMES])


def times_by_case(results: list[Result]) -> Table:
    rows = [
        [case, method, *_times(runs)]
        for case, on_case in grouped(results, lambda run: run.case).items()
        for method, runs in grouped(on_case, lambda run: run.method).items()
    ]
    columns = {"case": "", "method": ""} | _TIME_COLUMNS
    return Table("Steps and time, by case", columns, rows, [_ABOUT_TIMES])


def most_steps(runs: list[Result]) -> int | None:
    return max((run.steps for run in runs if run.steps is not None), default=None)


def _times(runs: list[Result]) -> list[object]:
    steps = most_steps(runs)
    budget = budget_in_words(runs[0].budget) if steps else None
    decisions = [run.decision_seconds and 1000 * run.decision_seconds for run in runs]
    return [budget, steps, _median([run.seconds for run in runs]), _median(decisions)]


def _median(values: list[float | None]) -> str | None:
    known = [value for value in values if value is not None]
    return cells.number(float(np.median(known))) if known else None


def aids(results: list[Result]) -> Table:
    rows = []
    for method, runs in grouped(results, lambda run: run.method).items():
        given = dict.fromkeys(aid for run in runs for aid in run.given or ())
        is_recorded = all(run.format >= 3 for run in runs)
        rows.append(
            [method, ", ".join(given) or ("none that were seen" if is_recorded else "not recorded")]
        )
    return Table("What each method was given", {"method": "", "aids": ""}, rows, [_ABOUT_AIDS])


def routers(results: list[Result]) -> Table:
    """Who routed each method, on the cases where that was recorded."""
    routed = grouped(
        [run for run in results if run.routed_by], lambda run: (run.method, run.routed_by)
    )
    rows = [
        [*key, ", ".join(dict.fromkeys(run.case for run in runs))] for key, runs in routed.items()
    ]
    columns = {"method": "", "routes": "", "cases": ""}
    return Table("Who routed each method", columns, rows, [_ABOUT_ROUTES])


def caveats(results: list[Result]) -> Table:
    found = dict.fromkeys((run.case, run.method, why) for run in results for why in _caveats(run))
    return Table("Caveats", {"case": "", "method": "", "caveat": ""}, [*map(list, found)])


def _caveats(run: Result) -> Iterator[str]:
    yield from (why for name, why in (run.reasons or {}).items() if name in _CAVEATS)
    if (excess := (run.steps or 0) / run.budget.get("steps", math.inf) - 1) > _SLIGHT_EXCESS:
        yield f"it took {excess:.0%} more steps than the budget"
