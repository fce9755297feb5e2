"""The fleets in districts: the time to solve and to evaluate, and what our routing loses there."""

import time
from typing import Any

import numpy as np

import baselines
from baselines.tables import Table
from irp_gym import make
from irp_gym.core.env import model_of
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.exact import ExactRouter

FLEETS = ("districts-32", "districts-100", "districts-200")
DAYS = 1000


def times(name: str) -> list[Any]:
    env, began = make(name), time.perf_counter()
    optimum = baselines.solve(env).cost
    solved = time.perf_counter()
    report = baselines.evaluate("naive", env)
    assert report.gap is not None and report.gap_interval is not None
    margin = report.gap_interval[1] - report.gap
    return [name, optimum, solved - began, report.gap, margin, time.perf_counter() - solved]


def routing_loss(name: str, policy_name: str) -> float:
    """How much more the environment's routes cost than the best, for a policy's deliveries."""
    env = make(name)
    model, policy = model_of(env, FleetModel), baselines.make_policy(policy_name, env)
    observation, _ = env.reset(seed=0)
    driven, deliveries = 0.0, []
    for _ in range(DAYS):
        observation, *_, info = env.step(np.array(policy(observation)))  # A copy has no routes.
        driven += info["costs"]["travel"]
        deliveries.append(np.rint(info["delivered"] / model.instance.unit).astype(int))
    best = 0.0
    for customers in model.network.districts():
        roads = model.network.of_some(customers).travel
        district = FleetModel(model.instance.of_some(customers.tolist(), roads))
        assert isinstance(district.router, ExactRouter)
        best += float(district.router.costs(np.array(deliveries)[:, customers]).sum())
    return driven / best - 1


def gap_with_our_routes(name: str) -> float | None:
    env = make(name)
    optimal = baselines.make_policy("optimal", env)
    return baselines.evaluate(baselines.batched(lambda seen: np.array(optimal(seen))), env).gap


def main() -> None:
    baselines.simulate("naive", make(FLEETS[0]), episodes=2)  # This loads the compiled routing.
    speeds, losses = [], []
    for name in FLEETS:
        speeds.append(times(name))
        by_policy = [routing_loss(name, policy) for policy in ("naive", "adp", "optimal")]
        losses.append([name, *by_policy, gap_with_our_routes(name)])
    columns = {"fleet": "", "optimum": ",.3f", "solve, s": ".1f", "naive's gap": ".2%"}
    print(Table("Districts", columns | {"±": ".2%", "evaluate, s": ".1f"}, speeds))
    headings = ["naive", "adp", "optimal", "gap of optimal without its routes"]
    title = f"Travel cost over that of the best routes, in {DAYS:,} days"
    print(Table(title, {"fleet": ""} | dict.fromkeys(headings, ".3%"), losses))


if __name__ == "__main__":
    main()
