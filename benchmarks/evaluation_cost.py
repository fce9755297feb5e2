"""What the check against real episodes costs, beside an earlier checkout. Target: at most 1.1.

Each job runs in a new process, in the two checkouts by turns. The time of imports is left out.
The machine's speed drifts by more than the check costs. So the time spent evaluating is also taken
against the training time of the same process, which the check does not change. "By shares" is the
ratio of the two checkouts' total times, each counted in its own training time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from baselines.tables import Table

_SETUP = """
import sys, time, torch, agents.callback, agents.training, baselines, irp_gym
from stable_baselines3 import PPO
torch.set_num_threads(1)
def with_callback(name):
    callback = agents.GapCallback(irp_gym.make(name), every=1024)
    PPO("MlpPolicy", irp_gym.make(name), seed=0).learn(8192, callback)
evaluating = []
def timed(function):
    def call(*arguments, **keywords):
        start = time.perf_counter()
        report = function(*arguments, **keywords)
        evaluating.append(time.perf_counter() - start)
        return report
    return call
for name, module in list(sys.modules.items()):  # The checkouts differ in which modules evaluate.
    if name.startswith("agents.") and "assess" in vars(module):
        module.assess = timed(module.assess)
began = time.perf_counter()
"""
JOBS = {
    "ppo on berman-larson-priority": 'agents.train("berman-larson-priority", "ppo", steps=700_000)',
    "q-learning on berman-larson-priority": (
        'agents.train("berman-larson-priority", "q-learning", steps=2_000_000)'
    ),
    "q-learning on refill-small": 'agents.train("refill-small", "q-learning", steps=2_000_000)',
    "afterstate on fleet-two-vehicles": (
        'agents.train("fleet-two-vehicles", "afterstate", steps=200_000)'
    ),
    "ppo on random-tours": 'agents.train("random-tours", "ppo", steps=100_000)',
    "GapCallback every 1,024 steps, tour": 'with_callback("scarce-10")',
    "GapCallback every 1,024 steps, fleet": 'with_callback("fleet-two-vehicles")',
}


def seconds(job: str, checkout: Path) -> tuple[float, float]:
    """The job's whole time, and the part of it that was spent evaluating."""
    code = f"{_SETUP}{job}\nprint(time.perf_counter() - began, sum(evaluating))"
    variables = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=variables)
    whole, evaluating = map(float, printed.split()[-2:])
    return whole, evaluating


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="A checkout of release 0.1.")
    parser.add_argument("--rounds", type=int, default=3, help="The median of these counts.")
    arguments = parser.parse_args()
    checkouts, rows = (arguments.earlier, Path(__file__).parent.parent), []
    for name, job in JOBS.items():
        rounds = [[seconds(job, each) for each in checkouts] for _ in range(arguments.rounds)]
        whole, evaluating = np.array(rounds).T  # Each has a row for each checkout.
        before, now = np.median(whole, axis=1)
        share_before, share_now = np.median(evaluating / whole, axis=1)
        by_shares = (1 - share_before) / (1 - share_now)
        rows.append([name, before, now, now / before, share_before, share_now, by_shares])
    columns = {"job": "", "earlier, s": ".2f", "now, s": ".2f", "ratio": ".2f"}
    columns |= {"evaluating, earlier": ".1%", "evaluating, now": ".1%", "by shares": ".2f"}
    print(Table(__doc__, columns, rows))


if __name__ == "__main__":
    main()
