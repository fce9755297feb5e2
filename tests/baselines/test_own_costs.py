"""Solvers, bounds and planners, where vehicles, visits and levels have costs."""

import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import baselines
from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact.solver import FleetSolution
from baselines.planning.routing import find_routes
from irp_gym import DispatchGenerator, FleetGenerator, TooLargeError, load_instance, make
from irp_gym.fleet.env import FleetEnv
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.network import Network
from irp_gym.many_tanks.routing.vehicles import GridVehicleType
from tests.support import agrees
from tests.support.dispatches import brute_force, tiny
from tests.support.fleets import literal_problem, random_fleet, split_fleet, with_own_costs


@pytest.mark.parametrize("actions", ["discrete", "visits"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_equals_quantecons_and_the_bound_is_below_it(seed, actions):
    fleet = with_own_costs(random_fleet(seed, 2 + seed % 2), seed)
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
    env = make("fleet-own-costs")
    exact, played = (
        baselines.evaluate("optimal", env),
        baselines.simulate("optimal", env, episodes=60),
    )
    assert exact.exact and agrees(played, exact.cost)
    assert played.costs == pytest.approx(exact.costs, rel=0.1, abs=15)


@pytest.mark.parametrize("shifts", [{}, {"shift_length": 1000}], ids=["one trip", "shifts"])
@pytest.mark.parametrize("cost", ["vehicle_cost", "visit_cost", "level_costs"])
def test_the_bound_counts_each_cost(cost, shifts):
    """A tank that lasts one day is visited every day, so the bound is the optimum."""
    tank = {"capacity": 1, "usage": {"values": [1], "probabilities": [1]}, "stockout_cost": 999}
    own = {"visit_cost": 50, "level_costs": [[0, 50]], "vehicle_cost": 50}[cost]
    fleet = load_instance("fleet-own-costs").replace(
        customers=[tank if cost == "vehicle_cost" else tank | {cost: own}],
        vehicle_cost=own if cost == "vehicle_cost" else 0,
        **{"unit": 1, "travel_costs": [[0, 5], [5, 0]], "objective": "average", **shifts},
    )
    assert 59.5 <= baselines.lower_bound(make(fleet)).cost <= 60


@pytest.mark.parametrize("seed", range(8))
def test_districts_are_split_only_where_the_sum_is_the_whole(seed):
    fleet, _ = split_fleet(seed, (2, 1), shift_length=90 if seed % 4 == 3 else None)
    # Between districts, a road costs 0 or 3 more than the way by the depot.
    for vehicle_cost in (0, 2, 9):
        model = FleetModel(with_own_costs(fleet, seed, vehicle_cost=vehicle_cost))
        best = baselines.solve(make(model.instance))
        assert best.values == pytest.approx(FleetSolution(model).values, rel=1e-8)
        assert isinstance(best, DistrictSolution) or vehicle_cost


def far_districts(vehicle_cost, **changes):
    """Twelve customers in pairs. A road between two pairs costs 10 more than that by the depot."""
    drawn = FleetGenerator(customers=12, district_sizes=2, levels=4, discount=0.8).draw(0)
    travel = np.array(drawn.travel_costs)
    travel[1:, 1:] += 10 * np.isclose(travel[1:, 1:], travel[1:, :1] + travel[0, 1:])
    return with_own_costs(
        drawn, 0, vehicle_cost=vehicle_cost, travel_costs=travel.tolist(), **changes
    )


def test_a_large_split_pays_every_kind_and_its_regret_adds_up():
    env = make(far_districts(vehicle_cost=9))
    best = baselines.solve(env)
    assert len(best.districts) == 6
    assert agrees(baselines.simulate(best.policy, env, episodes=60), best.cost)
    report = baselines.evaluate("naive", env, episodes=40)
    assert report.regret.total == pytest.approx(report.cost - best.cost, rel=0.02)
    assert report.regret.regret.min() > -1e-6


@pytest.mark.parametrize(
    "changes", [{"vehicle_cost": 11}, {"vehicle_cost": 1, "shift_length": 999}]
)
def test_a_vehicle_cost_that_joins_districts_is_named(changes):
    with pytest.raises(TooLargeError, match="can save a vehicle_cost"):
        baselines.solve(make(far_districts(**changes)))
    with pytest.raises(TooLargeError, match="can save a vehicle_cost"):
        baselines.solve(make(load_instance("dispatch-districts", **changes)))


class Evaporating(FleetModel):
    cost_kinds = (*FleetModel.cost_kinds, "evaporation")

    def use(self, stock, usage, who=slice(None)):
        left, *costs = super().use(stock, usage, who)
        return left, *costs, 3.0 * left


class EvaporatingEnv(FleetEnv):
    model_class = Evaporating


@pytest.mark.parametrize("customers", [8, 9])
def test_a_cost_that_is_added_to_the_formula_is_paid_by_all_that_read_the_model(customers):
    fleet = FleetGenerator(customers=customers, district_sizes=2, levels=3).draw(0)
    twin = make(fleet.replace(customers=[c.replace(holding_cost=3) for c in fleet.customers]))
    paid = []
    for env in (EvaporatingEnv(fleet), twin):
        observation, _ = env.reset(seed=0)
        planner = baselines.make_policy("look-ahead", env)
        rewards = [env.step(planner(observation))[1], env.step(np.ones(customers, int))[1]]
        model, methods = env.unwrapped.model, baselines.fleet.METHODS
        paid.append([*rewards, methods.solve(model).cost, methods.bound(model, quick=True).cost])
    assert paid[0] == pytest.approx(paid[1], rel=1e-6)


def test_solve_says_whose_optimum_it_gives():
    with pytest.warns(UserWarning, match="the optimum is for the model Evaporating"):
        best = baselines.solve(EvaporatingEnv("fleet-two-vehicles"))
    assert best.cost > baselines.solve(make("fleet-two-vehicles")).cost


@pytest.mark.slow
@pytest.mark.parametrize("cost", ["vehicle_cost", "visit_cost", "level_costs"])
def test_look_ahead_gains_by_knowing_each_cost(cost):
    plain = FleetGenerator(customers=3, vehicles=3, levels=8, utilisation=0.3).draw(2)
    own = {"visit_cost": 150, "level_costs": [[2, 60], [4, 0]], "vehicle_cost": 250}[cost]
    if cost == "vehicle_cost":
        env = make(plain.replace(vehicle_cost=own))
    else:
        env = make(plain.replace(customers=[c.replace(**{cost: own}) for c in plain.customers]))
    aware, unaware = (
        baselines.evaluate(baselines.make_policy("look-ahead", each), env, episodes=4).gap
        for each in (env, make(plain))
    )
    assert aware < min(0.04, unaware / 2)


def test_pyvrp_drives_further_to_save_a_vehicle():
    travel = np.array([[0, 10.5, 10], [10.5, 0, 25], [10, 25, 0]])
    for cost, vehicles in ((3, 2), (6, 1)):
        routes = find_routes(Network(travel, 2, [GridVehicleType(2, 9, cost)]), np.ones(2, int), 20)
        assert len(routes) == vehicles


@pytest.mark.parametrize(
    ("name", "left_out"),
    [("two-phase", "level_costs"), ("cyclic", "vehicle_cost or visit_cost or level_costs")],
)
def test_a_papers_method_says_what_it_leaves_out(name, left_out):
    with pytest.warns(UserWarning, match=f"does not plan for the instance's {left_out}"):
        baselines.make_policy(name, make("fleet-own-costs"))
    assert not baselines.make_policy(name, make("fleet-two-vehicles")).caveat
    with pytest.warns(UserWarning, match="does not plan for the instance's evaporation cost"):
        baselines.make_policy(name, EvaporatingEnv("fleet-two-vehicles"))


@pytest.mark.parametrize("seed", range(5))
def test_a_dispatchs_optimum_equals_brute_force_and_its_bound_is_below_it(seed):
    shifts = {"shift_length": 60} if seed % 2 else {}
    dispatch = with_own_costs(tiny(seed, 2, **shifts), seed)
    env, optimum = make(dispatch), brute_force(dispatch)
    report = baselines.evaluate("optimal", env)
    assert report.exact and report.cost == pytest.approx(optimum, rel=1e-8)
    bound, plain = (
        baselines.lower_bound(each).cost for each in (env, make(tiny(seed, 2, **shifts)))
    )
    assert plain < bound <= optimum


@pytest.mark.parametrize("districts", [{}, {"district_sizes": 2}], ids=["open", "districts"])
def test_a_large_dispatch_pays_for_its_vehicles_and_visits(districts):
    drawn = DispatchGenerator(customers=12, vehicles=3, levels=5, **districts).draw(0)
    first, *others = drawn.customers
    customers = [first.replace(visit_cost=7), *others]
    dispatch = drawn.replace(customers=customers, vehicle_cost=0 if districts else 20)
    (env := make(dispatch)).reset(seed=0)
    info = env.step(np.ones(12, int))[-1]
    assert info["costs"]["visit"] == 7
    assert info["costs"].get("vehicle", 0) == dispatch.vehicle_cost * len(info["routes"])
    report = baselines.evaluate("d-day", env, episodes=30)
    assert agrees(baselines.simulate("d-day", env, episodes=30), report.cost)
