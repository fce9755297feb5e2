"""The share of a decision's rollouts that goes on setting the state.

python benchmarks/rollouts.py
"""

from typing import Any

from measuring import best_times

import baselines
import irp_gym
from baselines.tables import Table
from irp_gym.core.env import unwrap

ROLLOUTS, DAYS = 64, 10


def measure(instance: str, is_vector: bool) -> list[Any]:
    """From the state after a week of the naive rule, which the rollouts follow too."""
    today = irp_gym.make(instance)
    naive = baselines.make_policy("naive", today)
    observation, _ = today.reset(seed=0)
    for _ in range(7):
        observation, *_ = today.step(naive(observation))
    start = {"state": unwrap(today).state}
    simulator: Any = irp_gym.make_vec(instance, ROLLOUTS) if is_vector else irp_gym.make(instance)

    def decide(days: int) -> None:
        for seed in range(1 if is_vector else ROLLOUTS):
            seen, _ = simulator.reset(seed=seed, options=start)
            for _ in range(days):
                seen, *_ = simulator.step(naive(seen))

    setting, whole = best_times(lambda: decide(0), lambda: decide(DAYS), rounds=30)
    return [instance, "vector" if is_vector else "single", 1000 * whole, setting / whole]


if __name__ == "__main__":
    rows = [measure(name, each) for name in ("fleet-25", "propane-100") for each in (True, False)]
    columns = {"instance": "", "environment": "", "milliseconds": ".1f", "setting the state": ".1%"}
    print(Table(f"{ROLLOUTS} rollouts of {DAYS} days", columns, rows))
