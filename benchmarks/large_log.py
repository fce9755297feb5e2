"""`irp fit` on logs of a million rows, beside pandas merely reading them. Target: 10 s, 1 GB."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from baselines.tables import Table

ROWS, TANKS = 1_000_000, 500
CHECKOUT = Path(__file__).resolve().parent.parent


def write_logs(folder: Path) -> None:
    import pandas as pd

    rng, shape = np.random.default_rng(0), (TANKS, ROWS // TANKS)
    tanks = np.repeat([f"Tank {at}" for at in range(TANKS)], shape[1])
    gaps = rng.integers(3, 12, shape)
    days = pd.to_datetime(gaps.cumsum(axis=1).ravel(), unit="D", origin="1985-01-01")
    amounts = rng.normal(20 * gaps, 5 * gaps**0.5).ravel().round(1)
    deliveries = pd.DataFrame({"tank": tanks, "date": days, "gallons": amounts})
    deliveries.to_csv(folder / "deliveries.csv", index=False)
    invoices = deliveries.assign(
        customer=np.repeat([f"Customer {at // 2}" for at in range(TANKS)], shape[1]),
        cost=(3.5 * amounts).round(2),
        notes=rng.choice(["auto", "will call"], ROWS),
    )
    invoices.sort_values("date").to_csv(folder / "deliveries-wide.csv", index=False)

    hours = rng.uniform(1, 9, shape)
    times = pd.to_datetime(
        (hours.cumsum(axis=1) * 3600).ravel().round(), unit="s", origin="2024-01-01"
    )
    levels = 1000 - rng.normal(hours, hours**0.5).cumsum(axis=1) % 700 + rng.normal(0, 3, shape)
    readings = pd.DataFrame({"tank": tanks, "time": times, "level": levels.ravel().round(4)})
    readings.to_csv(folder / "readings.csv", index=False)
    continental = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
    readings.to_csv(folder / "readings-continental.csv", index=False, **continental)


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(checkout: Path, *arguments: str) -> Cost:
    """The cost of a new Python process that imports the project from `checkout`."""
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout), "PYTHONWARNINGS": "ignore"},
        stdout=subprocess.DEVNULL,
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed in {checkout}.")
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)


def compare(log: Path, checkouts: dict[str, Path], rounds: int) -> list[list[object]]:
    """A row for each checkout, with its best run. They take turns, to meet the same machine."""
    fit = "-m", "irp_cli", "fit", str(log), "--json"
    runs = [[measure(checkout, *fit) for checkout in checkouts.values()] for _ in range(rounds)]
    separator = ";" if "continental" in log.name else ","
    peer = measure(
        CHECKOUT, "-c", f"import pandas; pandas.read_csv({str(log)!r}, sep={separator!r})"
    )
    best = map(min, zip(*runs, strict=True))
    return [
        [log.name, name, *cost, cost.seconds / peer.seconds]
        for name, cost in zip(checkouts, best, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="another checkout, to measure too")
    parser.add_argument(
        "--rounds", type=int, default=3, help="runs of each, of which the best counts"
    )
    options = parser.parse_args()
    checkouts = {"this": CHECKOUT} | ({"other": options.other.resolve()} if options.other else {})
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so the logs are made in another process.
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_logs, [Path(folder)])
        for log in sorted(Path(folder).iterdir()):
            rows += compare(log, checkouts, options.rounds)
    figures = {"seconds": ".1f", "CPU seconds": ".1f", "MB": ".0f", "times read_csv": ".1f"}
    print(Table(__doc__, {"log": "", "checkout": ""} | figures, rows))


if __name__ == "__main__":
    main()
