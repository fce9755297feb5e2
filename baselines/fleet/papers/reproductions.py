"""Campbell et al.'s Figures 1 to 3, and the statements that they make about them."""

from itertools import pairwise

import numpy as np

from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.fleet.exact.evaluator import measure
from baselines.fleet.exact.solver import FleetSolution
from baselines.fleet.papers.formulas import d_day_average
from baselines.tables import Table
from irp_gym import FleetInstance
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.readers.loading import load_as

_TANKS = (20, 25, 30, 35, 40, 50, 60)
_VEHICLES = (10, 12, 14, 16, 20, 60)
_INTERVALS = range(1, 8)
_SINGLE_TRIP_COST = 40  # The round trip in `campbell-single`.
_JOINT_TRIP_COST = 180  # The trip to both customers in `campbell-pair`.
_PAIR_LEVEL = 7  # In Figure 3 both tanks start at this level, and share one vehicle's load.
_PAIR_LOAD = 10


def campbell() -> list[Table]:
    """The tables that `irp reproduce campbell` prints."""
    return [*_figures_1_and_2(), _statements(), _figure_3()]


def _single(tank: int, vehicle: int) -> FleetEnv:
    instance = load_as(FleetInstance, "campbell-single")
    customer = instance.customers[0].replace(capacity=tank)
    return FleetEnv(instance.replace(customers=[customer], vehicle_capacity=vehicle))


def _figures_1_and_2() -> list[Table]:
    models = [[_single(tank, vehicle).model for vehicle in _VEHICLES] for tank in _TANKS]
    columns = {"tank size": "d"} | {f"Q = {vehicle}": ".2f" for vehicle in _VEHICLES}
    figures = {
        "Campbell Figure 1: cost per day of the best d-day rule": [
            [min(d_day_average(model, d) for d in _INTERVALS) for model in row] for row in models
        ],
        "Campbell Figure 2: cost per day of the optimal policy": [
            [FleetSolution(model).cost for model in row] for row in models
        ],
    }
    note = "The values in the paper's figure are lost, so there is nothing to put beside ours."
    return [
        Table.with_lines(
            title, columns, [[t, *r] for t, r in zip(_TANKS, costs, strict=True)], [note]
        )
        for title, costs in figures.items()
    ]


def _statements(tank: int = 40) -> Table:
    rows = []
    for vehicle in _VEHICLES:
        env = _single(tank, vehicle)
        best = FleetSolution(env.model)
        travel = measure(best, StatePolicy(best.policy, env, True)).costs["travel"]
        cost, interval = min((d_day_average(env.model, d), d) for d in _INTERVALS)
        visited = best.policy.offers(np.arange(tank + 1)[:, None])[:, 0] > 0
        changes = sum(a != b for a, b in pairwise(visited))
        threshold = int(visited.sum()) if changes == 1 and visited[0] else None
        rows.append([vehicle, best.cost, travel / _SINGLE_TRIP_COST, threshold, interval, cost])
    return Table(
        f"Campbell et al., the statements of §3, for a tank of {tank}",
        {"Q": "d", "optimum": ".2f", "visits a day": ".2f", "visits below": "d"}
        | {"d*": "d", "d-day cost": ".2f"},
        rows,
        [
            "The paper says: at Q = 10 the optimum visits almost daily, d* is 1 and the two cost "
            "about the same; at 14 or 16 it visits about two days in three; and once Q reaches "
            "the tank's size it has a threshold.",
            "Here a tank found empty is visited that morning, since Fleet-v0 delivers once a day.",
        ],
    )


def _figure_3() -> Table:
    lines, notes = {}, []
    first = np.arange(_PAIR_LOAD + 1)  # What each customer gets, for every split of the load.
    second = _PAIR_LOAD - first
    for discount in (0.9, 0.95, 0.98, 0.99, 0.999):
        best = FleetSolution(
            FleetModel(load_as(FleetInstance, "campbell-pair").replace(discount=discount))
        )
        costs = _JOINT_TRIP_COST + best.stock_values[_PAIR_LEVEL + first, _PAIR_LEVEL + second]
        walled = np.pad(costs, 1, constant_values=np.inf)
        minima = np.flatnonzero((costs < walled[:-2]) & (costs < walled[2:])).tolist()
        notes.append(
            f"Discount {discount}: local minima at {minima}, the lowest at {costs.argmin()}."
        )
        lines[f"discount {discount}"] = costs - best.cost
    return Table.with_lines(
        "Campbell Figure 3: cost above the optimum when both are visited from levels (7, 7)",
        {"left at customer 1": "d"} | dict.fromkeys(lines, ",.2f"),
        [[left, *(float(line[left]) for line in lines.values())] for left in range(_PAIR_LOAD + 1)],
        [
            "The paper has a local minimum at 3 and the global one at 7. It gives no discount.",
            *notes,
        ],
    )
