"""Fleets with a `day_length`: the planners' gaps on small ones, and what the time of day is worth.

`routes` sets the search beside the exact router, and times it. It is best run alone.
"""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from measuring import best_times, run_a_part
from scipy import stats

import baselines
from baselines.tables import Table
from irp_gym import FleetGenerator, FleetInstance, make
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray
from irp_gym.many_tanks.routing.timing.routers import TimedSearchRouter
from irp_gym.readers.loading import load_as

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.support.fleets import with_a_day

LARGE = "fleet-50-within-the-day"
SMALL_DRAWS = 20
EPISODES, DAYS = 20, 60  # The days after these weigh under 5% of the discounted cost.


def drawn(seed: int, customers: int, **settings: Any) -> FleetInstance:
    """A fleet with one vehicle or two. One in four has shifts."""
    fleet = FleetGenerator(customers=customers, vehicles=1 + seed // 3 % 2, **settings).draw(seed)
    shifts = {"shift_length": 220, "reload_time": 10} if seed % 4 == 3 else {}
    return with_a_day(fleet.replace(**shifts), seed)


def blind_planner(fleet: FleetInstance) -> Any:
    """`look-ahead` as it is made for the same fleet without a `day_length`."""
    return baselines.make_policy(
        "look-ahead", make(fleet.replace(day_length=None), routing="search")
    )


def small_gaps(seed: int) -> list[float | None]:
    customers = 3 + seed % 3
    env = make(fleet := drawn(seed, customers, levels=12 - customers))
    policies = "naive", blind_planner(fleet), "look-ahead"
    return [baselines.evaluate(policy, env, episodes=None).gap for policy in policies]


def small() -> Table:
    gaps = np.array(Parallel(-1)(delayed(small_gaps)(seed) for seed in range(SMALL_DRAWS)))
    names = ("naive", "look-ahead, ignoring the time of day", "look-ahead")
    rows = [[name, each.mean(), each.max()] for name, each in zip(names, gaps.T, strict=True)]
    title = f"Gaps on {SMALL_DRAWS} drawn fleets of three to five customers, with a day_length"
    return Table(title, {"policy": "", "mean": ".2%", "worst": ".2%"}, rows)


def play(name: str) -> FloatArray:
    """Each episode's discounted cost and its waiting. An episode's usage is the same for all."""
    warnings.filterwarnings("ignore", "two-phase: it does not plan")
    fleet = load_as(FleetInstance, LARGE)
    env, costs = make(fleet), np.zeros((EPISODES, 2))
    make_policy = partial(baselines.make_policy, name.partition(",")[0], env)
    if "ignoring" in name:
        policy = blind_planner(fleet)
    else:
        policy = make_policy(windows=False) if "no windows" in name else make_policy()
    for seed in range(EPISODES):
        observation, _ = env.reset(seed=seed)
        policy.reset()
        for day in range(DAYS):
            action = policy(observation)
            is_rerouted = "environment's routes" in name
            observation, reward, *_, info = env.step(np.array(action) if is_rerouted else action)
            paid = np.array([-float(reward), info["costs"]["waiting"]])
            costs[seed] += policy.model.discount**day * paid
    return costs


def large() -> Table:
    against = {
        "look-ahead": None,
        "look-ahead, ignoring the time of day": "look-ahead",
        "look-ahead, ignoring it, on the environment's routes": "look-ahead",
        "two-phase": "two-phase, no windows",
        "two-phase, no windows": None,
        "naive": "look-ahead",
    }
    costs = dict(zip(against, Parallel(-1)(delayed(play)(name) for name in against), strict=True))
    rows = []
    for name, other in against.items():
        difference = ""
        if other:
            paired = (costs[name] - costs[other])[:, 0] / costs[other][:, 0].mean()
            margin = stats.t.ppf(0.975, EPISODES - 1) * stats.sem(paired)
            difference = f"{paired.mean():+.1%} ± {100 * margin:.1f}"
        rows.append([name, *costs[name].mean(axis=0), other or "", difference])
    columns = {"policy": "", "cost": ",.0f", "waiting": ",.0f", "against": "", "difference": "s"}
    return Table(f"{LARGE}: {EPISODES} episodes of {DAYS} days", columns, rows)


def routes() -> Table:
    """The days are random levels in the lower half of the tanks, and random offers."""
    rows, rng = [], np.random.default_rng(0)
    for seed in range(12):
        customers = 6 if seed % 4 == 3 else 8
        model = FleetModel(drawn(seed, customers, utilisation=0.3))
        levels, offers = rng.integers(5, size=(2, 50, customers))
        delivered, best = model.deliver(levels, offers)
        model.router = TimedSearchRouter(model.network)
        same, found = model.deliver(levels, delivered)
        is_uncut = (same == delivered).all(axis=1)
        rows.append([found[is_uncut].sum() / best[is_uncut].sum() - 1, 1 - is_uncut.mean()])
    (mean, cut), (worst, _) = np.mean(rows, axis=0), np.max(rows, axis=0)

    fleet = load_as(FleetInstance, LARGE)
    models = FleetModel(fleet), FleetModel(fleet.replace(day_length=None), routing="search")
    levels = rng.integers(models[0].capacities + 1, size=(256, len(fleet.customers)))
    offers = baselines.make_policy("naive", make(fleet)).offers(levels)
    timed, untimed = best_times(*(partial(each.deliver, levels, offers) for each in models))
    figures = [
        ["The search above the exact routes, on average", f"{mean:.2%}"],
        ["On the worst of 12 fleets", f"{worst:.2%}"],
        ["Days left out, since the search cut a delivery", f"{cut:.1%}"],
        [f"Milliseconds to route a day of {LARGE}", f"{1000 * timed / 256:.2f}"],
        ["As a multiple of the search without a day_length", f"{timed / untimed:.1f}"],
    ]
    return Table("Routes that weigh the waiting", {"figure": "", "value": "s"}, figures)


if __name__ == "__main__":
    run_a_part(__doc__, small, large, routes)
