"""The time of `evaluate` on the cases of `fleets-v1`, beside a checkout of an earlier release.

    python benchmarks/estimate_times.py CHECKOUT

Each evaluation has the default budget, and runs in a new process in each checkout by turns. The
optimum is solved beforehand, and both checkouts are kept from finding a lower bound.
"""

import sys
from pathlib import Path

from against_release import HERE, run

from baselines.tables import Table
from irp_gym.suites import SUITES

POLICIES = ("naive", "d-day", "look-ahead")

EVALUATION = """
import sys, time, baselines, irp_gym
from baselines.evaluation.references import find_optimum
no_bound = baselines.LowerBound(1, False, 1, True)
vars(baselines.fleet.METHODS)["bound"] = lambda *_, **__: no_bound
env = irp_gym.make(sys.argv[1])
find_optimum(env.unwrapped.model)
for name in sys.argv[2:]:
    policy = baselines.make_policy(name, env)
    env.step(policy(env.reset(seed=0)[0]))  # This loads the compiled code.
    began = time.perf_counter()
    baselines.evaluate(policy, env)
    print(time.perf_counter() - began)
"""


def main(earlier: Path) -> None:
    rows = []
    for case in SUITES["fleets-v1"]:
        arguments = ["-c", EVALUATION, case, *POLICIES]
        now, then = (map(float, run(each, arguments)[1].split()) for each in (HERE, earlier))
        rows += [[case, *row, row[1] / row[2]] for row in zip(POLICIES, now, then, strict=True)]
    columns = {"case": "", "policy": "", "here": ".2f", "earlier": ".2f", "ratio": ".2f"}
    print(Table("Seconds to evaluate", columns, rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
