"""The dispatch's bound, with reloads, satellites and hidden levels."""

import numpy as np
import pytest
from scipy import optimize, sparse

import baselines
from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.cuts import Cut
from baselines.many_tanks.bound.grouping import subsets
from baselines.many_tanks.bound.master import MasterProgram
from baselines.many_tanks.bound.roads import RoadRows, RoadsByClass
from irp_gym import DispatchGenerator, make
from tests.support.conditions import with_conditions
from tests.support.cycles import with_a_quiet_day
from tests.support.dispatches import brute_force, on_a_line, steady, tiny


def with_satellites(seed, **fields):
    """The vehicle may be smaller than a tank, and a satellite may be far nearer than the depot."""
    rng = np.random.default_rng([seed, 1])
    dispatch = tiny(seed, satellites=[{}], shift_length=90, reload_time=3, **fields)
    travel = np.array(dispatch.travel_costs)
    travel[-1, 1:] *= (nearness := rng.choice([0.4, 1]))
    travel[1:, -1] *= nearness
    travel = np.minimum(travel, travel.T) if seed % 2 else travel
    return dispatch.replace(travel_costs=travel.tolist(), vehicle_capacity=int(rng.integers(1, 5)))


@pytest.mark.parametrize("seed", range(12))
def test_it_is_below_brute_force_and_not_far(seed):
    instance = with_satellites(seed)
    assert 0.6 < baselines.lower_bound(make(instance)).cost / brute_force(instance) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_it_is_below_the_optimum_with_other_costs_days_and_starts(seed):
    instance = tiny(seed, vehicle_cost=5 * (seed % 2))
    changed = [
        each.replace(visit_cost=seed % 3, days_since_fill=seed % 2) for each in instance.customers
    ]
    instance = [
        lambda: instance.replace(customers=changed),
        lambda: with_a_quiet_day(instance),
        lambda: with_conditions(instance, seed),
        lambda: instance.replace(days_off=["tue", "sun"], objective="average", discount=None),
    ][seed // 3]()
    env = make(instance)
    assert 0.6 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


@pytest.mark.parametrize("load", [100, 4])
@pytest.mark.parametrize("gauge", [False, True])
def test_one_customers_is_its_optimum_even_if_it_takes_several_loads(load, gauge):
    env = make(on_a_line({"usage": {"mean": 2, "std": 1}}, vehicle_capacity=load), gauge=gauge)
    assert baselines.lower_bound(env).cost == pytest.approx(baselines.solve(env).cost, rel=2e-3)


def test_customers_at_one_place_still_pay_for_the_way_there():
    env = make(on_a_line(*[{"x": 10, "usage": {"mean": 2, "std": 1}}] * 3))
    assert 0.85 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


def test_a_satellite_at_the_customer_does_not_end_the_search_at_nothing():
    """The program's first routes are free, since they never leave that place."""
    satellites = [{"x": -17, "y": 7}, {"x": 10, "y": 0}]
    env = make(on_a_line({}, satellites=satellites, shift_length=70))
    assert 0.99 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


@pytest.mark.parametrize("shift", [39.9, 40])
def test_a_tank_beyond_the_reach_of_a_shift_pays_for_its_emergencies(shift):
    env = make(on_a_line({}, {}, vehicles=2, shift_length=shift))
    assert 0.95 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


def test_the_command_takes_the_gauges_away(irp):
    usual, blind = (irp.json("bound", "dispatch-3", *flag) for flag in ([], ["--no-gauge"]))
    optimum = baselines.solve(make("dispatch-3", gauge=False)).cost
    assert usual["lower_bound"] < blind["lower_bound"] <= optimum


def test_a_tank_of_several_loads_can_be_filled_under_a_long_cycle():
    days = [steady(2 + day % 2) for day in range(40)]
    env = make(on_a_line({"usage": days}, vehicle_capacity=1))
    assert 0.6 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


def test_a_cycle_of_any_length_has_a_bound():
    days = [{"values": [0, 1 + day % 3], "probabilities": [0.3, 0.7]} for day in range(20)]
    env = make(on_a_line({"usage": days}, {"usage": days[::-1]}, discount=0.9))
    assert 0.6 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


@pytest.mark.parametrize("seed", range(4))
def test_any_duals_give_prices_that_no_days_driving_undercuts(seed):
    rng, groups = np.random.default_rng(seed), [(0, 1, 2), (2, 3), (3, 4)]
    instance = DispatchGenerator(customers=5, vehicles=2, utilisation=0.9).draw(seed)
    instance = instance.replace(shift_length=200, reload_time=5, satellites=[{"x": 9, "y": 9}])
    if seed % 2:
        one_way = instance.travel() * rng.uniform(0.2, 1, instance.travel().shape)
        instance = instance.replace(travel_costs=one_way.tolist())
    env = make(instance)
    model, detours = env.unwrapped.model, 0
    master = MasterProgram(RoadsByClass(model, PriceClasses.one(model)), groups, scale=30.0)
    master.add_cuts([Cut((1, 2, 3), (0, 1)), Cut((3, 4), (2, 3)), Cut((5, 6), (4,))])
    rows = master._first_cut_row + len(master.cuts)
    env.reset(seed=seed)
    for _ in range(80):
        prices, _ = master.read_prices(rng.normal(0, 2, rows) * (rng.random(rows) < 0.2))
        info = env.step(1 * (rng.random(5) < 0.4))[-1]
        amounts = info["delivered"] / instance.unit / model.capacities
        priced = sum(
            own[: -len(group)]
            @ [*(info["visited"][[*s]].max() for s in subsets(group)), *amounts[[*group]]]
            for group, own in zip(groups, prices.by_group, strict=True)
        )
        assert prices.constant + priced <= info["costs"]["travel"] + info["costs"]["detour"] + 1e-7
        detours += info["costs"]["detour"]
    assert detours > 0


def least_driving(rows, visits, amounts):
    """The least cost of any links that obey the rows, on a day with these visits and amounts."""
    day = np.append(visits, amounts)
    obeyed = optimize.LinearConstraint(
        sparse.hstack([rows.links, rows.figures]), 0, np.where(rows.are_equations, 0, np.inf)
    )
    most = np.concatenate([rows.most_uses, rows.most_at_the_depot, day])
    least = np.append(np.zeros(len(most) - len(day)), day)
    costs = np.append(rows.costs, rows.figure_costs)
    return optimize.milp(costs, constraints=obeyed, bounds=optimize.Bounds(least, most)).fun


@pytest.mark.parametrize("seed", range(6))
def test_every_real_day_obeys_the_rows_at_no_more_than_its_cost(seed):
    usage = {"values": [0, 2], "probabilities": [0.5, 0.5]}
    sides = [{"x": x, "capacity": 4, "usage": usage} for x in (-10, 10)]
    env = make(with_satellites(seed) if seed else on_a_line(*sides, vehicle_capacity=2))
    model, rng = env.unwrapped.model, np.random.default_rng(seed)
    rows = RoadRows(model)
    env.reset(seed=seed)
    for _ in range(30):
        info = env.step(1 * (rng.random(model.slots) < 0.7))[-1]
        least = least_driving(rows, info["visited"], info["delivered"] / model.capacities)
        assert least <= info["costs"]["travel"] + info["costs"]["detour"] + 1e-6
