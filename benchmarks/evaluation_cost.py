"""What the check against real episodes costs, beside an earlier checkout. Target: at most 1.1.

Each job runs in a new process, in the two checkouts by turns. The time of imports is left out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from baselines.tables import Table

_SETUP = """
import time, torch, agents, agents.demo, baselines, irp_gym
from pathlib import Path
from stable_baselines3 import PPO
torch.set_num_threads(1)
def with_callback(name):
    callback = agents.GapCallback(irp_gym.make(name), every=1024)
    PPO("MlpPolicy", irp_gym.make(name), seed=0).learn(8192, callback)
began = time.perf_counter()
"""
JOBS = {
    "The demo": 'agents.demo.run_demo(Path("demo"))',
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


def seconds(job: str, checkout: Path) -> float:
    code = f"{_SETUP}{job}\nprint(time.perf_counter() - began)"
    variables = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=variables)
    return float(printed.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="A checkout of release 0.1.")
    parser.add_argument("--rounds", type=int, default=3, help="The least time of these counts.")
    arguments = parser.parse_args()
    checkouts, rows = (arguments.earlier, Path(__file__).parent.parent), []
    for name, job in JOBS.items():
        rounds = [[seconds(job, each) for each in checkouts] for _ in range(arguments.rounds)]
        before, now = map(min, zip(*rounds, strict=True))
        rows.append([name, before, now, now / before])
    print(Table(__doc__, {"job": "", "earlier, s": ".2f", "now, s": ".2f", "ratio": ".2f"}, rows))


if __name__ == "__main__":
    main()
