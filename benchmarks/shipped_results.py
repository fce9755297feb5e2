"""Run the built-in methods on a suite, and write the results that come with irp-gym.

    python benchmarks/shipped_results.py tours FOLDER
    python benchmarks/shipped_results.py fleets FOLDER

Each takes about 45 minutes on two cores. FOLDER keeps the runs as they end, so the script resumes.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

from measuring import run_a_part

import agents
from agents.sweep.results import Result
from agents.sweep.shipped import FOLDER
from agents.sweep.statistics import summarise
from irp_gym.helpers.files import write_text
from irp_gym.suites import SUITES

_CURVE_DIGITS = 6


class Entry(NamedTuple):
    """Methods with one budget. With no `steps`, each algorithm has its own."""

    methods: list[str]
    steps: int | None = None
    episodes: int | None = None
    seeds: int = 3
    first_cases: int | None = None


def tours(work: Path) -> str:
    return ship(
        "tours-v1",
        work,
        Entry(["naive", "fill-all", "expected-emptiness", "random"]),
        Entry(["ppo", "maskable-ppo", "q-learning", "afterstate"]),
        Entry(["dqn"], steps=200_000),
        Entry(["sac"], steps=100_000),
    )


def fleets(work: Path) -> str:
    """Two planners solve integer programs, which takes too long on the large fleets."""
    return ship(
        "fleets-v1",
        work,
        Entry(["naive", "d-day", "cyclic", "adp"], episodes=10),
        Entry(["look-ahead+seed=0"], episodes=8, seeds=1),
        Entry(["two-phase", "rolling-horizon"], episodes=10, seeds=1, first_cases=3),
        Entry(["fleet-net", "ppo"], steps=200_000, episodes=20),
        Entry(["afterstate"], episodes=10),
    )


def ship(suite: str, work: Path, *entries: Entry) -> str:
    """Run the entries, write the suite's file, and return the report's tables."""
    results: list[Result] = []
    for entry in entries:
        results += agents.benchmark(
            entry.methods,
            SUITES[suite][: entry.first_cases],
            out=work / suite / entry.methods[0],
            seeds=entry.seeds,
            steps=entry.steps,
            episodes=entry.episodes,
            progress=lambda _, run: print(*run.key, run.error or "", flush=True),
        )
    lines = [json.dumps(_slim(result)) + "\n" for result in results if result.error is None]
    write_text(FOLDER / f"{suite}.jsonl", "".join(lines))
    return "\n\n".join(map(repr, summarise(results)))


def _slim(result: Result) -> dict[str, Any]:
    """The result without its maps and its empty fields, and with a rounded curve."""
    fields = result.model_dump(mode="json", exclude={"state_map"})
    for point in fields["curve"]:
        for name in ("cost", "gap"):
            point[name] = point[name] and float(f"{point[name]:.{_CURVE_DIGITS}g}")
    return {name: value for name, value in fields.items() if value is not None}


if __name__ == "__main__":
    run_a_part(__doc__, tours, fleets)
