"""`irp plan` on the DIMACS files, against the best known costs. Every plan is checked.

The folder holds the .dat files and best_known.csv, with the columns instance and best_known.
Solutions in its subfolder `solutions`, named out_INSTANCE.txt, test the checker first.
"""

import argparse
import csv
import resource
from pathlib import Path
from typing import Any

import numpy as np
from check_plan import check
from joblib import Parallel, delayed

import baselines
from baselines.planning.search import compile_search
from baselines.tables import Table


def solve(file: Path, best_known: float, scale: float) -> list[Any]:
    result = baselines.fleet.plan(file, scale * (120 if file.stem.startswith("L_") else 30))
    cost = check(file.read_text(), result.best.solution_text(result.seconds))
    first = check(file.read_text(), result.first.solution_text(0))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    gaps = [round(each / best_known - 1, 9) for each in (first, cost)]
    return [file.stem, best_known, cost, result.first_method, *gaps, result.seconds, megabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the instances' names")
    parser.add_argument("--scale", type=float, default=1, help="a factor on 30 s and 120 s")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    folder = arguments.folder
    for solution in sorted(folder.glob("solutions/out_*.txt")):
        cost = check((folder / f"{solution.stem[4:]}.dat").read_text(), solution.read_text())
        print(f"The checker accepts {solution.name} at {cost:.2f}.")
    with (folder / "best_known.csv").open() as file:
        known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    compile_search()
    files = sorted(folder.glob(f"{arguments.only}.dat"))
    rows = Parallel(arguments.workers)(
        delayed(solve)(f, known[f.stem], arguments.scale) for f in files
    )
    notes = [
        f"{name}: mean gap {np.mean([r[5] for r in group]):.2%} (first plans "
        f"{np.mean([r[4] for r in group]):.1%}), worst {max(r[5] for r in group):.2%}, "
        f"{sum(r[5] <= 0 for r in group)} of {len(group)} at the best known."
        for name, mark in {"5 customers": "n5_", "Small": "S_", "Large": "L_"}.items()
        if (group := [row for row in rows if mark in row[0]])
    ]
    columns = {"instance": "", "best known": ".2f", "ours": ".2f", "first plan": ""}
    columns |= {"its gap": ".1%", "final gap": ".2%", "seconds": ".1f", "peak MB": ".0f"}
    print(Table("DIMACS", columns, rows, notes))


if __name__ == "__main__":
    main()
