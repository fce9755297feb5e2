"""Steps per second of large fleets: the compiled kernel beside the literal Python version.

    python benchmarks/fleet_speed.py [COELHO_FILE]

The file is `dirp-50-20-1.dat`. Both versions take the same actions from the same seed, which are
chosen beforehand by the naive rule or at random. The cores are chosen as Linux does it.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
from measuring import best_times, peak_megabytes

import baselines
from baselines.tables import Table
from irp_gym import FleetGenerator, FleetInstance, make
from irp_gym.core.env import unwrap
from irp_gym.readers.loading import load_as

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.support.literal_router import use_literal_version

COPIES, DAYS, SINGLE_DAYS = 256, 12, 2_000
REPEATS = 20  # The compiled version plays the same days so many times, to take a measurable time.
POLICIES = ("naive", "random")
Job = Callable[[], None]


@contextmanager
def cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def new_env(fleet: FleetInstance, copies: int | None, literal: bool = False) -> Any:
    if copies is None:
        env: Any = make(fleet, replay=False)
    else:
        env = gym.make_vec("irp_gym/Fleet-v0", copies, instance=fleet, replay=False)
    if literal:
        use_literal_version(env.model_of(0) if copies else unwrap(env).model)
    return env


def record_actions(fleet: FleetInstance, copies: int | None, name: str, days: int) -> list[Any]:
    env, policy = new_env(fleet, copies), baselines.make_policy(name, make(fleet))
    observation, actions = env.reset(seed=0)[0], []
    for _ in range(days):
        actions.append(policy.predict(observation)[0])
        observation = env.step(actions[-1])[0]
    return actions


def replay(env: Any, actions: list[Any], repeats: int = 1, core_count: int = 1) -> Job:
    def run() -> None:
        with cores(core_count):
            for _ in range(repeats):
                env.reset(seed=0)
                for action in actions:
                    env.step(action)

    return run


def vector_speeds(fleets: dict[str, tuple[FleetInstance, int]]) -> Table:
    rows = []
    for name, (fleet, target) in fleets.items():
        for policy in POLICIES:
            actions, env = record_actions(fleet, COPIES, policy, DAYS), new_env(fleet, COPIES)
            literal, one, two = best_times(
                replay(new_env(fleet, COPIES, literal=True), actions),
                replay(env, actions, REPEATS),
                replay(env, actions, REPEATS, core_count=2),
            )
            slow, fast, faster = (
                COPIES * DAYS / t for t in (literal, one / REPEATS, two / REPEATS)
            )
            rows.append([name, policy, slow, fast, fast / slow, target, faster, faster / slow])
    columns = {"fleet": "", "actions": "", "literal": ",.0f", "one core": ",.0f", "ratio": ".1f"}
    columns |= {"target": "d", "two cores": ",.0f", "its ratio": ".1f"}
    return Table(f"Steps a second, {COPIES} copies", columns, rows)


def single_speeds(fleet: FleetInstance) -> Table:
    rows = []
    for policy in POLICIES:
        actions = record_actions(fleet, None, policy, SINGLE_DAYS)
        literal, compiled = best_times(
            replay(new_env(fleet, None, literal=True), actions),
            replay(new_env(fleet, None), actions),
            rounds=15,
        )
        rows.append([policy, SINGLE_DAYS / literal, SINGLE_DAYS / compiled, literal / compiled, 8])
    columns = {"actions": "", "literal": ",.0f", "compiled": ",.0f", "ratio": ".1f", "target": "d"}
    return Table("Steps a second of a single fleet-25, from gym.make", columns, rows)


def growth() -> Table:
    rows = []
    for customers in (20, 200, 2_000):
        fleet = FleetGenerator(customers=customers, customers_per_vehicle=10).draw(0)
        actions, began = record_actions(fleet, None, "naive", DAYS), time.perf_counter()
        replay(new_env(fleet, None), actions[:1])()
        row: list[Any] = [customers, 1e3 * (time.perf_counter() - began)]
        jobs = [replay(new_env(fleet, None, literal), actions) for literal in (True, False)]
        row += [1e6 * seconds / DAYS for seconds in best_times(*jobs, rounds=3)]
        row += [peak_megabytes(job) for job in jobs]

        many = record_actions(fleet, COPIES, "naive", DAYS)
        job = replay(new_env(fleet, COPIES), many)
        row += [1e6 * best_times(job, rounds=3)[0] / DAYS / COPIES, peak_megabytes(job)]
        model: Any = unwrap(make(fleet)).model
        tables = (model.router.roads.travel, model.router.roads.followers)
        rows.append([*row, sum(table.nbytes for table in tables) / 1e6])
    columns = {
        "customers": ",d",
        "set-up, ms": ",.0f",
        "literal, µs": ",.0f",
        "compiled, µs": ",.0f",
    }
    columns |= {"literal, MB": ".3f", "compiled, MB": ".3f"}
    columns |= {"a copy of 256, µs": ",.1f", "all 256, MB": ".1f", "road tables, MB": ".3f"}
    note = "One core, the naive rule, and a vehicle for each 10 customers. MB is a step's peak."
    return Table("A step's time and memory", columns, rows, [note])


def main(files: list[str]) -> None:
    fleet_25 = load_as(FleetInstance, "fleet-25")
    fleets = {"fleet-25": (fleet_25, 30)}
    fleets |= {Path(file).stem: (load_as(FleetInstance, file), 20) for file in files}
    for vehicles in (1, 8):
        drawn = FleetGenerator(customers=100, vehicles=vehicles).draw(0)
        fleets[f"100 drawn, {vehicles} to serve them"] = (drawn, 20)
    print(vector_speeds(fleets), single_speeds(fleet_25), growth(), sep="\n\n")


if __name__ == "__main__":
    main(sys.argv[1:])
