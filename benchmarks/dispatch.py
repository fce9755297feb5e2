"""`Dispatch-v0`: its speed beside a fleet's, its policies, its bound and its agents.

`speed` is best run alone. `learning` resumes if it is run again.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from joblib import Parallel, delayed
from measuring import best_times

import agents
import baselines
from baselines.tables import Table
from irp_gym import DispatchGenerator, DispatchInstance, FleetInstance, make
from irp_gym.readers.loading import load_as

POLICIES = ("naive", "d-day", "rolling-horizon", "look-ahead")
COPIES, DAYS = 256, 30
EPISODES, SLOW_EPISODES = 40, 10  # The second is for look-ahead.
SMALL_DRAWS, SEEDS = 20, range(3)
TRAININGS = [  # The case, the algorithm, and its seconds.
    ("dispatch-3", "ppo", 20),
    ("dispatch-3", "q-learning", 10),
    ("dispatch-districts", "ppo", 60),
    ("dispatch-districts", "fleet-actor", 60),
    ("propane-100", "fleet-actor", 120),
]


def as_fleet(dispatch: DispatchInstance) -> FleetInstance:
    """The same roads, vehicles and tanks."""
    fields: dict[str, Any] = dispatch.as_dict() | {"problem": "fleet"}
    for customer in fields["customers"]:
        customer.pop("gauge", None)
        customer["stockout_cost"] = customer.pop("emergency_cost")
    return FleetInstance.parse(fields)


def stepping(env_id: str, visits: list[Any], **options: Any) -> Callable[[], None]:
    envs = gym.make_vec(env_id, COPIES, **options)

    def job() -> None:
        envs.reset(seed=0)
        for action in visits:
            envs.step(action)

    job()
    return job


def speed(workers: int) -> Table:
    """Both environments take the visits that `d-day` makes in the dispatch."""
    cases = {name: load_as(DispatchInstance, name) for name in ("dispatch-3", "dispatch-districts")}
    for size in (6, 25, 200):
        family = DispatchGenerator(customers=size, customers_per_vehicle=12)
        cases[f"{size} drawn customers"] = family.draw(0)
    cases["propane-100"] = load_as(DispatchInstance, "propane-100")
    rows = []
    for name, instance in cases.items():
        rule, actions = baselines.make_policy("d-day", make(instance)), []
        envs = gym.make_vec("irp_gym/Dispatch-v0", COPIES, instance=instance)
        observations, _ = envs.reset(seed=0)
        for _ in range(DAYS):
            actions.append(rule(observations))
            observations = envs.step(actions[-1])[0]
        ours, fleets = best_times(
            stepping("irp_gym/Dispatch-v0", actions, instance=instance),
            stepping("irp_gym/Fleet-v0", actions, instance=as_fleet(instance), actions="visits"),
        )
        rows.append([name, COPIES * DAYS / ours, COPIES * DAYS / fleets, fleets / ours])
    columns = {"instance": "", "dispatch": ",.0f", "fleet": ",.0f", "ratio": ".2f"}
    return Table(f"Steps a second, in {COPIES} copies", columns, rows)


def long_run(name: str, settings: dict[str, Any]) -> list[Any]:
    env, episodes = make("propane-100"), SLOW_EPISODES if name == "look-ahead" else EPISODES
    policy = baselines.make_policy(name, env, **settings)
    report = baselines.evaluate(policy, env, episodes=episodes, bound=False)
    return [report.cost, *(report.interval or ()), *report.costs.values()]


def propane(workers: int) -> Table:
    cases: dict[str, tuple[str, dict[str, Any]]] = {name: (name, {}) for name in POLICIES}
    cases["rolling-horizon, no days off"] = "rolling-horizon", {"days_off": ()}
    found = Parallel(workers)(delayed(long_run)(*case) for case in cases.values())
    figures = ["cost", "95% from", "to", "travel", "detour", "emergency"]
    rows = [[name, *row] for name, row in zip(cases, found, strict=True)]
    return Table(
        "propane-100: the cost per day", {"policy": ""} | dict.fromkeys(figures, ".1f"), rows
    )


def small_gaps(seed: int) -> list[Any]:
    family = DispatchGenerator(customers=2 + seed % 3, gauges=0.25, vehicles=1 + seed % 2)
    env = make(family.draw(seed))
    reports = [baselines.evaluate(policy, env) for policy in POLICIES]
    best = reports[0].optimal_cost
    assert best is not None
    return [*(report.gap for report in reports), 1 - baselines.lower_bound(env).cost / best]


def small(workers: int) -> Table:
    gaps = np.array(Parallel(workers)(delayed(small_gaps)(seed) for seed in range(SMALL_DRAWS)))
    names = (*POLICIES, "the bound's shortfall")
    rows = [[name, each.mean(), each.max()] for name, each in zip(names, gaps.T, strict=True)]
    title = f"Gaps on {SMALL_DRAWS} drawn dispatches of two to four customers"
    return Table(title, {"policy": "", "mean": ".1%", "worst": ".1%"}, rows)


def trained_cost(case: str, algo: str, seconds: float, seed: int) -> float:
    folder = Path("results/dispatch", f"{case}-{algo}-{seed}")
    if folder.exists():
        return agents.resume(folder).record.report["cost"]
    return agents.train(case, algo, seed=seed, seconds=seconds, out=folder).record.report["cost"]


def learning(workers: int) -> Table:
    os.environ["NUMBA_NUM_THREADS"] = "1"  # Or the environment would route on every core.
    jobs = (delayed(trained_cost)(*training, seed) for training in TRAININGS for seed in SEEDS)
    costs, rows = np.reshape(Parallel(workers)(jobs), (len(TRAININGS), -1)), []
    for (case, algo, seconds), own in zip(TRAININGS, costs, strict=True):
        rule = baselines.evaluate("d-day", make(case))
        figures = np.array([np.median(own), own.max()])
        gaps = figures / rule.optimal_cost - 1 if rule.optimal_cost else [None, None]
        rows.append([case, algo, seconds, *(figures / rule.cost - 1), *gaps])
    columns = {"case": "", "algorithm": "", "seconds": "d"}
    columns |= dict.fromkeys(["against d-day", "worst seed", "gap", "worst seed's gap"], ".1%")
    return Table(f"The median and the worst of {len(SEEDS)} seeds", columns, rows)


def main() -> None:
    parts = {each.__name__: each for each in (speed, propane, small, learning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--workers", type=int, default=-1)
    arguments = parser.parse_args()
    print(parts[arguments.part](arguments.workers))


if __name__ == "__main__":
    main()
