"""The agents on large fleets, beside `adp` with the same usage. Run it again to resume.

Each trains on the fleet itself, with one core.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory, Parallel, delayed

import agents
import baselines
from baselines.tables import Table
from irp_gym import make
from irp_gym.readers.loading import Source

SEEDS = range(3)
ONE_FLEET = [  # The fleet, the algorithm, and its seconds.
    ("fleet-25", "fleet-actor", 600),
    ("districts-32", "fleet-actor", 600),
    ("fleet-25", "ppo", 120),
    ("districts-32", "ppo", 120),
]


def trained(folder: Path, source: Source, algo: str, seconds: float, seed: int) -> Path:
    if not folder.exists():
        agents.train(source, algo, seed=seed, seconds=seconds, out=folder)
    elif not agents.load(folder).record.report:
        agents.resume(folder)
    return folder


def judged(policy: str | Path, fleet: Source, episodes: int) -> tuple[float, float]:
    """The cost of a built-in policy or a run, and its gap to the optimum or else to the bound."""
    chosen = agents.load(policy) if isinstance(policy, Path) else policy
    report = baselines.evaluate(chosen, make(fleet), episodes=episodes, bound=True)
    gap = report.gap if report.lower_bound is None else report.gap_at_most
    assert gap is not None
    return report.cost, gap


class Study:
    """Trains and judges on so many `workers`, and keeps every result in the folder `out`."""

    def __init__(self, out: Path, workers: int) -> None:
        self.out, self.parallel = out, Parallel(workers)
        self.judged = Memory(out / "costs", verbose=0).cache(judged)

    def train(self, name: str, source: Source, algo: str, seconds: float) -> list[Path]:
        return self.parallel(
            delayed(trained)(self.out / f"{name}-{algo}-{seed}", source, algo, seconds, seed)
            for seed in SEEDS
        )

    def compare(self, runs: list[Path], fleet: Source, episodes: int) -> list[float]:
        """The median and the worst run's cost against `adp`'s, and the same of their gaps."""
        jobs = (delayed(self.judged)(policy, fleet, episodes) for policy in ["adp", *runs])
        costs, gaps = np.transpose(self.parallel(jobs))
        figures = costs[1:] / costs[0] - 1, gaps[1:]
        return [summary(each) for each in figures for summary in (np.median, np.max)]

    def rows(self) -> list[list[Any]]:
        return [
            [name, algo, seconds, *self.compare(self.train(name, name, algo, seconds), name, 200)]
            for name, algo, seconds in ONE_FLEET
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/fleet-agents"))
    parser.add_argument("--workers", type=int, default=-1)
    arguments = parser.parse_args()
    os.environ["NUMBA_NUM_THREADS"] = "1"  # Or the environment would route on every core.
    study = Study(arguments.out, arguments.workers)
    rows = study.rows()
    columns = {"fleet": "", "algorithm": "", "seconds": ",d"}
    columns |= dict.fromkeys(["against adp", "worst seed", "gap", "worst seed's gap"], ".1%")
    print(Table(f"The median and the worst of {len(SEEDS)} seeds", columns, rows))


if __name__ == "__main__":
    main()
