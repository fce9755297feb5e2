"""Solvers, bounds and planners, for mixed vehicles, barred sites and a limited supply."""

import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import baselines
from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact import bellman
from baselines.fleet.exact.solver import FleetSolution
from baselines.many_tanks.look_ahead.running import RollingPlan
from irp_gym import FleetGenerator, InputError, TooLargeError, load_instance, make
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.vehicles import named_type
from tests.support import agrees
from tests.support.fleets import (
    literal_cost,
    literal_problem,
    random_fleet,
    split_fleet,
    with_mixed_vehicles,
    with_own_costs,
)

NAME = "fleet-mixed-vehicles"


def small_fleet(seed):
    """Every fourth has vehicles that are alike, and only a supply. Every third has own costs."""
    fleet = random_fleet(seed, 2 + (seed % 5 > 1))
    fleet = with_own_costs(fleet, seed) if seed % 3 == 0 else fleet
    return (
        with_mixed_vehicles(fleet, seed)
        if seed % 4
        else fleet.replace(supply=seed // 4 * fleet.unit)
    )


@pytest.mark.parametrize(
    ("seed", "actions"), [*((n, "discrete") for n in range(20)), *((n, "visits") for n in range(5))]
)
def test_the_optimum_equals_brute_force_and_the_bound_is_below_it(seed, actions):
    fleet = small_fleet(seed)
    costs, moves, states, choices, first = literal_problem(fleet, actions == "visits")
    values = -DiscreteDP(-costs, moves, fleet.discount, states, choices).solve("pi").v
    env = make(fleet, actions=actions)
    assert baselines.solve(env).values.ravel() == pytest.approx(values, rel=1e-8, abs=1e-7)
    report = baselines.evaluate("naive", env)
    assert report.exact
    assert report.regret.total == pytest.approx(report.cost - values[first], abs=1e-6)
    if actions == "discrete":
        assert baselines.lower_bound(env).cost <= values[first] * (1 + 1e-9)


def test_the_exact_cost_of_each_kind_agrees_with_simulation():
    env = make(NAME)
    exact, played = (
        baselines.evaluate("optimal", env),
        baselines.simulate("optimal", env, episodes=60),
    )
    assert exact.exact and agrees(played, exact.cost)
    assert played.costs == pytest.approx(exact.costs, rel=0.1, abs=15)


def test_too_many_ways_to_share_the_supply_are_refused(monkeypatch):
    monkeypatch.setattr(bellman, "MAX_WAYS_TO_LOAD", 10)
    with pytest.raises(TooLargeError, match="ways to load the vehicles"):
        FleetSolution(FleetModel(load_instance(NAME)))


def daily_tanks(customers, types, **changes):
    """Tanks of 4 that are used up every day, 5 from the depot. A step that is lacking costs 100."""
    tank = {"capacity": 4, "usage": {"values": [4], "probabilities": [1]}, "shortage_cost": 100}
    return load_instance(NAME).replace(
        customers=[tank | each for each in customers],
        vehicle_types=[
            {"name": name, "count": 1, "capacity": 4} | each for name, each in types.items()
        ],
        travel_costs=(5 - 5 * np.eye(len(customers) + 1)).tolist(),
        **{"unit": 1, "objective": "average", "supply": None} | changes,
    )


@pytest.mark.parametrize(
    ("customers", "types", "changes", "optimum"),
    [
        ([{"vehicle_types": ["b"]}], {"a": {}, "b": {"travel_factor": 3}}, {}, 30),
        ([{"vehicle_types": ["b"]}], {"a": {}, "b": {"fixed_cost": 40}}, {}, 50),
        ([{"vehicle_types": ["b"]}], {"a": {}, "b": {"capacity": 1}}, {}, 310),
        ([{}, {}], {"a": {}, "b": {"fixed_cost": 40}}, {}, 60),
        ([{"vehicle_types": ["b"]}] * 2, {"a": {"capacity": 99}, "b": {}}, {}, 410),
        ([{}, {}], {"a": {"count": 2}}, {"supply": 4}, 410),
    ],
    ids=["factor", "fixed cost", "bar", "few cheap ones", "few admitted ones", "supply"],
)
def test_the_bound_counts_each_field(customers, types, changes, optimum):
    env = make(daily_tanks(customers, types, **changes))
    assert baselines.solve(env).cost == pytest.approx(optimum)
    assert 0.98 * optimum <= baselines.lower_bound(env).cost <= optimum


@pytest.mark.parametrize("actions", ["discrete", "visits"])
@pytest.mark.parametrize("seed", range(10))
def test_districts_are_split_only_where_the_sum_is_the_whole(seed, actions):
    scarce = with_mixed_vehicles(split_fleet(seed, (2, 1))[0], seed)
    free = [each.replace(fixed_cost=0) for each in scarce.vehicle_types]
    ample = [each.replace(count=3) for each in free]
    for changes in (
        {},
        {"vehicle_types": free},
        {"vehicle_types": ample},
        {"vehicle_types": ample, "supply": None},
    ):
        env = make(scarce.replace(**changes), actions=actions)
        best = baselines.solve(env)
        assert best.values == pytest.approx(FleetSolution(env.unwrapped.model).values, rel=1e-8)
    assert isinstance(best, DistrictSolution)


def far_districts(count=12, **changes):
    """Twelve customers in pairs. A road between two pairs costs 10 more than that by the depot."""
    drawn = FleetGenerator(customers=12, district_sizes=2, levels=4, discount=0.8).draw(0)
    travel = np.array(drawn.travel_costs)
    travel[1:, 1:] += 10 * np.isclose(travel[1:, 1:], travel[1:, :1] + travel[0, 1:])
    mixed = with_mixed_vehicles(drawn, 1, supply=False, travel_costs=travel.tolist())
    types = [
        each.replace(count=count, fixed_cost=at + 1) for at, each in enumerate(mixed.vehicle_types)
    ]
    return mixed.replace(vehicle_types=types, **changes)


def test_a_large_split_is_driven_by_the_right_vehicles_and_its_regret_adds_up():
    env = make(far_districts())
    best = baselines.solve(env)
    assert len(best.districts) == 7  # No type may call at both customers of one pair.
    assert agrees(baselines.simulate(best.policy, env, episodes=40), best.cost)
    assert baselines.evaluate("optimal", env, episodes=2).regret.total == pytest.approx(0, abs=1e-6)
    report = baselines.evaluate("naive", env, episodes=40)
    assert report.regret.total == pytest.approx(report.cost - best.cost, rel=0.02)
    assert report.regret.regret.min() > -1e-6


@pytest.mark.parametrize(
    ("changes", "actions", "reason"),
    [
        ({"count": 3}, "discrete", "vehicles of the type '.*' or more on one day, and it has 3"),
        ({"supply": 9}, "discrete", "a supply of .* or more on one day, and it has 9"),
        ({"count": 5}, "visits", "a vehicle of each type for each customer"),
        ({"supply": 20}, "visits", "a supply for every tank"),
    ],
)
def test_what_the_districts_compete_for_is_named(changes, actions, reason):
    with pytest.raises(TooLargeError, match=reason):
        baselines.solve(make(far_districts(**changes), actions=actions))


@pytest.mark.parametrize("name", ["cyclic", "adp", "two-phase", "rolling-horizon"])
def test_a_papers_method_refuses_by_name(name):
    with pytest.raises(InputError, match=r"has vehicle_types and supply.*naive, d-day, look-ahead"):
        baselines.make_policy(name, make(NAME))
    with pytest.raises(InputError, match="has supply, which"):
        baselines.evaluate(name, make(load_instance("fleet-week", supply=0)))


@pytest.mark.parametrize("seed", range(6))
def test_the_planners_own_routes_obey_the_rules(seed, monkeypatch):
    """The planner would fall back on the environment's routes, so its plans are read directly."""
    drawn = FleetGenerator(customers=12, utilisation=0.3).draw(seed)
    shifts = {"shift_length": 200, "satellites": [{"x": 9, "y": 9}]} if seed % 2 else {}
    fleet = with_mixed_vehicles(drawn, seed, most=30, **shifts)
    env, improve, totals = make(fleet), RollingPlan.next_morning, []

    def improve_and_check(plan, *arguments):
        improve(plan, *arguments)
        routes, amounts = plan.routes(0), plan.todays_quantities()
        totals.append(literal_cost(fleet, routes, list(map(named_type, routes)), amounts))

    monkeypatch.setattr(RollingPlan, "next_morning", improve_and_check)
    planner, (observation, _) = (
        baselines.make_policy("look-ahead", env, effort=0.3),
        env.reset(seed=0),
    )
    for _ in range(10):
        observation = env.step(planner(observation))[0]
    assert 0 < sum(totals) < np.inf


@pytest.mark.slow
def test_look_ahead_is_near_the_optimum():
    report = baselines.evaluate("look-ahead", make(NAME), episodes=4)
    assert report.gap < 0.03


@pytest.mark.usefixtures("no_bound")
@pytest.mark.parametrize(
    ("instance", "routing", "policy", "routed_by"),
    [
        (NAME, None, "naive", "exact"),
        ("fleet-25", None, "naive", "savings"),
        ("fleet-25", "search", "naive", "search"),
        ("districts-32", "search", "optimal", "own"),
        ("propane-100", "search", "naive", "search"),
    ],
)
def test_a_report_says_who_routed(instance, routing, policy, routed_by):
    report = baselines.evaluate(policy, make(instance, routing=routing), episodes=2)
    assert report.routed_by == report.as_dict()["routed_by"] == routed_by
    assert "Routed by the " in repr(report.tables()[0])


@pytest.mark.slow
def test_look_ahead_does_not_count_on_unplanned_visits_that_the_supply_rules_out():
    """The gap is 11%, and 32% for a planner that does count on them."""
    drawn = FleetGenerator(customers=5, levels=5, vehicles=3, utilisation=0.2).draw(11)
    assert baselines.evaluate("look-ahead", make(drawn.replace(supply=5)), episodes=2).gap < 0.2
