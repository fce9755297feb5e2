"""Times of start-up, steps, solvers and planners, beside a checkout of an earlier release.

    python benchmarks/against_release.py CHECKOUT [WORD]

With a WORD, only the jobs whose names have it are run. The two checkouts take turns, in new
processes. The times are medians, and the ratio is the median over the turns, which a machine's
changing speed disturbs least. Beside them stands how far each job's result, a cost, has changed.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import baselines
import irp_gym
from baselines.tables import Table

HERE = Path(__file__).parent.parent
START_UPS = {"irp --help": ["-m", "irp_cli", "--help"], "import irp_gym": ["-c", "import irp_gym"]}
START_UP_TURNS, TURNS = 21, 5
SECONDS_A_JOB = 0.5  # A quick job is repeated for this long, and its least time counts.

Job = Callable[[], float]


def steps(name: str, copies: int) -> Job:
    """100 steps of random actions, in which a fleet visits a fifth of its customers."""
    env: Any = irp_gym.make(name) if copies == 1 else irp_gym.make_vec(name, copies)
    env.action_space.seed(0)
    actions, rng = [env.action_space.sample() for _ in range(100)], np.random.default_rng(0)
    if irp_gym.load_instance(name).problem in ("fleet", "dispatch"):
        actions = [action * (rng.random(action.shape) < 0.2) for action in actions]

    def play() -> float:
        env.reset(seed=0)
        for action in actions:
            _, reward, terminated, truncated, _ = env.step(action)
            if copies == 1 and (terminated or truncated):
                env.reset()
        return float(np.sum(reward))

    return play


def solving(name: str, **options: Any) -> Job:
    """Each solve is of an instance with another description, so that none is remembered."""

    def solve() -> float:
        instance = irp_gym.load_instance(name, description=str(time.time()))
        return baselines.solve(irp_gym.make(instance, **options)).cost

    return solve


def planning(policy: str, name: str) -> Job:
    """Making the policy, and 100 days under it."""

    def plan() -> float:
        env = irp_gym.make(name)
        planner, cost = baselines.make_policy(policy, env), 0.0
        observation, _ = env.reset(seed=0)
        for _ in range(100):
            observation, reward, *_ = env.step(planner(observation))
            cost -= float(reward)
        return cost

    return plan


STEPPED = (
    *("scarce-10", "refill-small", "fleet-two-vehicles", "fleet-week", "fleet-25", "fleet-100"),
    *("dispatch-3", "propane-100"),
)
SOLVED = ("fleet-two-vehicles", "campbell-pair", "fleet-week", "districts-32", "dispatch-3")
PLANNED = ("fleet-two-vehicles", "fleet-week", "fleet-25", "fleet-100", "fleet-shifts")
JOBS: dict[str, Callable[[], Job]] = {
    **{f"steps: {n} × {name}": partial(steps, name, n) for name in STEPPED for n in (1, 256)},
    **{f"solve: {name}": partial(solving, name) for name in SOLVED},
    "solve: districts-32, visits": partial(solving, "districts-32", actions="visits"),
    **{f"look-ahead: {n}": partial(planning, "look-ahead", n) for n in (*PLANNED, "propane-100")},
    "adp: fleet-25": partial(planning, "adp", "fleet-25"),
}


def run_jobs(word: str) -> dict[str, tuple[float, float]]:
    """Each job's least seconds and its result. A first run loads whatever is compiled."""
    found = {}
    for name in (name for name in JOBS if word in name):
        job = JOBS[name]()
        times: list[float] = []
        while len(times) < 2 or sum(times) < SECONDS_A_JOB:
            began, result = time.perf_counter(), job()
            times.append(time.perf_counter() - began)
        found[name] = min(times), result
    return found


def run(checkout: Path, arguments: list[str]) -> tuple[float, str]:
    """The seconds that a new process takes, and what it prints."""
    environment, began = os.environ | {"PYTHONPATH": str(checkout)}, time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-P", *arguments], env=environment, text=True
    )
    return time.perf_counter() - began, printed


def row(name: str, turns: list[list[tuple[float, float]]]) -> list[Any]:
    seconds, results = np.moveaxis(np.array(turns), -1, 0)
    change = results[0, 0] / results[0, 1] - 1 if results[0, 1] else None
    ratio = np.median(seconds[:, 0] / seconds[:, 1])
    return [name, *1e3 * np.median(seconds, axis=0), ratio, change]


def main(earlier: Path, word: str = "") -> None:
    checkouts, rows = (HERE, earlier), []
    for name in (name for name in START_UPS if word in name):
        turns = [
            [(run(each, START_UPS[name])[0], 0.0) for each in checkouts]
            for _ in range(START_UP_TURNS)
        ]
        rows.append(row(name, turns))
    arguments = [__file__, "--jobs", word]
    found = [[json.loads(run(each, arguments)[1]) for each in checkouts] for _ in range(TURNS)]
    rows += [row(name, [[each[name] for each in turn] for turn in found]) for name in found[0][0]]
    columns = {"job": "", "here, ms": ".1f", "earlier, ms": ".1f", "ratio": ".2f"}
    print(Table("Times", columns | {"change in cost": ".1e"}, rows))


if __name__ == "__main__":
    if sys.argv[1] == "--jobs":
        warnings.simplefilter("ignore")
        print(json.dumps(run_jobs(sys.argv[2])))
    else:
        main(Path(sys.argv[1]).resolve(), *sys.argv[2:])
