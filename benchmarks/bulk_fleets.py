"""Bulk fleets: the ROADEF 2016 challenge's files in a folder, and those of `BulkGenerator`.

`figures` sets the two kinds of fleet side by side. `costs` runs the policies and the bound on them.
"""

import re
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from measuring import run_a_part
from scipy import stats

import baselines
from baselines.tables import Table
from irp_gym import BulkGenerator, FleetInstance, make
from irp_gym.core.env import load_compiled_code
from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.workload import Workload
from irp_gym.readers.loading import load_as

DRAWS = 20
SIZES = (30, 100, 300)
BLOCKS, BLOCK_DAYS = 12, 28  # One more block comes first, and is not counted.
BOUND_SECONDS = 90
PERCENTILES = (10, 50, 90)
COLUMNS = {
    "fleet": "",
    "tanks": "d",
    "days a tank lasts": "",
    "tank, t": "",
    "trailers, t": "",
    "sites with a bar": ".0%",
    "tanks a trailer": ".0f",
    "round trip, h": "",
    "utilisation": ".0%",
}


def figures_of(fleet: FleetInstance) -> list[Any]:
    """The columns from the third on, as numbers."""
    work, types = Workload(fleet), fleet.vehicle_types
    tanks = np.array([customer.capacity for customer in fleet.customers])
    loads, counts = np.array([(each.capacity, each.count) for each in types]).T
    return [
        np.percentile(tanks / work.usage, PERCENTILES),
        np.percentile(tanks / 1000, PERCENTILES),
        np.array([loads.min(), loads.max()]) / 1000,
        np.mean([customer.vehicle_types is not None for customer in fleet.customers]),
        len(tanks) / counts.sum(),
        np.percentile(work.round_trips / 60, PERCENTILES),
        np.average(work.of_each_vehicle(counts), weights=counts) / (fleet.shift_length or np.inf),
    ]


def row(name: str, fleets: list[FleetInstance]) -> list[Any]:
    days, tanks, loads, barred, each, trips, busy = (
        np.mean(column, axis=0) for column in zip(*map(figures_of, fleets), strict=True)
    )
    ranges = joined(days, ".0f"), joined(tanks, ".1f"), joined(loads, ".0f", " to ")
    return [name, len(fleets[0].customers), *ranges, barred, each, joined(trips, ".1f"), busy]


def joined(numbers: Any, form: str, between: str = " / ") -> str:
    return between.join(format(number, form) for number in numbers)


def files_in(folder: Path) -> dict[str, FleetInstance]:
    warnings.filterwarnings("ignore", ".*A daily fleet from a file")
    return {
        "file " + re.sub(r"Instance_V_|^V|_ConvertedTo_V2|\.xml.*", "", file.name): load_as(
            FleetInstance, file
        )
        for file in sorted(folder.glob("*.xml*"))
    }


def figures(folder: Path) -> Table:
    rows = [row(name, [fleet]) for name, fleet in files_in(folder).items()]
    for size in SIZES:
        family = BulkGenerator(customers=size)
        rows.append(row("drawn", [family.draw(seed) for seed in range(DRAWS)]))
    rows += [row(name, [load_as(FleetInstance, name)]) for name in map("bulk-{}".format, SIZES)]
    notes = [
        "Three numbers are the 10th, 50th and 90th percentiles over the tanks.",
        f"A drawn row is the mean over {DRAWS} fleets.",
    ]
    return Table("Drawn fleets beside the files", COLUMNS, rows, notes)


def play(fleet: FleetInstance, name: str) -> tuple[FloatArray, float, FloatArray]:
    """The cost per day in each block, and the seconds to make the policy and to plan each day."""
    load_compiled_code(env := make(fleet, routing="search"))
    began = time.perf_counter()
    policy, (observation, _) = baselines.make_policy(name, env), env.reset(seed=0)
    making, paid, planning = time.perf_counter() - began, [], []
    for _ in range((1 + BLOCKS) * BLOCK_DAYS):
        began = time.perf_counter()
        action = policy(observation)
        planning.append(time.perf_counter() - began)
        observation, reward, *_ = env.step(action)
        paid.append(-float(reward))
    return np.reshape(paid, (-1, BLOCK_DAYS))[1:].mean(axis=1), making, np.array(planning)


def with_margin(blocks: FloatArray) -> str:
    return f"{blocks.mean():,.0f} ± {stats.t.ppf(0.975, BLOCKS - 1) * stats.sem(blocks):,.0f}"


def costs_on(name: str, fleet: FleetInstance) -> list[Any]:
    naive, *_ = play(fleet, "naive")
    planner, making, planning = play(fleet, "look-ahead")
    began = time.perf_counter()
    bound = baselines.lower_bound(make(fleet), seconds=BOUND_SECONDS)
    proving = f"{time.perf_counter() - began:.0f}{'' if bound.is_finished else ', stopped'}"
    saved, days = (
        1 - planner.mean() / naive.mean(),
        joined([np.median(planning), planning.max()], ".2f"),
    )
    both = map(with_margin, (naive, planner))
    return [name, len(fleet.customers), *both, saved, bound.cost, making, days, proving]


def costs(folder: Path) -> Table:
    files = files_in(folder)
    fleets = files | {
        name: load_as(FleetInstance, name) for name in map("bulk-{}".format, SIZES[:2])
    }
    fleets["drawn"] = BulkGenerator(customers=324).draw(0)
    largest_first = sorted(fleets, key=lambda name: -len(fleets[name].customers))
    found = Parallel(-1)(delayed(costs_on)(name, fleets[name]) for name in largest_first)
    rows = [found[largest_first.index(name)] for name in fleets]
    columns = {"fleet": "", "tanks": "d", "naive": "s", "look-ahead": "s", "saved": ".0%"}
    columns |= {"bound": ",.1f", "set-up, s": ".0f", "a day, s": "s", "bound, s": "s"}
    mean = np.mean([each[4] for each in rows[: len(files)]])
    notes = [f"On the files, the planner saves {mean:.1%} on average.", "A day: median / slowest."]
    return Table("Cost per day", columns, rows, notes)


if __name__ == "__main__":
    run_a_part(__doc__, figures, costs)
