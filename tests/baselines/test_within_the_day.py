"""Solvers, estimates, bounds and planners, where a tank can run dry before the vehicle comes."""

import copy

import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import baselines
from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact import solver
from baselines.fleet.exact.solver import FleetSolution
from baselines.fleet.planners.planner import DayPlan, Planner
from baselines.fleet.planners.stretches import Customer
from irp_gym import FleetGenerator, TooLargeError, load_instance, make
from irp_gym.fleet.model import FleetModel
from tests.support import agrees
from tests.support.fleets import (
    literal_problem,
    random_fleet,
    split_fleet,
    with_a_day,
    with_mixed_vehicles,
    with_own_costs,
)

NAME = "fleet-within-the-day"


def small_fleet(seed):
    """Every other one has shifts. Some have costs of their own, and some mixed vehicles."""
    shifts = {"shift_length": 60 + 5 * seed, "reload_time": 4} if seed % 2 else {}
    fleet = random_fleet(seed, 2 + (seed % 5 > 1), **shifts)
    fleet = with_own_costs(fleet, seed) if seed % 3 == 0 else fleet
    return with_a_day(with_mixed_vehicles(fleet, seed) if seed % 4 > 1 else fleet, seed)


def estimated(name, env, episodes):
    """A policy that claims to have a memory is never evaluated exactly."""
    policy = copy.copy(baselines.make_policy(name, env))
    policy.has_memory = True
    return baselines.evaluate(policy, env, episodes=episodes)


def with_a_cycle(fleet):
    """The first customer uses nothing on every other day, and the second nothing on the rest."""
    idle, (first, second, *others) = {"values": [0], "probabilities": [1]}, fleet.customers
    changed = first.replace(usage=[first.usage, idle]), second.replace(usage=[idle, second.usage])
    return fleet.replace(customers=[*changed, *others])


@pytest.mark.parametrize(
    ("seed", "actions"), [*((n, "discrete") for n in range(16)), *((n, "visits") for n in range(4))]
)
def test_the_optimum_equals_brute_force_over_all_orders_and_the_bound_is_below_it(seed, actions):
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


@pytest.mark.parametrize("shift", [None, 11])
def test_the_exact_cost_of_each_kind_agrees_with_simulation(shift):
    fleet = load_instance(NAME).replace(discount=0.7)
    env = make(with_a_cycle(fleet).replace(shift_length=shift, vehicles=1) if shift else fleet)
    exact = baselines.evaluate("optimal", env)
    played = baselines.simulate("optimal", env, episodes=150)
    assert exact.exact and exact.gap == pytest.approx(0, abs=1e-8)
    assert agrees(played, exact.cost)
    assert played.costs["waiting"] == pytest.approx(exact.costs["waiting"], rel=0.3)


@pytest.mark.parametrize("actions", ["discrete", "visits"])
def test_the_listed_mdp_and_the_cost_to_go_have_the_same_optimum_under_a_cycle(actions):
    env = make(with_a_cycle(small_fleet(2)), actions=actions)
    mdp, cost = baselines.to_mdp(env), baselines.solve(env).cost
    assert mdp.start @ -DiscreteDP(**mdp.for_quantecon()).solve("pi").v == pytest.approx(cost)
    observation, _ = env.reset(seed=0)
    assert baselines.policy_values("optimal", env).cost_to_go(observation) == pytest.approx(cost)


def test_the_cost_to_go_of_own_routes_is_for_their_order():
    env = make(NAME)
    model, solution = env.unwrapped.model, baselines.solve(env)
    levels, offer = np.array([4, 0, 4]), np.array([1, 4, 0])
    best = solution.of_offers(levels[None], offer[None])[0]
    early, late = (solution.of_routes(levels, offer, [route]) for route in ([2, 1], [1, 2]))
    assert model.network.cost([[2, 1]]) == pytest.approx(model.network.cost([[1, 2]]))
    assert best == pytest.approx(early) and late > early + 10


def test_a_policy_with_its_own_routes_is_never_called_exact():
    """Even if they are the environment's on every day that is checked, they may not be on all."""

    class Idle(Planner):
        has_memory = slow = False

        def plan(self, levels):
            return DayPlan(0 * levels, [])

    for day_length, is_exact in [(10, False), (None, True)]:
        env = make(load_instance(NAME).replace(discount=0.5, day_length=day_length))
        assert baselines.evaluate(Idle(env.unwrapped.model), env, episodes=2).exact == is_exact


@pytest.mark.usefixtures("no_bound")
def test_both_estimators_take_the_luck_out_of_the_waiting(monkeypatch):
    env = make(load_instance(NAME).replace(discount=0.8))
    optimal = estimated("optimal", env, episodes=10)
    assert not optimal.exact and optimal.interval[1] - optimal.interval[0] < 1e-3 * optimal.cost
    exact = baselines.evaluate("naive", env)
    monkeypatch.setattr(solver, "MAX_STATES", 1)
    estimate = baselines.evaluate("naive", make(env.unwrapped.instance), episodes=60)
    assert estimate.gap is None and estimate.interval[0] < exact.cost < estimate.interval[1]
    assert estimate.costs["waiting"] == pytest.approx(exact.costs["waiting"], rel=0.25)


@pytest.mark.parametrize("seed", range(6))
def test_districts_add_up_to_the_optimum_of_the_whole(seed):
    fleet = with_a_day(split_fleet(seed)[0], seed)
    env = make(with_a_cycle(fleet) if seed % 3 == 0 else fleet)
    solution, whole = baselines.solve(env), FleetSolution(env.unwrapped.model)
    assert isinstance(solution, DistrictSolution)
    assert solution.values == pytest.approx(whole.values, rel=1e-7, abs=1e-6)
    report = estimated("naive", env, episodes=4)
    assert report.regret.total == pytest.approx(report.cost - solution.cost, abs=1e-6)


def test_a_short_cut_joins_districts_even_for_a_vehicle_that_pays_nothing_for_it():
    free = [{"name": "free", "count": 3, "capacity": 40, "travel_factor": 0}]
    fleet = load_instance(NAME).replace(vehicles=None, vehicle_capacity=None, vehicle_types=free)
    assert len(FleetModel(fleet).network.districts()) == 1


@pytest.mark.parametrize(
    ("customers", "changes", "limit"),
    [
        (7, {"shift_length": 300}, "and 6 with both a shift_length and a day_length"),
        (7, {}, "states × orders of the visits"),
    ],
)
def test_too_many_orders_are_refused(customers, changes, limit):
    fleet = FleetGenerator(customers=customers, levels=7).draw(0).replace(day_length=99, **changes)
    with pytest.raises(TooLargeError, match=limit):
        baselines.solve(make(fleet))


def test_too_many_prices_are_refused_before_they_are_worked_out(monkeypatch):
    monkeypatch.setattr(solver, "MAX_PRICES", 100)
    with pytest.raises(TooLargeError, match="states × ways to load"):
        baselines.solve(make(NAME))


@pytest.mark.parametrize("name", ["d-day", "cyclic", "rolling-horizon"])
def test_a_planner_that_ignores_the_time_of_day_says_so(name):
    with pytest.warns(UserWarning, match="does not plan for the instance's day_length"):
        assert "day_length" in baselines.make_policy(name, make(NAME)).caveat
    assert "day_length" not in baselines.make_policy(name, make("fleet-two-vehicles")).caveat


def test_look_ahead_values_a_low_tank_less_if_it_would_have_to_wait():
    fleet, spreads = load_instance(NAME), []
    for each in (fleet, fleet.replace(day_length=None)):
        customer = Customer(FleetModel(each), 1)
        customer.set_price(40, arrival=6)
        spreads.append(customer.values[0, 0] - customer.values[0, 2])
    assert spreads[0] > spreads[1] + 20


@pytest.mark.slow
def test_look_ahead_is_near_the_optimum_and_beats_a_planner_that_ignores_the_time():
    fleet = load_instance(NAME).replace(day_length=6, discount=0.8)
    blind = baselines.make_policy("look-ahead", make(fleet.replace(day_length=None)))
    aware, ignoring = (
        baselines.evaluate(p, make(fleet), episodes=6) for p in ("look-ahead", blind)
    )
    assert aware.gap < 0.04 and ignoring.gap > 2 * aware.gap


@pytest.mark.slow
def test_look_ahead_hands_in_routes_no_worse_than_the_environments():
    fleet = FleetGenerator(customers=14, vehicles=2).draw(0).replace(shift_length=400)
    env = make(with_a_day(with_mixed_vehicles(fleet, 1, supply=False, most=25), 0))
    model, planner = env.unwrapped.model, baselines.make_policy("look-ahead", env, effort=0.2)
    observation, _ = env.reset(seed=0)
    for _ in range(15):
        levels, action = model.states_of(observation), planner(observation)
        observation, *_, info = env.step(action)
        (delivered,), (usual,) = model.deliver(levels[None], np.array(action)[None])
        if np.array_equal(delivered, action):
            assert model.expected_cost(info["routes"], levels, 0) < usual + 1e-7


@pytest.mark.parametrize("customers", [3, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize("shift", [None, 40])
@pytest.mark.filterwarnings("ignore:two-phase. it does not plan")
def test_two_phase_keeps_the_papers_windows_at_every_size(customers, shift):
    """The customers stand round a ring. One halfway round has a fifth of a day's usage left."""
    angles = np.linspace(0, 2 * np.pi, customers + 1, endpoint=False)
    (x, y), urgent = 2 * np.array([np.cos(angles), np.sin(angles)]), customers // 2
    tank = {"capacity": 40, "stockout_cost": 500, "service_time": 1.5}
    tank["usage"] = {"values": [10], "probabilities": [1]}
    fleet = load_instance(NAME).replace(
        customers=[tank | {"x": x[at], "y": y[at]} for at in range(1, customers + 1)],
        **{"depot": {"x": x[0], "y": y[0]}, "travel_costs": None, "unit": 1, "speed": 1},
        **{"vehicles": 1, "vehicle_capacity": 400, "day_length": 21, "shift_length": shift},
    )
    env, levels = make(fleet), np.where(np.arange(customers) == urgent, 2, 11)
    arrivals = []
    for windows in (True, False):
        planner = baselines.make_policy("two-phase", env, windows=windows)
        day = planner.plan(levels)
        assert day.quantities.all() and ("day_length" in planner.caveat) != windows
        arrivals.append(env.unwrapped.model.network.arrivals(day.routes)[urgent])
    assert arrivals[0] <= 21 / 5 * 1.03 < arrivals[1]
