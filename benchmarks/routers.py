"""The environment's two heuristic routers and PyVRP, on the deliveries that `look-ahead` makes.

`costs` and `speed` are for fleets whose vehicles are alike, and `speed` is best run alone. `mixed`
takes any number of instance files, such as the ROADEF challenge's, beside the bulk built-ins.
"""

import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fleet_speed import cores
from measuring import best_times, run_a_part

import baselines
from baselines.planning.routing import find_routes
from baselines.tables import Table
from irp_gym import make, make_vec
from irp_gym.core.env import model_of
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

FLEETS = ("fleet-25", "fleet-100", "fleet-shifts")
ROUTERS = ("savings", "search")
EPISODES, DAYS, COPIES = 10, 60, 256
PYVRP_ITERATIONS = (60, 1_000)


class Days(NamedTuple):
    """Each day's levels and deliveries, and what the planner's routes cost."""

    levels: IntArray
    deliveries: IntArray
    costs: FloatArray


def planners_days(instance: str | Path, episodes: int = EPISODES) -> Days:
    env, days = make(instance), []
    model, planner = model_of(env, FleetModel), baselines.make_policy("look-ahead", env)
    for seed in range(episodes):
        observation, _ = env.reset(seed=seed)
        planner.reset()
        for _ in range(DAYS):
            levels = model.tanks_of(model.states_of(observation))
            observation, *_, info = env.step(planner(observation))
            delivered = np.rint(info["delivered"] / model.instance.unit).astype(int)
            days.append((levels, delivered, model.network.cost(info["routes"])))
    return Days(*map(np.array, zip(*days, strict=True)))


def by_router(instance: str | Path, routing: str, days: Days) -> list[float]:
    """The cost above the planner's, the share of the volume that is cut, and the time a day."""
    model = model_of(make(instance, routing=routing), FleetModel)
    delivered, costs = model.deliver(days.levels, days.deliveries)
    with cores(1):
        (seconds,) = best_times(lambda: model.deliver(days.levels, days.deliveries))
    cut = 1 - delivered.sum() / days.deliveries.sum()
    return [float(costs.sum() / days.costs.sum()) - 1, cut, 1000 * seconds / len(costs)]


def by_pyvrp(instance: str, iterations: int, days: Days) -> list[float]:
    """The same. A day for which it finds no routes is left out of the cost, and counts as cut."""
    network, began = model_of(make(instance), FleetModel).network, time.perf_counter()
    found = [find_routes(network, each, iterations) for each in days.deliveries]
    milliseconds = 1000 * (time.perf_counter() - began) / len(found)
    is_routed = np.array([routes is not None for routes in found])
    cost = sum(network.cost(routes) for routes in found if routes)
    cut = days.deliveries[~is_routed].sum() / days.deliveries.sum()
    return [cost / days.costs[is_routed].sum() - 1, cut, milliseconds]


FIGURES = {"above the planner": ".2%", "volume cut": ".2%", "ms a day": ".3f"}


def costs() -> Table:
    rows: list[list[Any]] = []
    for name in FLEETS:
        days = planners_days(name)
        rows += [[name, routing, *by_router(name, routing, days)] for routing in ROUTERS]
        for each in PYVRP_ITERATIONS:
            rows.append([name, f"PyVRP, {each:,} iterations", *by_pyvrp(name, each, days)])
    title = f"Routes for the planner's deliveries, on {EPISODES * DAYS} days"
    return Table(title, {"fleet": "", "router": ""} | FIGURES, rows)


def mixed(*files: Path) -> Table:
    warnings.filterwarnings("ignore", ".*A daily fleet from a file")
    rows = []
    for instance in ("bulk-30", "bulk-100", "bulk-300", *map(str, files)):
        days = planners_days(instance, episodes=1)
        stops = np.count_nonzero(days.deliveries) / DAYS
        rows.append([Path(instance).name, stops, *by_router(instance, "search", days)])
    title = f"The search, for the planner's deliveries on {DAYS} days"
    return Table(title, {"fleet": "", "stops a day": ".0f"} | FIGURES, rows)


def recorded_actions(name: str, policy_name: str) -> list[IntArray]:
    """Some days' actions for all the copies. The planner's are its deliveries on random days."""
    if policy_name == "look-ahead":
        deliveries = planners_days(name, episodes=5).deliveries
        return list(np.random.default_rng(0).choice(deliveries, (12, COPIES)))
    env, policy = make_vec(name, COPIES), baselines.make_policy(policy_name, make(name))
    observations, actions = env.reset(seed=0)[0], []
    for _ in range(12):
        actions.append(policy.predict(observations)[0])
        observations = env.step(actions[-1])[0]
    return actions


def steps_a_second(name: str, actions: list[IntArray], core_count: int) -> list[float]:
    def play(env: Any) -> None:
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    savings, search = (make_vec(name, COPIES, routing=routing) for routing in ROUTERS)
    with cores(core_count):
        times = best_times(lambda: play(savings), lambda: play(search), rounds=15)
    return [COPIES * len(actions) / seconds for seconds in times]


def speed() -> Table:
    rows = []
    for name in FLEETS:
        for policy in ("naive", "look-ahead", "random"):
            actions = recorded_actions(name, policy)
            one, two = (steps_a_second(name, actions, count) for count in (1, 2))
            rows.append([name, policy, *one, one[1] / one[0], two[1], two[1] / two[0]])
    columns = {"fleet": "", "actions": "", "savings": ",.0f", "search": ",.0f", "ratio": ".3f"}
    columns |= {"search on two cores": ",.0f", "its ratio": ".3f"}
    return Table(f"Steps a second, {COPIES} copies", columns, rows)


if __name__ == "__main__":
    run_a_part(__doc__, costs, speed, mixed)
