"""Times of start-up, steps, solvers and planners, beside a checkout of an earlier release.

    python benchmarks/against_release.py CHECKOUT [WORD]

With a WORD, only the jobs whose names have it are run. Each checkout has a process, and the two
take turns at one job after another, so that a machine's changing speed affects both alike. The
times and the ratio are medians over the turns. Beside them stands how far each job's result, a
cost, has changed.
"""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any

import numpy as np

import baselines
import irp_gym
from baselines.tables import Table

HERE = Path(__file__).parent.parent
START_UPS = {"irp --help": ["-m", "irp_cli", "--help"], "import irp_gym": ["-c", "import irp_gym"]}
FEWEST_TURNS, LEAST_SECONDS = 7, 5  # For each job. A quick one gets many turns.

Job = Callable[[], float]
Timing = tuple[float, float]  # A job's seconds, and its result.


def steps(name: str, copies: int) -> Job:
    """100 steps of random actions, in which a fleet visits a fifth of its customers."""
    env: Any = irp_gym.make(name) if copies == 1 else irp_gym.make_vec(name, copies)
    env.action_space.seed(0)
    actions, rng = [env.action_space.sample() for _ in range(100)], np.random.default_rng(0)
    if irp_gym.load_instance(name).problem in ("fleet", "dispatch"):
        actions = [action * (rng.random(action.shape) < 0.2) for action in actions]

    def play() -> float:
        env.reset(seed=0)
        cost = 0.0
        for action in actions:
            _, reward, terminated, truncated, _ = env.step(action)
            cost -= reward
            if copies == 1 and (terminated or truncated):
                env.reset()
        return float(np.sum(cost))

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


def serve() -> None:
    """Run each job that is named on the standard input, and print its timing."""
    warnings.simplefilter("ignore")
    prepared = cache(lambda name: JOBS[name]())
    for line in sys.stdin:
        job = prepared(line.strip())
        began, result = time.perf_counter(), job()
        print(json.dumps([time.perf_counter() - began, result]), flush=True)


def python(checkout: Path, arguments: list[str]) -> Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-P", *arguments]
    return Popen(command, stdin=PIPE, stdout=PIPE, env=environment, text=True)


def run(checkout: Path, arguments: list[str]) -> tuple[float, str]:
    """The seconds that a new process takes, and what it prints."""
    began = time.perf_counter()
    with python(checkout, arguments) as process:
        printed, _ = process.communicate()
    if process.returncode:
        sys.exit(f"{arguments} failed in {checkout}.")
    return time.perf_counter() - began, printed


def time_start_up(checkout: Path, name: str) -> Timing:
    return run(checkout, START_UPS[name])[0], 0.0


def time_job(server: Popen[str], name: str) -> Timing:
    assert server.stdout
    print(name, file=server.stdin, flush=True)
    seconds, result = json.loads(server.stdout.readline())
    return seconds, result


def row(name: str, timer: Callable[[Any, str], Timing], sides: Sequence[Any]) -> list[Any]:
    for side in sides:  # A first run loads whatever is compiled.
        timer(side, name)
    turns: list[list[Timing]] = []
    began = time.perf_counter()
    while len(turns) < FEWEST_TURNS or time.perf_counter() - began < LEAST_SECONDS:
        turns.append([timer(side, name) for side in sides])
    seconds, results = np.moveaxis(np.array(turns), -1, 0)
    change = results[0, 0] / results[0, 1] - 1 if results[0, 1] else None
    ratio = np.median(seconds[:, 0] / seconds[:, 1])
    return [name, *1e3 * np.median(seconds, axis=0), ratio, change]


def main(earlier: Path, word: str = "") -> None:
    rows = [row(name, time_start_up, [HERE, earlier]) for name in START_UPS if word in name]
    serving = [__file__, "--serve"]
    with python(HERE, serving) as ours, python(earlier, serving) as theirs:
        rows += [row(name, time_job, [ours, theirs]) for name in JOBS if word in name]
    columns = {"job": "", "here, ms": ".1f", "earlier, ms": ".1f", "ratio": ".2f"}
    print(Table("Times", columns | {"change in cost": ".1e"}, rows))


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve()
    else:
        main(Path(sys.argv[1]).resolve(), *sys.argv[2:])
