"""The lower bound: against the optimum where that is known, and its time on large fleets."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from baselines.many_tanks.bound.search import find_bound
from baselines.tables import Table
from irp_gym import FleetGenerator, make
from irp_gym.core.env import unwrap
from irp_gym.readers.loading import Source

DRAWS = 20
FAMILIES: dict[str, dict[str, Any]] = {
    "drawn": {},
    "drawn, in two villages": {"clusters": 2, "utilisation": 0.35},
    "drawn, utilisation 0.9 and holding cost 1": {"utilisation": 0.9, "holding_cost": 1},
}
LARGE = (
    *("districts-32", "fleet-25", "fleet-50", "fleet-100", "fleet-200", "fleet-shifts"),
    "propane-100",
)


def small_fleet(seed: int, settings: dict[str, Any]) -> Source:
    """By turns, five customers with 8 levels and six with 6, and one vehicle or two."""
    customers, levels = (6, 6) if seed % 2 else (5, 8)
    vehicles = 1 + seed // 2 % 2
    return FleetGenerator(customers=customers, levels=levels, vehicles=vehicles, **settings).draw(
        seed
    )


def against_the_optimum() -> Table:
    rows = []
    for name, settings in FAMILIES.items():
        envs = [make(small_fleet(seed, settings)) for seed in range(DRAWS)]
        shares = [baselines.lower_bound(env).cost / baselines.solve(env).cost for env in envs]
        rows.append([name, np.mean(shares), min(shares), max(shares)])
    columns = {"fleets": ""} | dict.fromkeys(["mean", "least", "greatest"], ".1%")
    return Table(f"The bound as a share of the optimum, on {DRAWS} fleets each", columns, rows)


def on_large_fleets(files: list[Path]) -> Table:
    rows = []
    for fleet in [*LARGE, *map(str, files)]:
        env, began = make(fleet), time.perf_counter()
        bound = baselines.lower_bound(env)
        seconds = time.perf_counter() - began
        alone = find_bound(unwrap(env).model, quick=True).cost
        rows.append([Path(fleet).stem, bound.cost, bound.group_size, seconds, bound.cost / alone])
    columns = {"fleet": "", "bound": ",.1f", "group": "d", "seconds": ".1f"}
    return Table("Large fleets", columns | {"to single customers'": ".3f"}, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="More fleets, such as Coelho's.")
    print(on_large_fleets(parser.parse_args().files), flush=True)
    print(against_the_optimum())


if __name__ == "__main__":
    main()
