"""Usage within the day: what the environments charge, and the routes that they choose."""

from pathlib import Path

import numpy as np
import pytest

from irp_gym import FleetGenerator, InputError, load_instance, make, make_vec
from irp_gym.fleet import with_routes
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.timing.routers import TimedSearchRouter
from irp_gym.many_tanks.routing.vehicles import named_type
from tests.support import random_table
from tests.support.fleets import (
    literal_arrivals,
    literal_cost,
    literal_driving_and_waiting,
    literal_mean_waiting,
    literal_waiting,
    random_fleet,
    with_a_day,
    with_mixed_vehicles,
    with_own_costs,
)

NAME = "fleet-within-the-day"


def drawn_fleet(seed, customers, **changes):
    """Some have costs of their own, some mixed vehicles, and some a cycle of two days."""
    fleet, rng = random_fleet(seed, customers, **changes), np.random.default_rng(seed)
    fleet = with_own_costs(fleet, seed) if seed % 3 == 0 else fleet
    fleet = with_mixed_vehicles(fleet, seed, most=2 * customers) if seed % 2 else fleet
    if seed % 4 < 2:
        days = [[each.usage, random_table(rng, 4, int(fleet.unit))] for each in fleet.customers]
        pairs = zip(fleet.customers, days, strict=True)
        fleet = fleet.replace(customers=[each.replace(usage=usage) for each, usage in pairs])
    return with_a_day(fleet, seed)


def random_days(env, seed, days):
    """Each day's number, the morning's levels in the user's measure, the action and `info`."""
    model = env.unwrapped.model
    observation, _ = env.reset(seed=seed)
    env.action_space.seed(seed)
    for day in range(days):
        levels = model.tanks_of(model.states_of(observation)) * model.instance.unit
        observation, reward, *_, info = env.step(action := env.action_space.sample())
        assert -reward == pytest.approx(sum(info["costs"].values()))
        yield day, levels, action, info


def checked_cost(fleet, day, levels, info):
    """The expected cost of the day's routes, once all that `info` says of them is found true."""
    routes, paid = info["routes"], info["costs"]
    times = literal_arrivals(fleet, routes)
    assert info["arrivals"] == pytest.approx([times.get(at, np.inf) for at in range(len(levels))])
    waits = [
        literal_waiting(fleet, fleet.customers[at], levels[at], time, info["usage"][at])
        for at, time in times.items()
    ]
    assert paid["waiting"] == pytest.approx(sum(waits))
    driving = literal_cost(fleet, routes, list(map(named_type, routes)), info["delivered"])
    assert sum(paid.get(kind, 0) for kind in ("travel", "vehicle", "visit")) == pytest.approx(
        driving
    )
    return driving + literal_mean_waiting(fleet, levels, times, day)


@pytest.mark.parametrize("seed", range(16))
def test_a_small_fleet_drives_the_best_of_all_orders(seed):
    fleet = drawn_fleet(seed, 3 + seed % 5 // 3)
    for day, levels, _, info in random_days(make(fleet), seed, 12):
        best = literal_driving_and_waiting(fleet, levels, info["delivered"], day)
        assert checked_cost(fleet, day, levels, info) == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_search_obeys_the_rules_keeps_the_transitions_and_never_does_worse(seed):
    fleet = drawn_fleet(seed, 14, vehicles=4)
    if fleet.shift_length:  # Any matrix will do as the roads to a satellite.
        roads = np.random.default_rng(seed).uniform(1, 30, (16, 16)).tolist()
        fleet = fleet.replace(satellites=[{}], travel_costs=roads, shift_length=150)
    untimed = make(fleet.replace(day_length=None), routing="search")
    untimed.reset(seed=seed)
    for day, levels, action, info in random_days(make(fleet), seed, 10):
        short = untimed.step(action)[-1]
        assert short["delivered"].tolist() == info["delivered"].tolist()
        assert all(short["costs"][kind] == info["costs"][kind] for kind in ("stockout", "shortage"))
        routes = short["routes"]
        before = literal_cost(fleet, routes, list(map(named_type, routes)), short["delivered"])
        before += literal_mean_waiting(fleet, levels, literal_arrivals(fleet, routes), day)
        assert checked_cost(fleet, day, levels, info) < before + 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("shifts", [{}, {"shift_length": 300, "reload_time": 10}])
def test_the_search_comes_close_to_the_exact_routes(shifts):
    fleet = FleetGenerator(customers=6, vehicles=2, utilisation=0.3).draw(1).replace(**shifts)
    model, rng = FleetModel(with_a_day(fleet, 1)), np.random.default_rng(0)
    levels, offers = rng.integers(5, size=(40, 6)), rng.integers(4, size=(40, 6))
    delivered, best = model.deliver(levels, offers)
    model.router = TimedSearchRouter(model.network)
    same, found = model.deliver(levels, delivered)
    assert (same == delivered).all() and (found > best - 1e-7).all()
    assert found.sum() < 1.005 * best.sum()


@pytest.mark.slow
def test_the_search_moves_a_reload_to_where_a_new_order_needs_it():
    """A load serves two customers. Of all orders and reloads, this route costs least."""
    sites = [(16, 11, 20, 35), (-20, 13, 10, 29), (-8, -9, 20, 37), (2, 20, 15, 76)]
    customers = [
        steady(level, 30)
        | {"x": x, "y": y, "capacity": 50, "stockout_cost": cost, "service_time": 0.5}
        for x, y, level, cost in sites
    ]
    roads = {"depot": {"x": 0, "y": 0}, "satellites": [{"x": 15, "y": 15}], "travel_costs": None}
    times = {"shift_length": 14, "day_length": 8, "speed": 20, "reload_time": 0.4}
    vehicle = {"vehicles": 1, "vehicle_capacity": 70, "cost_per_distance": 1.5}
    env = make(load_instance(NAME).replace(customers=customers, **roads, **times, **vehicle))
    env.reset(seed=0)
    assert env.step([6] * 4)[-1]["routes"] == [[2, 4, 5, 1, 3]]


@pytest.mark.parametrize("customers", [3, pytest.param(12, marks=pytest.mark.slow)])
def test_a_vector_environment_charges_what_a_single_one_does(customers):
    fleet = drawn_fleet(1, customers)
    envs = make_vec(fleet, 1)
    envs.reset(seed=5)
    for day, _, action, info in random_days(make(fleet), 5, 10):
        if day % 3 == 0:
            action = with_routes(
                np.rint(info["delivered"] / fleet.unit).astype(int), info["routes"]
            )
        batch = envs.step([action])[-1]
        assert batch["arrivals"][0] == pytest.approx(info["arrivals"])
        assert {kind: batch["costs"][kind][0] for kind in info["costs"]} == pytest.approx(
            info["costs"]
        )


def steady(level, usage=10):
    fields = {"capacity": 20, "stockout_cost": 100, "shortage_cost": 3, "service_time": 1}
    return fields | {"initial_level": level, "usage": {"values": [usage], "probabilities": [1]}}


def on_a_line(*customers, day_length=10):
    """Every road takes 2, so the stops of a route are reached at 2, 5, 8 and so on."""
    roads = np.full((len(customers) + 1,) * 2, 2.0).tolist()
    fields = {"unit": 1, "vehicles": 1, "travel_costs": roads, "day_length": day_length}
    return load_instance(NAME).replace(customers=customers, speed=1, **fields)


@pytest.mark.parametrize(
    ("route", "day_length", "cost"),
    [
        ([1, 2], 10, 0),  # Both are just empty as the vehicle comes.
        ([2, 1], 10, 100 + 3 * 3),
        ([1, 2], 4, (100 + 3 * 3) + (100 + 3 * 5)),  # Nothing is used after the day has ended.
        ([1], 4, 100 + 3 * 3),
    ],
)
def test_own_routes_are_charged_in_their_own_order(route, day_length, cost):
    env = make(on_a_line(steady(2), steady(5), day_length=day_length))
    env.reset(seed=0)
    info = env.step(with_routes([10, 0], [route]))[-1]
    assert info["costs"]["waiting"] == pytest.approx(cost)
    assert info["costs"]["stockout"] == 100  # The second tank gets nothing, and is dry at night.


def test_a_vehicle_must_be_home_within_its_shift():
    """One route would leave the second customer at 6, and be back at 8."""
    for shift, routes in [(8, 1), (7, 2)]:
        env = make(on_a_line(steady(10), steady(10)).replace(vehicles=2, shift_length=shift))
        env.reset(seed=0)
        assert len(env.step([5, 5])[-1]["routes"]) == routes


def test_rounding_does_not_make_a_tank_short_that_is_just_empty():
    fleet = on_a_line(steady(3)).replace(travel_costs=[[0, 0.1 + 0.2], [1, 0]], day_length=1)
    env = make(fleet)
    env.reset(seed=0)
    assert env.step([10])[-1]["costs"]["waiting"] == 0
    assert env.unwrapped.model.expected_cost([[1]], np.array([3]), 0) == pytest.approx(1.3)


def test_a_fleet_without_the_field_says_nothing_of_it():
    env = make(load_instance(NAME).replace(day_length=None))
    env.reset(seed=0)
    info = env.step([1, 1, 1])[-1]
    assert "arrivals" not in info and "waiting" not in info["costs"]


def test_the_map_shows_the_level_of_a_tank_that_only_waited():
    env = make(on_a_line(steady(0), steady(0)))
    env.reset(seed=0)
    assert env.step([20, 0])[-1]["costs"]["waiting"] > 0
    assert env.unwrapped._scene().stockouts == [1]


def test_a_forgotten_speed_gets_a_warning():
    with pytest.warns(UserWarning, match="Give the fleet a `speed`"):
        make(load_instance(NAME).replace(speed=1))


def test_a_table_may_state_it():
    lines = [
        "name,x,y,capacity,mean_usage,std,stockout_cost,service_time (min),day_length (min)",
        "Depot,0,0,,,,,,600",
        "Kiln,3,4,100,20,8,50,30,",
    ]
    Path("t.csv").write_text("\n".join(lines))
    fleet = load_instance("t.csv", vehicles=1, vehicle_capacity=100, discount=0.9)
    assert fleet.day_length == 600


def test_what_cannot_weigh_it_refuses_by_name():
    with pytest.raises(InputError, match='"savings" knows no day_length'):
        make(NAME, routing="savings")
    with pytest.raises(InputError, match="a dispatch has no day_length"):
        load_instance("dispatch-3").replace(day_length=10)
    with pytest.raises(InputError, match="day_length"):
        load_instance(NAME).replace(day_length=0)


@pytest.mark.parametrize(
    ("customers", "shift", "router"), [(8, None, "exact"), (6, 200, "exact"), (7, 200, "search")]
)
def test_how_many_customers_are_routed_exactly(customers, shift, router):
    fleet = FleetGenerator(customers=customers).draw(0).replace(shift_length=shift, day_length=9)
    assert FleetModel(fleet).router_name == router
