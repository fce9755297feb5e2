"""`irp plan` on the DIMACS files, against the best published costs. Every plan is checked.

The folder holds the .dat files and best_known.csv. That has the columns `instance` and
`best_known`, the challenge's value, and may have `best_2025`, the later records of HGS-IRP.
Solutions in the subfolder `solutions`, named out_INSTANCE.txt, test the checker first.

The tables go to standard output, in Markdown.
"""

import argparse
import csv
import resource
import sys
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from check_plan import check
from joblib import Parallel, delayed

import baselines
from baselines.planning.processor import processor_name
from baselines.planning.search import compile_search
from baselines.tables import Table

SMALL_SECONDS, LARGE_SECONDS = 30, 120
GROUPS = {"5 customers": "n5_", "Small, those included": "S_", "Large": "L_"}


class Outcome(NamedTuple):
    name: str
    limit: float
    seconds: float
    first_method: str
    first_cost: float
    cost: float
    challenge: float
    best_2025: float | None
    megabytes: float


def solve(file: Path, published: dict[str, str], scale: float, seed: int) -> Outcome:
    compile_search()  # Loading the search is not counted against the first file of a process.
    limit = scale * (LARGE_SECONDS if file.stem.startswith("L_") else SMALL_SECONDS)
    result = baselines.fleet.plan(file, limit, seed=seed)
    first, best = (check(file.read_text(), p.solution_text(0)) for p in (result.first, result.best))
    print(f"{file.stem}: {best:.2f}", file=sys.stderr)
    return Outcome(
        name=file.stem,
        limit=limit,
        seconds=result.seconds,
        first_method=result.first_method,
        first_cost=first,
        cost=best,
        challenge=float(published["best_known"]),
        best_2025=float(published["best_2025"]) if published.get("best_2025") else None,
        megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    )


def gap(cost: float, reference: float) -> float:
    return round(cost / reference - 1, 9)


def by_group(outcomes: list[Outcome]) -> Table:
    rows = []
    for label, mark in GROUPS.items():
        if group := [each for each in outcomes if mark in each.name]:
            first = fmean(gap(each.first_cost, each.challenge) for each in group)
            gaps = [gap(each.cost, each.challenge) for each in group]
            recent = [gap(each.cost, each.best_2025) for each in group if each.best_2025]
            row = [label, len(group), group[0].limit, first, fmean(gaps), max(gaps)]
            rows.append([*row, sum(each <= 0 for each in gaps), fmean(recent) if recent else None])
    columns = {"Files": "", "Count": "d", "Seconds": "g", "First plan, mean gap": ".1%"}
    columns |= {"After the search": ".2%", "Worst": ".2%", "At or under the challenge's": "d"}
    return Table("By size", columns | {"Mean gap to `best_2025`": ".2%"}, rows)


def by_file(outcomes: list[Outcome]) -> Table:
    rows = [
        [
            *(f"`{each.name}`", each.cost, each.challenge, gap(each.cost, each.challenge)),
            *(each.best_2025, each.best_2025 and gap(each.cost, each.best_2025)),
        ]
        for each in outcomes
    ]
    columns = {"File": "", "Our cost": ",.2f", "The challenge's": ",.2f", "Gap": ".2%"}
    return Table("By file", columns | {"`best_2025`": ",.1f", "Gap to it": ".2%"}, rows)


def markdown(table: Table) -> str:
    rule = ["---:" if style else "---" for style in table.columns.values()]
    return "".join(f"| {' | '.join(row)} |\n" for row in [table.columns, rule, *table.cells()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the instances' names")
    parser.add_argument("--scale", type=float, default=1, help="a factor on 30 s and 120 s")
    parser.add_argument("--workers", type=int, default=2, help="cores; each plans one file")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder = arguments.folder
    for solution in sorted(folder.glob("solutions/out_*.txt")):
        cost = check((folder / f"{solution.stem[4:]}.dat").read_text(), solution.read_text())
        print(f"The checker accepts {solution.name} at {cost:.2f}.", file=sys.stderr)
    with (folder / "best_known.csv").open() as file:
        published = {row["instance"]: row for row in csv.DictReader(file)}
    if not (files := sorted(folder.glob(f"{arguments.only}.dat"))):
        parser.error(f"{folder} has no file named {arguments.only}.dat")
    if unlisted := [file.stem for file in files if file.stem not in published]:
        parser.error(f"best_known.csv has no row for {unlisted[0]}")

    compile_search()  # This fills Numba's cache for the workers.
    outcomes = Parallel(arguments.workers, batch_size=1)(
        delayed(solve)(file, published[file.stem], arguments.scale, arguments.seed)
        for file in files
    )
    outcomes.sort(key=lambda each: (each.limit, len(each.name), each.name))
    print(markdown(by_group(outcomes)), markdown(by_file(outcomes)), sep="\n")
    two_phase = sum(each.first_method == "two-phase" for each in outcomes)
    print(
        f"Seed {arguments.seed}, on {processor_name()}, with one core for each file and "
        f"{arguments.workers} at a time. {two_phase} of {len(outcomes)} first plans are two-phase. "
        f"No limit was passed by more than {max(0, *(o.seconds - o.limit for o in outcomes)):.2f} "
        f"s, and no process passed {max(each.megabytes for each in outcomes):.0f} MB."
    )


if __name__ == "__main__":
    main()
