"""The figures of `BulkGenerator`'s fleets, beside those of the ROADEF 2016 challenge's files."""

import argparse
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from baselines.tables import Table
from irp_gym import BulkGenerator, FleetInstance
from irp_gym.instances.workload import Workload
from irp_gym.readers.loading import load_as

DRAWS = 20
SIZES = (30, 100, 300)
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


def figures(fleet: FleetInstance) -> list[Any]:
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
        np.mean(column, axis=0) for column in zip(*map(figures, fleets), strict=True)
    )
    ranges = joined(days, ".0f"), joined(tanks, ".1f"), joined(loads, ".0f", " to ")
    return [name, len(fleets[0].customers), *ranges, barred, each, joined(trips, ".1f"), busy]


def joined(numbers: Any, form: str, between: str = " / ") -> str:
    return between.join(format(number, form) for number in numbers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="It holds the challenge's files.")
    warnings.filterwarnings("ignore", ".*A daily fleet from a file")
    rows = []
    for file in sorted(parser.parse_args().folder.glob("*.xml*")):
        name = re.sub(r"Instance_V_|^V|_ConvertedTo_V2|\.xml.*", "", file.name)
        rows.append(row(f"file {name}", [load_as(FleetInstance, file)]))
    for size in SIZES:
        family = BulkGenerator(customers=size)
        rows.append(row("drawn", [family.draw(seed) for seed in range(DRAWS)]))
    rows += [row(name, [load_as(FleetInstance, name)]) for name in map("bulk-{}".format, SIZES)]
    notes = [
        "Three numbers are the 10th, 50th and 90th percentiles over the tanks.",
        f"A drawn row is the mean over {DRAWS} fleets.",
    ]
    print(Table(__doc__, COLUMNS, rows, notes))


if __name__ == "__main__":
    main()
