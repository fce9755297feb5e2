"""Start-up times and step speeds, beside a checkout of an earlier release.

    python benchmarks/against_release.py CHECKOUT

Each job runs in new processes, by turns in the two checkouts. The figures are medians, and the
ratio is the median over the turns, which a machine's changing speed disturbs least.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from baselines.tables import Table

HERE = Path(__file__).parent.parent
START_UPS = {"irp --help": ["-m", "irp_cli", "--help"], "import irp_gym": ["-c", "import irp_gym"]}
INSTANCES = ("scarce-10", "refill-small", "fleet-two-vehicles")
START_UP_RUNS = 41
STEP_RUNS = 15

STEPS = """
import sys, timeit, gymnasium as gym, irp_gym
name, copies = sys.argv[1], int(sys.argv[2])
env = irp_gym.make(name)
if copies > 1:
    env = gym.make_vec(env.spec.id, copies, instance=name)
env.action_space.seed(0)
actions = [env.action_space.sample() for _ in range(200)]

def play():
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if copies == 1 and (terminated or truncated):
            env.reset()

print(min(timeit.repeat(play, number=1, repeat=15)) / len(actions))
"""


def run(checkout: Path, arguments: list[str]) -> tuple[float, str]:
    """The seconds that a new process takes, and what it prints."""
    environment, began = os.environ | {"PYTHONPATH": str(checkout)}, time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-P", *arguments], env=environment, text=True
    )
    return time.perf_counter() - began, printed


def main(earlier: Path) -> None:
    turns = {}
    for name, arguments in START_UPS.items():
        turns[f"{name}, ms"] = [
            [1e3 * run(checkout, arguments)[0] for checkout in (HERE, earlier)]
            for _ in range(START_UP_RUNS)
        ]
    for name in INSTANCES:
        for copies in (1, 256):
            arguments = ["-c", STEPS, name, str(copies)]
            turns[f"a step of {copies} × {name}, µs"] = [
                [1e6 * float(run(checkout, arguments)[1]) for checkout in (HERE, earlier)]
                for _ in range(STEP_RUNS)
            ]
    rows = [
        [job, *np.median(pairs, axis=0), np.median([now / then for now, then in pairs])]
        for job, pairs in turns.items()
    ]
    print(Table("Times", {"job": "", "here": ".1f", "earlier": ".1f", "ratio": ".2f"}, rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
