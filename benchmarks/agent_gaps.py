"""The exact gap of each agent's final policy, over five seeds. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import agents
from baselines.tables import Table

TOUR = "berman-larson-priority"
ROWS: list[tuple[str, str, dict[str, Any], float]] = [  # Case, method, budget, target.
    (TOUR, "ppo", {"seconds": 25}, 0.001),
    (TOUR, "maskable-ppo", {"seconds": 20}, 0.001),
    (TOUR, "dqn", {"seconds": 30}, 0.001),
    (TOUR, "sac", {"seconds": 45}, 0.001),
    (TOUR, "q-learning", {"seconds": 5}, 0.001),
    (TOUR, "afterstate", {"seconds": 5}, 0.001),
    ("scarce-10", "ppo", {"seconds": 60}, 0.003),
    ("scarce-30", "ppo", {"seconds": 60}, 0.02),
    ("scarce-30", "afterstate", {"steps": 200_000}, 0.0005),
    ("refill-small", "q-learning", {"seconds": 10}, 0.005),
    ("refill-small+no-gauge", "q-learning", {"seconds": 30}, 0.005),
    ("fleet-two-vehicles", "afterstate", {"seconds": 15}, 0.01),
    ("random-tours", "ppo", {"seconds": 240}, 0.02),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/agent-gaps"))
    parser.add_argument("--workers", type=int, default=-1)
    arguments = parser.parse_args()
    rows = []
    for case, method, budget, target in ROWS:
        out = arguments.out / f"{case}-{method}"
        runs = agents.benchmark([method], [case], out=out, workers=arguments.workers, **budget)
        gaps = [np.nan if run.gap is None else run.gap for run in runs]
        ((measure, limit),) = budget.items()
        steps, seeds = (
            np.median([run.steps or 0 for run in runs]),
            " ".join(f"{g:.3%}" for g in gaps),
        )
        rows.append(
            [
                case,
                method,
                f"{limit:,} {measure}",
                steps,
                target,
                np.median(gaps),
                np.max(gaps),
                seeds,
            ]
        )
    columns = {"case": "", "method": "", "budget": "", "steps": ",.0f", "target": ".2%"}
    print(Table(__doc__, columns | {"median": ".3%", "worst": ".3%", "seeds 0 to 4": ""}, rows))


if __name__ == "__main__":
    main()
