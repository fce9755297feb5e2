"""`irp fit` on logs of a million rows, beside pandas merely reading them. Target: 10 s, 1 GB."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from baselines.tables import Table

ROWS, TANKS = 1_000_000, 500


def write_logs(folder: Path) -> None:
    import pandas as pd

    rng, shape = np.random.default_rng(0), (TANKS, ROWS // TANKS)
    tanks = np.repeat([f"Tank {at}" for at in range(TANKS)], shape[1])
    gaps = rng.integers(3, 12, shape)
    days = pd.to_datetime(gaps.cumsum(axis=1).ravel(), unit="D", origin="1985-01-01")
    amounts = rng.normal(20 * gaps, 5 * gaps**0.5).ravel().round(1)
    pd.DataFrame({"tank": tanks, "date": days, "gallons": amounts}).to_csv(
        folder / "deliveries.csv", index=False
    )

    hours = rng.uniform(1, 9, shape)
    times = pd.to_datetime(
        (hours.cumsum(axis=1) * 3600).ravel().round(), unit="s", origin="2024-01-01"
    )
    levels = 1000 - rng.normal(hours, hours**0.5).cumsum(axis=1) % 700 + rng.normal(0, 3, shape)
    readings = pd.DataFrame({"tank": tanks, "time": times, "level": levels.ravel().round(4)})
    readings.to_csv(folder / "readings.csv", index=False)
    continental = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
    readings.to_csv(folder / "readings-continental.csv", index=False, **continental)


def measure(*arguments: str) -> tuple[float, float]:
    """A new Python process's seconds and peak megabytes."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed.")
    return time.perf_counter() - began, usage.ru_maxrss / 1e3


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        measure(__file__, folder)
        for log in sorted(Path(folder).iterdir()):
            seconds, megabytes = measure("-m", "irp_cli", "fit", str(log), "--json")
            separator = ";" if "continental" in log.name else ","
            peer, _ = measure(
                "-c", f"import pandas; pandas.read_csv({str(log)!r}, sep={separator!r})"
            )
            rows.append([log.name, seconds, megabytes, peer, seconds / peer])
    columns = {"log": "", "seconds": ".1f", "MB": ".0f", "read_csv, s": ".1f", "ratio": ".1f"}
    print(Table(__doc__, columns, rows))


if __name__ == "__main__":
    write_logs(Path(sys.argv[1])) if sys.argv[1:] else main()
