"""How often an estimate's 95% interval holds the exact cost, and how narrow that interval is.

The estimators that large problems get are run here on small ones, whose exact costs are known.
"""

from typing import Any

import numpy as np
from joblib import Parallel, delayed

import baselines
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.estimates.sampling import estimate_cost
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.tables import Table
from irp_gym import FleetGenerator, load_instance, make
from irp_gym.readers.loading import Source

SEEDS = 200
FEW = 20  # Episodes.
PRECISION = 0.01
DISTRICTS = FleetGenerator(customers=5, district_sizes=3, levels=5).draw(0)
PER_DAY = load_instance("fleet-two-vehicles", objective="average")
CASES: dict[str, tuple[Source, dict[str, Any], str]] = {
    "fleet-two-vehicles, naive": ("fleet-two-vehicles", {}, "naive"),
    "the same per day": (PER_DAY, {}, "naive"),
    "campbell-pair, adp": ("campbell-pair", {}, "adp"),
    "two districts, naive": (DISTRICTS, {}, "naive"),
    "scarce-10, expected-emptiness": ("scarce-10", {}, "expected-emptiness"),
    "refill-small+no-gauge, naive": ("refill-small", {"gauge": False}, "naive"),
}


def coverage(name: str, knows_optimum: bool) -> list[Any]:
    instance, options, policy_name = CASES[name]
    env = make(instance, **options)
    policy = baselines.make_policy(policy_name, env)
    exact, queries = baselines.evaluate(policy, env).cost, StatePolicy(policy, env, True)
    solution = baselines.solve(env) if knows_optimum else None
    row: list[Any] = [name, "losses" if knows_optimum else "control variate"]
    for size in (SampleSize(episodes=FEW), SampleSize(precision=PRECISION)):
        runs = [
            estimate_cost(queries, env, solution, size, seed, try_batches=True)
            for seed in range(SEEDS)
        ]
        row.append(np.mean([run.interval[0] <= exact <= run.interval[1] for run in runs]))
    plain = baselines.simulate(policy, env, episodes=200).samples.std()
    return [*row, np.mean([run.estimate.samples.std() for run in runs]) / plain]


def main() -> None:
    fleets = [name for name, case in CASES.items() if load_instance(case[0]).problem == "fleet"]
    jobs = [(name, True) for name in CASES] + [(name, False) for name in fleets]
    rows = Parallel(-1)(delayed(coverage)(*job) for job in jobs)
    columns = {
        "case": "",
        "estimator": "",
        f"{FEW} episodes": ".1%",
        f"precision={PRECISION}": ".1%",
    }
    title = f"Coverage over {SEEDS} seeds"
    print(Table(title, columns | {"spread, to simulate's": ".2f"}, rows))


if __name__ == "__main__":
    main()
