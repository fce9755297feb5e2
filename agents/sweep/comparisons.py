"""Paired differences between methods. Two runs are a pair if they have the same case and seed."""

from collections.abc import Iterator
from typing import TypeAlias

from agents.sweep import cells
from agents.sweep.intervals import (
    Figure,
    Measure,
    Reading,
    difference,
    episodes_of,
    over_cases,
    over_seeds,
    reading,
)
from agents.sweep.results import Result, grouped
from agents.sweep.shipped import MARK
from baselines.best_known import BestKnown, by_digest
from baselines.tables import Table

Pairs: TypeAlias = dict[int, tuple[Result, Result]]
"""Two methods' runs on one case, by seed."""

_MOST_METHODS = 12  # Of more, not every two are compared, but each with the first.
_DIGITS = 3
_HOW = (
    "Each difference is taken seed by seed, on the same episodes, and a negative one favours the "
    "first method. No interval allows for the number of comparisons."
)
_BEST_KNOWN = (
    "The best known policy is the cheapest of ours that needs no training. Its estimate is stored, "
    "and has the same episodes as a run with the seed 0."
)


def differences_by_case(results: list[Result]) -> Table:
    rows = []
    for method, other, by_case in _comparisons(results):
        for case, pairs in by_case.items():
            cost, gap, mark = _figure([pairs], "cost"), _figure([pairs], "gap"), _mark([pairs])
            figures = [cells.money(cost, mark, _DIGITS), cells.percent(gap, mark, unit="")]
            rows.append([case, method, other, len(pairs), *figures, _verdict(cost, [pairs])])
    order = {case: at for at, case in enumerate(grouped(results, lambda run: run.case))}
    rows.sort(key=lambda row: order[str(row[0])])
    columns = {"case": "", "method": "", "against": "", "seeds": "d", "cost": "s"}
    columns |= {"points of gap": "s", "verdict": ""}
    if not any(run.gap is not None or run.gap_at_most is not None for run in results):
        del columns["points of gap"]
        rows = [[*row[:-2], row[-1]] for row in rows]
    return Table("Paired differences, by case", columns, rows, [_HOW])


def differences_over_cases(results: list[Result]) -> Table:
    rows = []
    for method, other, by_case in _comparisons(results):
        cases = [pairs for pairs in by_case.values() if _figure([pairs], "gap")]
        if cases and (gap := _figure(cases, "gap")):
            figure = cells.percent(gap, _mark(cases), unit="")
            rows.append(
                [method, other, len(cases), len(_seeds(cases)), figure, _verdict(gap, cases)]
            )
    columns = {"method": "", "against": "", "cases": "d", "seeds": "d"}
    columns |= {"points of gap": "s", "verdict": ""}
    mean = "It is the mean over the cases that both have, of the gap or else of the gap at most."
    return Table("Paired differences, over the cases", columns, rows, [_HOW, mean])


def against_the_best_known(results: list[Result]) -> Table:
    """For the built-in cases whose optimum is unknown."""
    rows = []
    estimates = [run for run in results if run.lower_bound is not None and run.episodes]
    for (case, method), runs in grouped(estimates, lambda run: (run.case, run.method)).items():
        if (best := by_digest().get(runs[0].instance_digest)) and best.policy:
            excess = _excess_over(best, runs)
            known = cells.money(Figure(*best.cost), cells.ESTIMATE_MARK)
            row = [case, best.policy, known, method, cells.percent(excess, cells.ESTIMATE_MARK)]
            rows.append((case, excess.value, row))
    order = {case: at for at, case in enumerate(grouped(results, lambda run: run.case))}
    rows.sort(key=lambda each: (order[each[0]], each[1]))
    columns = {"case": "", "best known": "", "its cost": "s", "method": "", "above it": "s"}
    return Table("Against the best known policy", columns, [row for *_, row in rows], [_BEST_KNOWN])


def _excess_over(best: BestKnown, runs: list[Result]) -> Figure:
    """Every seed meets the same estimate of the best, so its noise does not average out."""
    costs = [reading(run, "cost") or Reading(0, 0, 0) for run in runs]
    each = [best.excess_of(cost, episodes_of(run)) for cost, run in zip(costs, runs, strict=True)]
    if len(runs) == 1 or not _is_one_policy(runs):
        return over_seeds(each)
    pooled = episodes_of(runs[0])._replace(count=sum(run.episodes or 0 for run in runs))
    return Figure(*best.excess_of(Reading(*over_seeds(costs, one_policy=True)[:3]), pooled))


def _comparisons(results: list[Result]) -> Iterator[tuple[str, str, dict[str, Pairs]]]:
    """Each method with those named before it and with the shipped ones, and their paired runs."""
    runs = {
        method: grouped(own, lambda run: run.case)
        for method, own in grouped(results, lambda run: run.method).items()
    }
    shipped = [method for method in runs if method.endswith(MARK)]
    methods = [method for method in runs if method not in shipped]
    for at, method in enumerate(methods):
        earlier = methods[: at if len(methods) <= _MOST_METHODS else min(at, 1)]
        for other in earlier + shipped:
            by_case = {
                case: pairs
                for case, own in runs[method].items()
                if case in runs[other] and (pairs := _paired(own, runs[other][case]))
            }
            yield method, other, by_case


def _paired(runs: list[Result], others: list[Result]) -> Pairs:
    """The runs with the same seed. A policy that no seed changes can stand in for any seed."""
    if _is_one_policy(runs) and not _is_one_policy(others):
        return {seed: (run, other) for seed, (other, run) in _paired(others, runs).items()}
    by_seed = {other.seed: other for other in others}
    stands_in = _is_one_policy(others) and not _is_one_policy(runs)
    return {
        run.seed: (run, by_seed.get(run.seed, others[run.seed % len(others)]))
        for run in runs
        if stands_in or run.seed in by_seed
    }


def _is_one_policy(runs: list[Result]) -> bool:
    return all(run.one_policy for run in runs)


def _runs(cases: list[Pairs]) -> list[Result]:
    return [run for pairs in cases for pair in pairs.values() for run in pair]


def _mark(cases: list[Pairs]) -> str:
    return cells.mark(_runs(cases))


def _seeds(cases: list[Pairs]) -> list[int]:
    """The seeds that have every case."""
    return [seed for seed in cases[0] if all(seed in pairs for pairs in cases)]


def _figure(cases: list[Pairs], measure: Measure) -> Figure | None:
    readings = []
    for seed in _seeds(cases):
        found = [each for pairs in cases if (each := difference(*pairs[seed], measure))]
        if len(found) == len(cases):
            readings.append(over_cases(found))
    return over_seeds(readings, _is_one_policy(_runs(cases))) if readings else None


def _verdict(figure: Figure | None, cases: list[Pairs]) -> str | None:
    """What the difference shows about the first method, and no more."""
    if figure is None:
        return None
    runs = _runs(cases)
    if all(run.exact is False and run.interval is None for run in runs):
        return "one record"  # Replayed usage is a single sample of the future.
    if figure.low <= 0 <= figure.high:
        return "the same" if figure.low == figure.high else "not clear"
    side = "better" if figure.high < 0 else "worse"
    if len(_seeds(cases)) == 1 and not _is_one_policy(runs):
        return f"{side} on this seed"
    return f"{side} on each seed" if figure.is_range else side
