"""What the benchmark scripts share."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any


def best_times(*jobs: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Each job's least time. The jobs take turns, so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            began = time.perf_counter()
            job()
            taken.append(time.perf_counter() - began)
    return [min(taken) for taken in times]


def peak_megabytes(job: Callable[[], Any]) -> float:
    """The most memory that Python and NumPy hold at once for the job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def percent(gap: float, interval: tuple[float, float] | None) -> str:
    """A gap, with the distance to the further end of any interval."""
    margin = f" ± {100 * max(gap - interval[0], interval[1] - gap):.1f}" if interval else ""
    return f"{gap:.1%}{margin}"


def run_a_part(about: str | None, *parts: Callable[..., Any]) -> None:
    """Print the result of the part that the command line names, given the paths that follow."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("part", choices=by_name)
    parser.add_argument("paths", nargs="*", type=Path, help="For a part that reads files.")
    arguments = parser.parse_args()
    print(by_name[arguments.part](*arguments.paths))
