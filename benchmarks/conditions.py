"""Weather and days off: what a forecast is worth, and how well the planner and the agents use it.

`learning` trains for ten minutes with each of three seeds. `solving` is best run alone.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from measuring import percent, run_a_part

import agents
import baselines
from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.search import find_bound
from baselines.tables import Table
from irp_gym import FleetInstance, make
from irp_gym.fleet.model import FleetModel
from irp_gym.instances.conditions import usage_under
from irp_gym.many_tanks.routing.network import Network
from irp_gym.readers.loading import load_as

SMALL, DISTRICTS, LARGE = "fleet-weather", "districts-winter", "fleet-winter"
SEEDS, TRAINING_SECONDS, EPISODES = range(3), 600, 20
CALM_DAYS = 12  # After so many, the chance of a storm no longer changes in its first 12 digits.


def parts_of(fleet: FleetInstance) -> Iterator[FleetInstance]:
    """Its districts, on which any policy's cost is exact."""
    network = Network.of(fleet)
    for customers in (districts := network.districts()):
        part = fleet.of_some(customers.tolist(), network.of_some(customers).travel)
        yield part if len(districts) > 1 else fleet


def with_independent_days(fleet: FleetInstance) -> FleetInstance:
    """Each condition is as common as before, but says nothing of tomorrow's."""
    names = [each.name for each in fleet.conditions]
    shares = dict(zip(names, fleet.day_chain().condition_shares.tolist(), strict=True))
    return fleet.replace(conditions=[each.replace(next=shares) for each in fleet.conditions])


def without_the_warning(fleet: FleetInstance) -> FleetInstance:
    """The same weather, for a planner who cannot tell a warning from the day that it looks like.

    That planner knows how many such calm days have come in a row, and from them how likely today
    is to be a warning. So each count is a condition.
    """
    names, moves = [each.name for each in fleet.conditions], fleet.day_chain().transitions
    usage = fleet.customers[0].usage
    calm = np.array([usage_under(usage, name) == usage_under(usage, "warning") for name in names])
    seen = [name for name, is_calm in zip(names, calm, strict=True) if not is_calm]

    def following(chances: Any, count: int) -> dict[str, float]:
        others = dict(zip(seen, chances[~calm].tolist(), strict=True))
        return others | {f"calm {min(count, CALM_DAYS)}": float(chances[calm].sum())}

    # In both fleets, a run of calm days begins in the same way, whichever condition it follows.
    entering = moves[~calm].sum(axis=0) * calm
    belief, conditions = entering / entering.sum(), list[Any]()
    for count in range(1, CALM_DAYS + 1):
        conditions.append({"name": f"calm {count}", "next": following(belief @ moves, count + 1)})
        belief = belief @ moves * calm / (belief @ moves @ calm)
    others = [
        each.replace(next=following(row, 1))
        for each, row in zip(fleet.conditions, moves, strict=True)
        if each.name in seen
    ]
    like = {name: name for name in seen} | {each["name"]: "warning" for each in conditions}
    customers = [
        each.replace(usage={"conditions": {k: usage_under(each.usage, v) for k, v in like.items()}})
        for each in fleet.customers
    ]
    in_order = [*conditions, *others] if calm[0] else [*others, *conditions]
    return fleet.replace(conditions=in_order, customers=customers)


def exact_costs(fleet: FleetInstance) -> list[float]:
    env = make(fleet)
    policies = (
        baselines.solve(make(with_independent_days(fleet))).policy,
        baselines.make_policy("optimal", env, ignore_conditions=True),
    )
    reports = [baselines.evaluate(each, env) for each in policies]
    assert all(report.exact for report in reports)
    optima = [baselines.solve(make(each)).cost for each in (fleet, without_the_warning(fleet))]
    return [*optima, *(report.cost for report in reports)]


def worth() -> Table:
    knowing = ("everything", "no warning", "independent days", "no conditions")
    columns = []
    for name in (SMALL, DISTRICTS):
        parts = parts_of(load_as(FleetInstance, name))
        costs = np.sum(Parallel(-1)(map(delayed(exact_costs), parts)), axis=0)
        columns += [costs, costs / costs[0] - 1]
    headings = {"the planner knows": "", SMALL: ",.2f", "more": ".2%"}
    headings |= {DISTRICTS: ",.2f", "more ": ".2%"}
    return Table("Exact costs", headings, [*map(list, zip(knowing, *columns, strict=True))])


def solving() -> Table:
    """The bounds are those of single customers, which a report uses for a fleet of this size."""
    model, rows = FleetModel(load_as(FleetInstance, LARGE)), []

    def with_one_price() -> Any:
        PriceClasses.of = PriceClasses.one  # type: ignore[method-assign]
        return find_bound(model, quick=True)

    jobs = {
        f"the optimum of {DISTRICTS}": lambda: baselines.solve(make(DISTRICTS)),
        f"the bound of {LARGE}": lambda: find_bound(model, quick=True),
        "the same, with one set of prices for all days": with_one_price,
    }
    for name, job in jobs.items():
        began = time.perf_counter()
        rows.append([name, job().cost, time.perf_counter() - began])
    return Table("Solving", {"figure": "", "cost": ",.1f", "seconds": ".0f"}, rows)


def planner_row(name: str, policy: str, ignore: bool) -> list[Any]:
    env = make(name)
    made = baselines.make_policy(policy, env, ignore_conditions=ignore)
    report = baselines.evaluate(made, env, episodes=EPISODES)
    gap = percent(report.gap, report.gap_interval) if report.gap is not None else ""
    return [name, f"{policy}{', ignoring them' if ignore else ''}", report.cost, gap]


def planner() -> Table:
    policies = ("look-ahead", False), ("look-ahead", True), ("naive", True)
    cases = [(name, *each) for name in (SMALL, DISTRICTS, LARGE) for each in policies]
    rows = Parallel(-1)(delayed(planner_row)(*case) for case in cases)
    return Table("Policies", {"fleet": "", "policy": "", "cost": ",.0f", "gap": "s"}, rows)


def trained_row(seed: int) -> list[Any]:
    run = agents.train(DISTRICTS, "fleet-actor", seed=seed, seconds=TRAINING_SECONDS)
    report = baselines.evaluate(run, run.make_env(), episodes=10 * EPISODES)
    assert report.gap is not None
    return [seed, run.record.steps, percent(report.gap, report.gap_interval)]


def learning() -> Table:
    rows = Parallel(-1)(delayed(trained_row)(seed) for seed in SEEDS)
    return Table(f"fleet-actor on {DISTRICTS}", {"seed": "d", "steps": ",d", "gap": "s"}, rows)


if __name__ == "__main__":
    run_a_part(__doc__, worth, solving, planner, learning)
