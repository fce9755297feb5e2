"""What it is worth to know a cycle of usage, to the optimum, to `look-ahead` and to the agents.

`coelho FOLDER` needs Coelho's seasonal files.
"""

from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from joblib import Parallel, delayed
from measuring import run_a_part

import agents
import baselines
from baselines.tables import Table
from irp_gym import load_instance, make
from irp_gym.instances.cycles import GridCycle

SEEDS = range(3)
WEEKS = [[1.4] * 5 + [0, 0], [1.3] * 5 + [0.5, 0], [0.5] * 4 + [1.2, 2.1, 1.7]]  # fleet-week's.
MONTHS = [1.6, 1.5, 1.3, 1.0, 0.6, 0.4, 0.4, 0.4, 0.6, 1.1, 1.4, 1.7]
TRAININGS = [  # The case, the algorithm and its seconds.
    ("refill-cycle", "q-learning", 10),
    ("refill-cycle", "ppo", 30),
    ("refill-winter", "ppo", 60),
    ("fleet-week", "afterstate", 30),
    ("fleet-week", "ppo", 60),
    ("districts-32, weekly", "fleet-actor", 60),
    ("dispatch-districts, weekly", "fleet-actor", 60),
]
PLANNED = [
    *("fleet-week", "districts-32, weekly", "fleet-25, weekly", "fleet-25, yearly"),
    *("dispatch-3, weekly", "dispatch-districts, weekly"),
]


def case(name: str) -> Any:
    """A built-in instance. After a comma, its customers get `WEEKS` in turn, or `MONTHS`."""
    builtin, _, pattern = name.partition(", ")
    instance: Any = load_instance(builtin)
    if not pattern:
        return instance
    customers = []
    for at, customer in enumerate(instance.customers):
        usage = GridCycle(customer.usage, instance.unit).pooled
        day = {"mean": usage.mean * instance.unit, "std": usage.variance**0.5 * instance.unit}
        factors = (
            {"months": MONTHS} if pattern == "yearly" else {"weekdays": WEEKS[at % len(WEEKS)]}
        )
        customers.append(customer.replace(usage=day | factors | {"distribution": "gamma"}))
    objective = {"objective": "average"} if pattern == "yearly" else {}
    return instance.replace(customers=customers, **objective)


def both_planners(env: gym.Env[Any, Any]) -> list[Any]:
    return [baselines.make_policy("look-ahead", env, ignore_cycle=each) for each in (True, False)]


def saving(env: gym.Env[Any, Any], episodes: int) -> list[float]:
    """The cost of ignoring the cycle and of knowing it, and the saving with its 95% margin."""
    unaware, aware = (
        baselines.simulate(each, env, episodes=episodes) for each in both_planners(env)
    )
    saved = unaware - aware
    shares = np.array([saved.cost, saved.interval[1] - saved.cost]) / unaware.cost
    return [unaware.cost, aware.cost, *shares]


SAVING = {"ignoring it": ",.1f", "knowing it": ",.1f", "saving": ".1%", "±": ".1%"}


def planner_row(name: str) -> list[Any]:
    env = make(instance := case(name))
    figures, gap = saving(env, 4 if instance.cycle > len(WEEKS[0]) else 20), None
    if "fleet-25" not in name:
        gap = baselines.evaluate("look-ahead", env, episodes=20).gap
    return [name, *figures, gap]


def planner() -> Table:
    rows = Parallel(-1)(delayed(planner_row)(name) for name in PLANNED)
    return Table("look-ahead, in paired episodes", {"case": ""} | SAVING | {"its gap": ".1%"}, rows)


def coelho_row(file: Path) -> list[Any]:
    """Usage is drawn from the fitted cycle, and then the file's own days are replayed.

    The replay is one sample of the future. Its margin is over the planner's seeds alone.
    """
    fleet: Any = load_instance(file, cycle="auto")
    env, flat = make(fleet), make(file)
    totals = [
        [
            baselines.evaluate(baselines.make_policy("look-ahead", each, seed=seed), each).cost
            for seed in range(10)
        ]
        for each in (flat, env)
    ]
    saved = baselines.Estimate(np.subtract(totals[0], totals[1]), {}, 0)
    shares = np.array([saved.cost, saved.interval[1] - saved.cost]) / np.mean(totals[0])
    drawn = saving(make(fleet, replay=False), episodes=6)
    return [[file.stem, "drawn", *drawn], [file.stem, "replayed", *np.mean(totals, 1), *shares]]


def coelho(folder: Path) -> Table:
    files = sorted(folder.glob("*.dat"), key=lambda file: int(file.stem.split("-")[1]))
    rows = Parallel(-1)(delayed(coelho_row)(file) for file in files[::-1])[::-1]
    columns = {"file": "", "usage": ""} | SAVING
    return Table("look-ahead's cost per day", columns, [row for pair in rows for row in pair])


def trained_gap(name: str, algo: str, seconds: float, seed: int) -> float | None:
    agent = agents.train(case(name), algo, seed=seed, seconds=seconds)
    return baselines.evaluate(agent, agent.make_env()).gap


def learning() -> Table:
    """Beside each agent is the gap of the policy that is optimal for the pooled usage."""
    rows = []
    gaps = Parallel(-1)(delayed(trained_gap)(*each, seed) for each in TRAININGS for seed in SEEDS)
    for (name, algo, seconds), own in zip(
        TRAININGS, np.reshape(gaps, (-1, len(SEEDS))), strict=True
    ):
        env = make(case(name))
        unaware = baselines.evaluate(baselines.make_policy("optimal", env, ignore_cycle=True), env)
        rows.append([name, algo, seconds, unaware.gap, *own])
    columns = {"case": "", "agent": "", "seconds": "d", "pooled optimum": ".1%"}
    return Table("Gaps", columns | {f"seed {seed}": ".1%" for seed in SEEDS}, rows)


if __name__ == "__main__":
    run_a_part(__doc__, planner, coelho, learning)
