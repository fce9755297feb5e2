"""The exact gap of each agent's final policy. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import agents
from baselines.tables import Table
from irp_gym.suites import SUITES


class Row(NamedTuple):
    case: str
    method: str
    budget: dict[str, Any]
    target: float
    seeds: int = 5


TOUR = "berman-larson-priority"
PARTS = {
    "algorithms": [
        Row(TOUR, "ppo", {"seconds": 25}, 0.001),
        Row(TOUR, "maskable-ppo", {"seconds": 20}, 0.001),
        Row(TOUR, "dqn", {"seconds": 30}, 0.001),
        Row(TOUR, "sac", {"seconds": 45}, 0.001),
        Row(TOUR, "q-learning", {"seconds": 5}, 0.001),
        Row(TOUR, "afterstate", {"seconds": 5}, 0.001),
        Row("scarce-30", "maskable-ppo", {"seconds": 60}, 0.01, seeds=3),
        Row("scarce-30", "afterstate", {"steps": 200_000}, 0.0005),
        Row("refill-small", "q-learning", {"seconds": 10}, 0.005),
        Row("refill-small+no-gauge", "q-learning", {"seconds": 30}, 0.005),
        Row("fleet-two-vehicles", "afterstate", {"seconds": 15}, 0.01),
        Row("random-tours", "ppo", {"seconds": 240}, 0.02),
    ],
    "tours": [
        Row(case, "ppo", {"seconds": 120}, 0.01, seeds=3)
        for case in (*SUITES["tours-v1"], "jaillet")
    ],
}
COLUMNS = {"case": "", "method": "", "budget": "", "steps": ",.0f", "target": ".2%"}
COLUMNS |= {"median": ".3%", "worst": ".3%", "each seed, from 0": ""}


def measure(row: Row, folder: Path, workers: int) -> list[Any]:
    out = folder / f"{row.case}-{row.method}"
    runs = agents.benchmark(
        [row.method], [row.case], out=out, seeds=row.seeds, workers=workers, **row.budget
    )
    gaps = [np.nan if run.gap is None else run.gap for run in runs]
    ((unit, limit),) = row.budget.items()
    steps = np.median([run.steps or 0 for run in runs])
    figures = [np.median(gaps), np.max(gaps), " ".join(f"{gap:.3%}" for gap in gaps)]
    return [row.case, row.method, f"{limit:,} {unit}", steps, row.target, *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--out", type=Path, default=Path("results/agent-gaps"))
    parser.add_argument("--workers", type=int, default=-1)
    arguments = parser.parse_args()
    folder = arguments.out / arguments.part
    rows = [measure(row, folder, arguments.workers) for row in PARTS[arguments.part]]
    print(Table(__doc__, COLUMNS, rows))


if __name__ == "__main__":
    main()
