"""Solvers, evaluators, bounds and policies, under conditions and days off."""

import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import baselines
from baselines.dispatch.districts import DistrictSolution as DispatchDistricts
from baselines.dispatch.solver import DispatchSolution
from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact.solver import FleetSolution
from baselines.fleet.planners import stretches
from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.search import find_bound
from baselines.many_tanks.look_ahead.tables import Shelf, expected
from baselines.methods import policy_for
from irp_gym import DispatchGenerator, FleetGenerator, TooLargeError, load_instance, make
from irp_gym.fleet.model import FleetModel
from tests.support import agrees
from tests.support.conditions import (
    WEEKDAYS,
    day_types,
    limits_of,
    literal_values,
    under_weather,
    with_conditions,
)
from tests.support.cycles import cyclic_dispatch, with_random_cycles, with_usage
from tests.support.dispatches import brute_force, on_a_line, tiny
from tests.support.fleets import (
    literal_cost,
    random_fleet,
    split_fleet,
    with_a_day,
    with_mixed_vehicles,
    with_own_costs,
)

NAME = "fleet-weather"
OBJECTIVES = [{}, {"objective": "average"}]


def small_fleet(seed):
    """The other fields take turns, so that each meets conditions, days off, or both."""
    fleet = random_fleet(seed, 2 + (seed % 4 == 1), vehicles=2, discount=0.9)
    fleet = with_mixed_vehicles(fleet, seed) if seed % 2 else fleet
    fleet = with_own_costs(fleet, seed) if seed % 5 == 0 else fleet
    fleet = with_a_day(fleet, seed) if seed % 7 in (3, 4) else fleet
    fleet = with_conditions(fleet, seed) if seed % 6 else fleet
    changes = {"days_off": WEEKDAYS[seed % 7 :][:2]} if seed % 3 == 0 else {}
    return fleet.replace(**changes, **OBJECTIVES[seed % 4 == 2])


@pytest.mark.parametrize(
    ("seed", "actions"),
    [*((n, "discrete") for n in range(14)), *((n, "visits") for n in (2, 3, 7))],
)
def test_the_optimum_equals_brute_force_and_the_bound_is_below_it(seed, actions, short_check):
    fleet = small_fleet(seed)
    cost, values = literal_values(fleet, actions == "visits")
    env = make(fleet, actions=actions)
    solution = baselines.solve(env)
    assert solution.cost == pytest.approx(cost, abs=1e-6)
    assert solution.values.ravel() == pytest.approx(values.ravel(), abs=1e-5)
    report = baselines.evaluate("random" if seed % 2 else solution.policy, env)
    assert report.exact
    assert report.regret.total == pytest.approx(report.cost - cost, abs=1e-6)
    if actions == "discrete":
        assert 0.5 * cost < baselines.lower_bound(env).cost <= cost * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_dispatch_equals_brute_force_and_the_bound_is_below_it(seed):
    dispatch = cyclic_dispatch(seed, vehicles=2) if seed == 3 else tiny(seed, 2, vehicles=2)
    dispatch = with_conditions(dispatch, seed, count=2) if seed else dispatch
    dispatch = dispatch.replace(days_off=["tue"] * (seed < 2), **OBJECTIVES[seed % 2])
    cost, env = brute_force(dispatch), make(dispatch)
    assert baselines.solve(env).cost == pytest.approx(cost, abs=1e-6)
    assert 0 < baselines.lower_bound(env).cost <= cost


def in_a_ring(count, **fields):
    """Conditions that follow one another in turn. Each of the `fields` has a value for each."""
    names = [str(at) for at in range(count)]
    return [
        {"name": name, "next": {names[(at + 1) % count]: 1}} | {k: v[at] for k, v in fields.items()}
        for at, name in enumerate(names)
    ]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_a_deterministic_chain_costs_what_its_cycle_does(seed, objective):
    cyclic = with_random_cycles(random_fleet(seed, 2, **objective), seed, (7, 7))
    cyclic = cyclic.replace(days_off=["wed", "sun"] if seed else [])
    usages = [dict(zip("0123456", each.usage, strict=True)) for each in cyclic.customers]
    vehicles = [0 if day in cyclic.days_off else None for day in WEEKDAYS]
    chained = random_fleet(seed, 2, conditions=in_a_ring(7, vehicles=vehicles), **objective)
    chained = with_usage(chained, [{"conditions": each} for each in usages])
    assert chained.cycle == 1
    ring, cycle = (baselines.solve(make(each)) for each in (chained, cyclic))
    assert ring.cost == pytest.approx(cycle.cost, rel=1e-8)
    assert ring.values == pytest.approx(cycle.values, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_split_equals_the_whole(seed):
    fleet, _ = split_fleet(seed, (2, 1), discount=0.9, **OBJECTIVES[seed % 2])
    fleet = with_conditions(fleet, seed, vehicles=(0, None, 3), supplies=(0, 30))
    if seed % 4 == 0:  # Only one customer's usage says on which weekday an episode begins.
        dated = {"mean": fleet.unit, "std": fleet.unit, "weekdays": [1] * 7, "date": "2025-01-15"}
        usages = [dated, *(each.usage for each in fleet.customers[1:])]
        fleet = with_usage(fleet, usages).replace(days_off=["thu"])
    split, whole = baselines.solve(make(fleet)), FleetSolution(FleetModel(fleet))
    assert isinstance(split, DistrictSolution)
    assert split.cost == pytest.approx(whole.cost, abs=1e-6)
    assert split.values == pytest.approx(whole.values, abs=1e-5)


@pytest.mark.parametrize(
    ("limit", "message"),
    [({"vehicles": 1}, "vehicles or more on one day of 'snow'"), ({"supply": 3}, "a supply of")],
)
def test_there_is_no_split_where_a_condition_makes_the_districts_compete(limit, message):
    def solve(customers, **limit):
        fleet = FleetGenerator(customers=customers, district_sizes=2, levels=5).draw(0)
        return baselines.solve(make(under_weather(fleet, **{"vehicles": None} | limit)))

    free, limited = solve(4), solve(4, **limit)
    assert (type(free), type(limited)) == (DistrictSolution, FleetSolution)
    assert limited.cost > free.cost + 1
    with pytest.raises(TooLargeError, match=message):
        solve(12, **limit)


@pytest.mark.parametrize(("vehicles", "kind"), [(0, DispatchDistricts), (1, DispatchSolution)])
def test_a_dispatch_splits_unless_its_districts_compete(vehicles, kind):
    dispatch = on_a_line({"capacity": 3}, {"x": -10, "capacity": 2}, vehicles=2, vehicle_capacity=2)
    dispatch = with_conditions(dispatch, 0, count=2, vehicles=[vehicles])
    solution = baselines.solve(make(dispatch))
    assert type(solution) is kind
    assert solution.cost == pytest.approx(brute_force(dispatch), abs=1e-6)


def test_the_listed_process_and_the_costs_to_go_agree_with_the_solver():
    env = make(small_fleet(9), features="customers")
    mdp, solution = baselines.to_mdp(env), baselines.solve(env)
    values = DiscreteDP(**mdp.for_quantecon()).solve("pi").v
    assert mdp.cost(values) == pytest.approx(solution.cost, abs=1e-6)
    assert solution.cost_to_go(mdp.observations) == pytest.approx(mdp.costs_to_go(values), abs=1e-5)
    rule = policy_for(env.unwrapped.model, "naive")
    first = env.reset(seed=0)[0]
    naive = baselines.policy_values(rule, env).cost_to_go(first)
    assert naive == pytest.approx(baselines.evaluate(rule, env).cost)


@pytest.mark.parametrize(
    "instance", [load_instance(NAME, discount=0.8), with_conditions(tiny(1, 2, vehicles=2), 0)]
)
def test_an_exact_cost_agrees_with_simulation_and_with_an_estimate(instance):
    env = make(instance.replace(days_off=["tue"]))
    rule = policy_for(env.unwrapped.model, "naive")
    report = baselines.evaluate(rule, env)
    assert report.exact
    assert agrees(baselines.simulate(rule, env, episodes=100), report.cost)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_estimate_without_the_optimum_covers_the_exact_cost(objective, monkeypatch, no_bound):
    env = make(load_instance(NAME, **objective))
    rule = policy_for(env.unwrapped.model, "naive")
    cost = baselines.evaluate(rule, env).cost
    monkeypatch.setattr("baselines.fleet.exact.solver.MAX_STATES", 0)
    report = baselines.evaluate(rule, make(load_instance(NAME, **objective)), episodes=60)
    low, high = report.interval
    assert not report.exact
    assert low < cost < high < 1.08 * low


def test_prices_for_each_day_type_raise_the_bound(monkeypatch):
    env = make(under_weather(FleetGenerator(customers=4, vehicles=2, levels=6).draw(0), supply=3))
    by_day = find_bound(env.unwrapped.model, quick=True).cost
    monkeypatch.setattr(PriceClasses, "of", PriceClasses.one)
    alike = find_bound(env.unwrapped.model, quick=True).cost
    assert 1.01 * alike < by_day < baselines.solve(env).cost


def test_the_bound_refuses_too_many_day_types():
    fleet = random_fleet(0, 1, days_off=["sun"], conditions=in_a_ring(15))
    with pytest.raises(TooLargeError, match=r"days in the cycle × conditions.*105"):
        baselines.lower_bound(make(fleet))


@pytest.mark.parametrize("today", [0, 5, 26])
def test_a_stretch_costs_what_simulated_weather_does(today, monkeypatch):
    monkeypatch.setattr(stretches, "_UNPLANNED_MARKUP", 1e9)
    monkeypatch.setattr(stretches.Customer, "cost_if_called_off", lambda *_: 0.0)
    fleet = under_weather(FleetGenerator(customers=1, levels=12, holding_cost=0.4).draw(0))
    model, rng = FleetModel(fleet.replace(days_off=["sun"])), np.random.default_rng(0)
    (customer := stretches.Customer(model, 0)).set_price(20)
    by_end = [stretches.stretches_of([customer], 6, 0.9, today // 4 + end) for end in range(7)]
    plan = expected(by_end, model.day_chain.conditions_ahead(today, 7), Shelf())
    for first_day in (0, 2):
        stock, days, paid = np.full((100_000, 1), 12), np.full(100_000, today), 0.0
        for day in range(6):
            if day >= first_day:
                stock, *costs = model.use(stock, model.sample_usage(rng, len(stock), days))
                paid += 0.9 ** (day - first_day) * sum(costs).mean()
                figures = plan.tables[12, plan.kinds[day + 1], day + 1 - first_day]
                assert figures[:2] == pytest.approx([paid, stock.mean()], 0.03, 0.1)
            days = model.day_chain.after(days, rng.random(len(days)))


@pytest.mark.parametrize("family", [FleetGenerator, DispatchGenerator])
def test_look_ahead_fills_up_before_a_storm_and_before_a_weekend(family):
    fleet = under_weather(family(customers=10, vehicles=3, utilisation=0.2).draw(0), vehicles=None)
    model = make(fleet.replace(days_off=["sat", "sun"])).unwrapped.model
    policy = policy_for(model, "look-ahead")
    tanks = np.where(getattr(model, "gauges", True), model.capacities * 7 // 10, 1)

    def visits(weekday, condition):
        policy.reset()
        return np.count_nonzero(
            policy.offers(model.states_on(4 * weekday + condition, tanks[None]))
        )

    usual = visits(0, 0)
    assert min(visits(0, 1), visits(4, 0)) > usual + 1
    assert visits(0, 2) == visits(5, 0) == 0


@pytest.mark.parametrize("seed", range(4))
def test_look_ahead_keeps_to_each_days_vehicles_and_supply(seed):
    fleet = FleetGenerator(customers=10, vehicles=3, utilisation=0.7).draw(seed)
    fleet = with_mixed_vehicles(fleet, seed, most=20) if seed % 2 else fleet
    fleet = with_a_day(fleet, seed) if seed == 3 else fleet
    fleet = under_weather(fleet, **({"supply": 9, "vehicles": 2} if seed == 2 else {}))
    env, kinds = make(fleet), day_types(fleet)
    policy = baselines.make_policy("look-ahead", env, effort=0.1)
    observation, in_snow = env.reset(seed=0)[0], 0
    for _ in range(40):
        today = kinds[env.unwrapped.state[0]]
        observation, *_, info = env.step(policy(observation))
        names = info.get("vehicle_types", [None] * len(info["routes"]))
        assert literal_cost(limits_of(fleet, today), info["routes"], names, info["delivered"]) < 1e9
        in_snow += today.name == "snow" and info["delivered"].any()
    assert in_snow


def test_a_policy_that_is_told_to_ignore_the_conditions_is_that_of_the_pooled_fleet(irp):
    fleet = load_instance(NAME, days_off=["sun"])
    env, pooled = make(fleet), baselines.solve(make(fleet.without_conditions())).policy
    policy = baselines.make_policy("optimal", env, ignore_conditions=True)
    for day, condition in [(0, 0), (0, 1), (5, 2)]:
        offers = policy.offers(np.array([[day, condition, 2, 1, 3]]))
        assert offers.tolist() == pooled.offers(np.array([[day, 2, 1, 3]])).tolist()
    assert policy.caveat == "it ignores the instance's conditions"
    report = irp.json("evaluate", NAME, "--policy", "optimal", "--ignore-conditions")
    assert report["gap"] == pytest.approx(0.19128, abs=1e-5)


@pytest.mark.parametrize("name", ["naive", "d-day", "two-phase"])
def test_a_rule_that_ignores_the_conditions_says_so_and_its_routes_never_fail(name):
    fleet = under_weather(FleetGenerator(customers=9, vehicles=3).draw(0))
    env = make(fleet.replace(days_off=["sun"]))
    with pytest.warns(UserWarning, match="it ignores the instance's conditions and days_off"):
        policy = baselines.make_policy(name, env)
    observation, met = env.reset(seed=1)[0], set()
    while len(met) < 4:
        met.add(env.unwrapped.condition)
        observation, *_ = env.step(policy(observation))
