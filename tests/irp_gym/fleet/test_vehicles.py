"""Types of vehicle, the sites that bar them and the supply, in instances and environments."""

import copy
import json
import pickle

import numpy as np
import pytest

from irp_gym import FleetGenerator, InputError, TooLargeError, load_instance, make, make_vec
from irp_gym.fleet import CUSTOMER_FEATURES, CYCLE_FEATURES, VEHICLE_FEATURES, with_routes
from irp_gym.fleet.model import FleetModel
from tests.support.fleets import (
    literal_cost,
    literal_cut,
    literal_travel,
    random_fleet,
    with_mixed_vehicles,
)

NAME = "fleet-mixed-vehicles"  # A trailer of 45 and two vans of 20. The rooms are 15, 25 and 5.
MIXED = load_instance(NAME)
VAN = {"name": "van", "count": 1, "capacity": 20}


def first_step(action, instance=NAME, **options):
    env = make(instance, **options)
    env.reset(seed=0)
    return env.step(action)[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicles": 2}, "vehicles: leave it out"),
        ({"vehicle_types": []}, "vehicles: is missing. Give it, or else vehicle_types"),
        ({"vehicle_types": [VAN, VAN]}, r"vehicle_types\[1\].name: another type is named 'van'"),
        ({"vehicle_types": [VAN | {"name": "vans"}]}, r"customers\[2\].*'van' is unknown.*'vans'"),
        ({"vehicle_types": [VAN | {"capacity": 21}]}, r"vehicle_types\[0\].capacity: 21 is not"),
        ({"vehicle_types": [], "vehicles": 1, "vehicle_capacity": 5}, "needs the fleet's own"),
        ({"customers": [MIXED.customers[0].replace(vehicle_types=[])]}, "admits no vehicle"),
        ({"supply": 7}, "supply: 7 is not a multiple"),
    ],
)
def test_bad_vehicles_are_refused_by_name(changes, message):
    roads = {"travel_costs": [[0, 1], [1, 0]]} if "customers" in changes else {}
    with pytest.raises(InputError, match=message):
        MIXED.replace(**changes, **roads)


@pytest.mark.parametrize(("types", "count"), [(51, 1), (3, 1000)])
def test_too_many_vehicles_are_refused(types, count):
    many = [VAN | {"name": "van" + "s" * at, "count": count} for at in range(types)]
    with pytest.raises(TooLargeError):
        MIXED.replace(vehicle_types=many)


def test_a_dispatch_refuses_the_fields_by_name():
    dispatch = load_instance("dispatch-3")
    barring = [each.model_dump() | {"vehicle_types": ["van"]} for each in dispatch.customers]
    for changes in ({"supply": 10}, {"vehicle_types": [VAN]}, {"customers": barring}):
        with pytest.raises(InputError, match=r"a dispatch has no (supply|vehicle_types)"):
            dispatch.replace(**changes)


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_router_cuts_and_routes_as_brute_force_does(seed):
    fleet = with_mixed_vehicles(random_fleet(seed, 3 + seed % 2, vehicle_cost=seed % 3), seed)
    env, rng = make(fleet), np.random.default_rng(seed)
    env.reset(seed=seed)
    model = env.unwrapped.model
    for _ in range(6):
        levels, action = env.unwrapped.state, rng.integers(model.highest + 1)
        request = np.minimum(action, model.capacities - levels) * fleet.unit
        info = env.step(action)[-1]
        delivered = tuple(info["delivered"])
        assert delivered == literal_cut(fleet, levels * fleet.unit, request)
        paid = sum(info["costs"][kind] for kind in model.network.cost_kinds)
        assert paid == pytest.approx(literal_travel(fleet, delivered))
        assert paid == pytest.approx(
            literal_cost(fleet, info["routes"], info["vehicle_types"], delivered)
        )


@pytest.mark.parametrize("customers", [4, 12])
def test_one_type_is_the_same_fleet_as_vehicles_that_are_alike(customers):
    alike = FleetGenerator(customers=customers, vehicles=2).draw(0).replace(vehicle_cost=7)
    one = [VAN | {"count": 2, "capacity": alike.vehicle_capacity, "fixed_cost": 4}]
    typed = alike.replace(vehicles=None, vehicle_capacity=None, vehicle_types=one, vehicle_cost=3)
    old, new = (first_step(np.full(customers, 3), each) for each in (alike, typed))
    assert (new["costs"], new["routes"]) == (old["costs"], old["routes"])
    assert "vehicle_types" not in old and new["vehicle_types"] == ["van"] * len(new["routes"])


def test_own_routes_get_the_cheapest_vehicles_that_can_drive_them():
    info = first_step(with_routes([3, 5, 1], [[1], [2], [3]]))
    assert info["vehicle_types"] == ["van", "trailer", "van"]
    assert info["costs"]["travel"] == pytest.approx(2 * (22.1 + 1.25 * 33.8 + 37.6))
    assert info["costs"]["vehicle"] == 26 + 7 + 7
    assert first_step(with_routes([3, 0, 0], [[], [1]]))["vehicle_types"] == ["van"]


def test_own_routes_keep_the_types_that_they_name():
    named = first_step(with_routes([3, 0, 1], [[1], [3]], ["trailer", None]))
    assert named["vehicle_types"] == ["trailer", "van"]
    for routes in (
        named["routes"],
        copy.deepcopy(named["routes"]),
        pickle.loads(pickle.dumps(named["routes"])),
    ):
        assert first_step(with_routes([3, 0, 1], routes))["costs"] == named["costs"]
    assert json.dumps(named["routes"]) == "[[1], [3]]"


@pytest.mark.parametrize(
    ("action", "routes", "types", "message"),
    [
        ([0, 0, 1], [[3]], ["trailer"], "route 1 takes a 'trailer' to customer 3, who bars it"),
        ([0, 5, 0], [[2]], ["van"], "at node 2. It needs 5 grid steps, and a van carries 4"),
        ([1, 0, 1], [[1], [3]], [None, "trailer"], "no 'trailer' may call at all .* of route 2"),
        ([0, 5, 1], [[2, 3]], None, "route 1 is over the vehicle's capacity at node 2"),
        ([1, 1, 0], [[1], [2]], ["trailer"] * 2, "2 routes need a 'trailer', and the fleet has 1"),
        ([1, 1, 1], [[1], [2], [3]], ["van", "van", None], "too few vehicles"),
        ([1, 0, 0], [[1]], ["lorry"], "type of vehicle.*'lorry'"),
        ([1, 0, 0], [[1]], "van", "a name for each of the 1 routes"),
        ([1, 0, 0], [[1], [9]], None, "route 2 names node 9"),
        (
            [3, 5, 1],
            [[1, 2], [3]],
            None,
            "more than the day's supply: 9 grid steps, where there are 8",
        ),
    ],
)
def test_own_routes_that_break_a_rule_are_refused(action, routes, types, message):
    with pytest.raises(InputError, match=message):
        first_step(with_routes(action, routes, types), MIXED.replace(supply=40))


def test_a_fleet_without_types_says_so_when_a_route_names_one():
    with pytest.raises(InputError, match="names 'van', but this fleet has no vehicle_types"):
        first_step(with_routes([1, 0, 0], [[1]], ["van"]), "fleet-two-vehicles")


def test_visits_on_own_routes_share_each_vehicles_load_and_the_supply():
    visits = with_routes([1, 1, 1], [[1, 2], [3]])
    assert first_step(visits, actions="visits")["delivered"].tolist() == [15, 25, 5]
    assert first_step(visits, MIXED.replace(supply=30), actions="visits")["delivered"].tolist() == [
        5,
        25,
        0,
    ]
    by_van = with_routes([1, 1, 0], [[1, 2]], ["van"])
    assert first_step(by_van, actions="visits")["delivered"].tolist() == [0, 20, 0]


def test_a_vector_environment_charges_each_copys_own_vehicles():
    envs = make_vec(NAME, 3)
    envs.reset(seed=0)
    actions = [with_routes([3, 0, 0], [[1]], types) for types in (["trailer"], None)]
    costs = envs.step([*actions, np.array([3, 0, 0])])[-1]["costs"]
    assert costs["vehicle"].tolist() == [26, 7, 7]
    assert costs["travel"] == pytest.approx([1.25 * 44.2, 44.2, 44.2])


def test_the_rows_show_what_may_call_and_the_supply():
    rows, _ = make(NAME, features="customers").reset(seed=0)
    column = dict(zip(CUSTOMER_FEATURES + VEHICLE_FEATURES, rows.T, strict=True))
    assert column["largest vehicle"] == pytest.approx([1, 1, 20 / 45])
    assert column["vehicles admitted"] == pytest.approx([1, 1, 40 / 85])
    assert column["tank size"] == pytest.approx([35 / 80, 40 / 85, 25 / 45])
    usage = sum(np.dot(c.usage.values, c.usage.probabilities) for c in MIXED.customers)
    assert column["supply load"] == pytest.approx([usage / (usage + 55)] * 3)
    weekly = FleetModel(load_instance("bulk-30"), features="customers")
    assert weekly.feature_names == CUSTOMER_FEATURES + VEHICLE_FEATURES + CYCLE_FEATURES


def test_absent_customers_have_rows_of_zeros_under_a_cycle_too():
    env = make(load_instance("random-bulk").replace(customers=(2, 5)), features="customers")
    sizes = set()
    for seed in range(4):
        rows, _ = env.reset(seed=seed)
        sizes.add(size := len(env.unwrapped.instance.customers))
        assert rows in env.observation_space
        assert rows[:size, -2].all() and not rows[size:].any()
    assert min(sizes) < 5


def test_the_map_tells_the_types_apart_and_marks_the_bars():
    env = make(NAME, render_mode="ansi")
    env.reset(seed=0)
    env.step(with_routes([3, 5, 1], [[1], [2], [3]]))
    assert "0-1-0 (van), 0-2-0 (trailer), 0-3-0 (van)" in env.render()
    scene = env.unwrapped._scene()
    van, trailer, other_van = scene.route_colours()
    assert van == other_van != trailer and scene.restricted == [2]
    assert env.unwrapped.picture().shape == (400, 800, 3)
