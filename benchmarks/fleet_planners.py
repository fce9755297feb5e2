"""The fleet policies: against the optimum on small fleets, and the naive rule on Coelho's files."""

import argparse
from pathlib import Path
from typing import Any

from gymnasium.wrappers import TimeLimit
from joblib import Parallel, delayed

import agents
import baselines
from baselines.tables import Table
from irp_gym import FleetGenerator, FleetInstance, make
from irp_gym.readers.loading import load_as

POLICIES = ["naive", "d-day", "cyclic", "rolling-horizon", "two-phase", "look-ahead", "adp"]
SMALL = {
    **{
        name: load_as(FleetInstance, name)
        for name in ("campbell-single", "campbell-pair", "fleet-two-vehicles")
    },
    "3 drawn customers": FleetGenerator(customers=3, levels=7).draw(11),
    "4 drawn, 2 vehicles": FleetGenerator(customers=4, vehicles=2, levels=5).draw(12),
}
EPISODES, AGENT_DAYS = 10, 1000


def small(name: str) -> list[Any]:
    env, cells = make(SMALL[name]), []
    for policy in [*POLICIES, baselines.make_policy("adp", env, separable=True)]:
        report = baselines.evaluate(policy, env, episodes=40)
        assert report.optimal_cost is not None
        margin = report.interval and (report.interval[1] - report.cost) / report.optimal_cost
        cells.append(f"{report.gap:.2%}" if report.exact else f"~{report.gap:.1%} ± {margin:.1%}")
    return [name, *cells]


def coelho(file: Path) -> list[list[Any]]:
    """Each policy on the recorded days, and on as many days drawn from the past usage."""
    recorded = make(file)
    drawn = TimeLimit(
        make(file, replay=False), len(load_as(FleetInstance, file).customers[0].recorded_usage)
    )
    policies = {name: baselines.make_policy(name, drawn) for name in POLICIES}
    policies["afterstate"] = agents.train(file, "afterstate", steps=AGENT_DAYS)
    estimates = {n: baselines.simulate(p, drawn, episodes=EPISODES) for n, p in policies.items()}
    rows, naive = [], estimates["naive"]
    for name, estimate in estimates.items():
        change = estimate - naive
        shares = [each / naive.cost for each in (change.cost, *change.interval)]
        replayed = baselines.evaluate(policies[name], recorded).cost
        rows.append(
            [
                file.stem,
                name,
                replayed,
                estimate.cost,
                estimate.interval[1] - estimate.cost,
                *shares,
            ]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help="Coelho's files")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    parallel = Parallel(arguments.workers)
    rows = parallel(delayed(small)(name) for name in SMALL)
    print(
        Table(
            "Gaps; ~ is an estimate",
            {"fleet": ""} | dict.fromkeys([*POLICIES, "adp at scale"], "s"),
            rows,
        ),
        flush=True,
    )
    rows = [row for each in parallel(delayed(coelho)(f) for f in arguments.files) for row in each]
    columns = {"file": "", "policy": ""} | dict.fromkeys(["recorded", "drawn", "±"], ",.0f")
    columns |= dict.fromkeys(["against naive", "from", "to"], ".1%")
    print(Table("Cost per day, with 95% intervals on common random numbers", columns, rows))


if __name__ == "__main__":
    main()
