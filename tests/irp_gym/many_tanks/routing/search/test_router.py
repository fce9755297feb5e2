"""The search router: its rules, its cut, and its routes beside the exact and the savings'."""

import numpy as np
import pytest

from irp_gym import DispatchGenerator, FleetGenerator, InputError, make, make_vec
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.itineraries import Itineraries, count_itineraries
from irp_gym.many_tanks.routing.network import Network
from irp_gym.many_tanks.routing.search.router import SearchRouter
from irp_gym.many_tanks.routing.vehicles import GridVehicleType, named_type
from tests.support.fleets import literal_cost, random_fleet, with_mixed_vehicles, with_own_costs


def awkward_fleet(seed, is_mixed):
    """One-way roads with short cuts, and perhaps shifts, satellites and a supply."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(9, 25))
    fleet = random_fleet(seed, count, shift_length=None)
    if seed % 3:
        places = 1 + count + 2 * (seed % 3 - 1)
        fleet = fleet.replace(
            shift_length=rng.uniform(60, 250),
            satellites=[{}] * (places - 1 - count),
            travel_costs=rng.uniform(1, 30, (places, places)).tolist(),
        )
    if seed % 2:
        fleet = with_own_costs(fleet, seed)
    if is_mixed:
        return with_mixed_vehicles(fleet, seed, most=12)
    return fleet.replace(supply=int(rng.integers(15)) * fleet.unit) if seed % 4 == 0 else fleet


def random_days(model, seed, days=12):
    rng, shape = np.random.default_rng(seed), (days, len(model.capacities))
    levels = rng.integers(model.capacities + 1, size=shape)
    return levels, model.room(levels) * (rng.random(shape) < rng.random((days, 1)))


@pytest.mark.parametrize("is_mixed", [False, True], ids=["alike", "mixed"])
@pytest.mark.parametrize("seed", range(18))
def test_every_day_obeys_the_rules_and_costs_what_is_charged(seed, is_mixed):
    model = FleetModel(fleet := awkward_fleet(seed, is_mixed), routing="search")
    levels, requests = random_days(model, seed)
    delivered, costs = model.deliver(levels, requests)
    assert ((delivered >= 0) & (delivered <= requests)).all()
    for routes, amounts, cost in zip(
        model.routes_for(levels, requests), delivered, costs, strict=True
    ):
        names = list(map(named_type, routes))
        assert literal_cost(fleet, routes, names, amounts * fleet.unit) == pytest.approx(cost)
        assert np.count_nonzero(amounts) == sum(
            len(t) for r in routes for t in model.network.trips(r)
        )


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 7, 10])
def test_it_never_does_worse_than_the_savings(seed):
    models = [
        FleetModel(awkward_fleet(seed, False), routing=name) for name in ("savings", "search")
    ]
    levels, requests = random_days(models[0], seed, days=40)
    order = models[0].urgency(levels)
    outcomes = []
    for model in models:
        delivered, costs = model.deliver(levels, requests)
        outcomes.append(np.column_stack([np.take_along_axis(delivered, order, 1), -costs.round(8)]))
    savings, search = (each.tolist() for each in outcomes)
    assert all(ours >= theirs for ours, theirs in zip(search, savings, strict=True))
    assert search != savings


def test_on_small_mixed_fleets_it_nearly_always_cuts_and_routes_as_the_exact_router_does():
    same_cut, costs = [], []
    for seed in range(12):
        drawn = FleetGenerator(customers=5).draw(seed)
        shifts = {"shift_length": 150} if seed % 2 else {}
        model = FleetModel(with_mixed_vehicles(drawn, seed, most=18, **shifts))
        levels, requests = random_days(model, seed, days=25)
        order = model.urgency(levels)
        best, least = model.router.dispatch(requests, order)
        delivered, cost = SearchRouter(model.network).dispatch(requests, order)
        same_cut += list(is_same := (delivered == best).all(axis=1))
        costs += list(zip(cost[is_same], least[is_same], strict=True))
    found, least = np.transpose(costs)
    assert np.mean(same_cut) > 0.97
    assert (found >= least - 1e-9).all() and found.sum() < 1.005 * least.sum()


def test_it_uses_the_satellites_that_the_savings_do_not_plan_for():
    models = [make("fleet-shifts", routing=name).unwrapped.model for name in ("savings", "search")]
    levels = np.random.default_rng(0).integers(models[0].capacities, size=(30, 40))
    requests = models[0].room(levels) * (levels < 0.3 * models[0].capacities)
    (few, savings), (more, search) = (model.deliver(levels, requests) for model in models)
    assert more.sum() >= few.sum() and search.sum() < 0.9 * savings.sum()


def test_vehicles_with_a_high_cost_are_filled_so_that_others_stay_at_home():
    drawn = FleetGenerator(customers=14, vehicles=14).draw(0)
    fleet = drawn.replace(vehicle_capacity=16, vehicle_cost=999)
    levels, spare = np.random.default_rng(0).integers(2, 9, (60, 14)), {}
    for routing in ("savings", "search"):
        days = FleetModel(fleet, routing=routing).routes_for(levels, 10 - levels)
        spare[routing] = sum(map(len, days)) - np.ceil((10 - levels).sum(axis=1) / 16).sum()
    assert spare["search"] < spare["savings"] / 3


@pytest.mark.parametrize("instance", ["fleet-shifts", "bulk-30", "propane-100"])
def test_a_day_is_routed_alike_alone_in_a_batch_and_again(instance):
    envs, env = (
        make_vec(instance, 16, routing="search", copies_per_draw=16),
        make(instance, routing="search"),
    )
    one = make_vec(instance, 1, routing="search")
    for each in (envs, env, one):
        each.reset(seed=3)
    rng, model = np.random.default_rng(0), env.unwrapped.model
    for _ in range(5):
        action = model.highest * (rng.random(len(model.highest)) < 0.3)
        rewards = envs.step(np.tile(action, (16, 1)))[1]
        assert (rewards == rewards[0]).all()
        assert one.step(action[None])[1][0] == pytest.approx(env.step(action)[1])


def test_a_dispatch_plans_cheaper_routes_by_search():
    dispatch = DispatchGenerator(customers=40, vehicles=6, utilisation=0.1).draw(0)
    dispatch = dispatch.replace(
        shift_length=300, satellites=[{"x": 20, "y": 20}], vehicle_capacity=15
    )
    visits = (np.random.default_rng(0).random((20, 40)) < 0.5).astype(int)
    travel = {}
    for routing in (None, "search"):
        model = make(dispatch, routing=routing).unwrapped.model
        plan = model.plan(np.tile(np.minimum(model.resolution, 4), (20, 1)), visits)
        assert (plan.visited == visits).all()
        travel[model.router_name] = plan.travel
    assert (travel["search"] <= travel["savings"] + 1e-9).all()
    assert travel["search"].sum() < 0.98 * travel["savings"].sum()


@pytest.mark.parametrize(
    ("instance", "routing", "name"),
    [
        ("fleet-25", None, "savings"),
        ("fleet-25", "search", "search"),
        ("fleet-5", "search", "exact"),
        ("fleet-mixed-vehicles", None, "exact"),
        ("bulk-30", None, "search"),
        ("dispatch-districts", "search", "exact"),
    ],
)
def test_the_savings_stay_the_default_where_they_can_serve(instance, routing, name):
    assert make(instance, routing=routing).unwrapped.model.router_name == name


def test_a_router_that_cannot_serve_is_refused_by_name():
    with pytest.raises(InputError, match=r'knows no vehicle_types or supply. Use "search"'):
        make("fleet-mixed-vehicles", routing="savings")
    for instance in ("fleet-5", "dispatch-3"):
        with pytest.raises(InputError, match=r"value for routing.*'serch'"):
            make(instance, routing="serch")


@pytest.mark.parametrize("shift", [None, 1e6])
def test_itineraries_are_counted_before_they_are_listed(shift):
    """A larger vehicle is dearer here, so no choice of types is left out for another."""
    types = [GridVehicleType(n, 10 * n, 0, n, name=str(n)) for n in (1, 2, 3)]
    network = Network(1 - np.eye(5), 4, types, shift=shift)
    assert count_itineraries(network) == len(Itineraries(network).to(0b1111))


def test_a_few_customers_with_many_types_are_routed_by_search():
    types = [{"name": str(n), "count": 2, "capacity": 5 + n} for n in range(12)]
    fleet = FleetGenerator(customers=8).draw(0)
    mixed = fleet.replace(vehicles=None, vehicle_capacity=None, vehicle_types=types)
    assert FleetModel(mixed).router_name == "search"
