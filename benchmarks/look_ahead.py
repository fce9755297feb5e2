"""The planner `look-ahead` beside `adp`, with the same usage for both.

`speed` is best run alone. `coelho` needs the folder of Coelho's standard files, and a CSV file of
published costs with the columns `instance`, `coelho` and `hgs_dsirp`.
"""

import csv
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from measuring import percent, run_a_part

import baselines
from baselines.tables import Table
from irp_gym import FleetGenerator, FleetInstance, make
from irp_gym.readers.loading import load_as
from irp_gym.suites import SUITES

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.support.fleets import with_mixed_vehicles

POLICIES = ("adp", "look-ahead")
CLASSES = {"below 50": range(50), "50 to 75": range(50, 76), "100 or more": range(100, 201)}
SMALL_DRAWS = 20


def half_width(report: baselines.Report) -> float:
    assert report.interval is not None
    return (report.interval[1] - report.interval[0]) / 2


def speed() -> Table:
    """The time includes the environment's. The interval takes no credit for the shared usage."""
    env, episodes = make("fleet-25"), 80
    adp = baselines.evaluate("adp", env, episodes=episodes)
    rows = []
    for effort, days in [(1, 6), (2, 5)]:  # The defaults, and the best found on drawn fleets.
        policy = baselines.make_policy("look-ahead", env, effort=effort, days=days)
        began = time.perf_counter()
        ours = baselines.evaluate(policy, env, episodes=episodes)
        milliseconds = 1000 * (time.perf_counter() - began) / episodes / policy.model.horizon
        margin = np.hypot(half_width(ours), half_width(adp)) / adp.cost
        rows.append([effort, days, ours.cost, ours.cost / adp.cost - 1, margin, milliseconds])
    columns = {"effort": "g", "days": "d", "cost": ",.0f"}
    columns |= {"against adp": ".1%", "±": ".1%", "ms a day": ".1f"}
    return Table(f"fleet-25, {episodes} episodes. adp costs {adp.cost:,.0f}", columns, rows)


def suite_row(name: str) -> list[Any]:
    env = make(name)
    episodes = 4 if len(load_as(FleetInstance, name).customers) >= 100 else 10
    cells = []
    for policy in ("naive", *POLICIES):
        size = None if policy == "naive" else episodes
        report = baselines.evaluate(policy, env, episodes=size, bound=True)
        gap = report.gap if report.lower_bound is None else report.gap_at_most
        assert gap is not None
        cells.append(percent(gap, report.gap_interval))
    return [name, "optimum" if report.lower_bound is None else "bound", *cells]


def suite() -> Table:
    names = SUITES["fleets-v1"]
    rows = Parallel(-1)(delayed(suite_row)(name) for name in names[::-1])[::-1]  # The slow first.
    columns = {"fleet": "", "against": ""} | dict.fromkeys(["naive", *POLICIES], "s")
    return Table("Gaps on fleets-v1", columns, rows)


def small_gaps(seed: int) -> list[float | None]:
    customers = 3 + seed % 4
    family = FleetGenerator(customers=customers, vehicles=1 + seed // 4 % 2, levels=12 - customers)
    env = make(family.draw(seed))
    policies = baselines.make_policy("adp", env, separable=True), "look-ahead"
    return [baselines.evaluate(policy, env).gap for policy in policies]


def small() -> Table:
    gaps = np.array(Parallel(-1)(delayed(small_gaps)(seed) for seed in range(SMALL_DRAWS)))
    names = ("adp, as it runs at scale", "look-ahead")
    rows = [[name, each.mean(), each.max()] for name, each in zip(names, gaps.T, strict=True)]
    title = f"Gaps on {SMALL_DRAWS} drawn fleets of three to six customers"
    return Table(title, {"policy": "", "mean": ".2%", "worst": ".2%"}, rows)


def mixed_gaps(seed: int) -> list[float | None]:
    """Two or three types, with their own costs and bars. Most have a supply, and some shifts."""
    customers = 3 + seed % 3
    drawn = FleetGenerator(customers=customers, levels=11 - customers).draw(seed)
    shifts = {"shift_length": 150} if seed % 4 == 3 else {}
    env = make(with_mixed_vehicles(drawn, seed, most=14, **shifts))
    return [baselines.evaluate(policy, env).gap for policy in ("naive", "look-ahead")] + [
        1 - baselines.lower_bound(env).cost / baselines.solve(env).cost
    ]


def mixed() -> Table:
    gaps = np.array(Parallel(-1)(delayed(mixed_gaps)(seed) for seed in range(SMALL_DRAWS)))
    names = ("naive", "look-ahead", "the bound, below the optimum")
    rows = [[name, each.mean(), each.max()] for name, each in zip(names, gaps.T, strict=True)]
    title = f"Gaps on {SMALL_DRAWS} drawn fleets of three to five customers, with mixed vehicles"
    return Table(title, {"policy": "", "mean": ".2%", "worst": ".2%"}, rows)


def replayed_total(file: Path, policy_name: str) -> float:
    """The cost of the recorded days, with the holding of the depot's closing stock added."""
    stock, *production, holding = map(float, file.read_text().splitlines()[1].split()[3:])
    env = make(file)
    policy, (observation, _) = baselines.make_policy(policy_name, env), env.reset(seed=0)
    total = 0.0
    for produced in production:
        observation, reward, *_, info = env.step(policy(observation))
        stock += produced - info["delivered"].sum()
        assert stock >= 0, f"{file.name}: the depot ran short"
        total += holding * stock - float(reward)
    return total


def coelho(folder: Path, published: Path) -> Table:
    with published.open() as file:
        records = list(csv.DictReader(file))
    files = [folder / f"{record['instance']}.dat" for record in records]
    ours = Parallel(-1)(delayed(replayed_total)(each, name) for each in files for name in POLICIES)
    theirs = [[float(record["coelho"]), float(record["hgs_dsirp"])] for record in records]
    costs = np.hstack([theirs, np.reshape(ours, (-1, len(POLICIES)))])
    sizes = [int(each.stem.split("-")[1]) for each in files]
    rows = []
    for name, members in (CLASSES | {"all": range(201)}).items():
        means = (own := costs[np.isin(sizes, members)]).mean(axis=0)
        rows.append([name, len(own), *means, means[3] / means[2] - 1, means[3] / means[1] - 1])
    columns = {"customers": "", "files": "d"}
    columns |= dict.fromkeys(["Coelho et al.", "HGS-DSIRP", *POLICIES], ",.0f")
    return Table("Mean total cost", columns | {"to adp": ".1%", "to HGS-DSIRP": ".1%"}, rows)


if __name__ == "__main__":
    run_a_part(__doc__, speed, suite, small, mixed, coelho)
