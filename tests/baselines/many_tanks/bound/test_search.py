"""The bound is never above an optimum, however that is found and whenever the search is stopped."""

from functools import cache
from itertools import combinations_with_replacement, count, product

import numpy as np
import pytest

import baselines
from baselines.many_tanks.bound.grouping import choose_groups
from irp_gym import FleetGenerator, FleetInstance, InputError, make
from irp_gym.many_tanks.routing.network import Network
from tests.support.dispatches import steady
from tests.support.fleets import literal_problem, random_fleet

ROUNDING = 1 + 1e-9


@pytest.mark.parametrize("objective", ["discounted", "average"])
@pytest.mark.parametrize("seed", range(16))
def test_the_bound_is_below_the_optimum_on_one_way_roads_and_with_shifts(seed, objective):
    env = make(random_fleet(seed, customers=1 + seed % 4, objective=objective))
    found = baselines.lower_bound(env)
    assert 0 <= found.cost <= baselines.solve(env).cost * ROUNDING
    assert found.is_finished and found.is_per_day == (objective == "average")


def with_a_satellite(seed):
    """Three customers, on roads where passing a satellite or a customer may be a short cut."""
    rng = np.random.default_rng(seed)
    fleet = random_fleet(seed, 3, discount=0.8, vehicles=1 + seed % 2)
    travel = rng.choice([1.0, 4.0, 30.0], (5, 5))
    return fleet.replace(
        travel_costs=(np.minimum(travel, travel.T) if seed % 3 else travel).tolist(),
        satellites=[{"name": "S"}],
        vehicle_capacity=fleet.unit * int(rng.integers(1, 4)),
        shift_length=float(rng.uniform(40, 120)),
        reload_time=2,
    )


@cache
def every_days_driving(fleet):
    """The least cost of each set of trips, over routes that may also pass a place for nothing."""
    network, cheapest = Network.of(fleet), {(): 0.0}
    for route in (each for size in range(1, 7) for each in product(range(5), repeat=size)):
        customers = [node for node in route if 1 <= node <= 3]
        if len(set(customers)) == len(customers) and network.duration(route) <= network.shift:
            trips = tuple(sorted(tuple(sorted(trip)) for trip in network.trips(route)))
            cheapest[trips] = min(cheapest.get(trips, np.inf), network.cost([route]))
    days = combinations_with_replacement(cheapest, fleet.vehicles)
    return [(sum(day, ()), sum(map(cheapest.get, day))) for day in days]


def travel_by_own_routes(fleet, delivered):
    def works(trips):
        nodes = sum(trips, ())
        return (
            len(set(nodes)) == len(nodes)
            and all(at + 1 in nodes for at in np.flatnonzero(delivered))
            and all(sum(delivered[n - 1] for n in trip) <= fleet.vehicle_capacity for trip in trips)
        )

    return min((cost for trips, cost in every_days_driving(fleet) if works(trips)), default=np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_for_any_routes_through_satellites_and_short_cuts(seed):
    fleet = with_a_satellite(seed)
    costs, moves, states, _, first = literal_problem(fleet, travel_for=cache(travel_by_own_routes))
    values = np.zeros(moves.shape[1])
    for _ in range(150):
        by_pair = costs + fleet.discount * moves @ values
        values = np.minimum.reduceat(by_pair, np.flatnonzero(np.diff(states, prepend=-1)))
    assert 0.6 * values[first] <= baselines.lower_bound(make(fleet)).cost
    assert baselines.lower_bound(make(fleet)).cost <= values[first] * ROUNDING


@pytest.mark.slow
def test_the_bound_holds_whenever_it_is_stopped():
    env = make(FleetGenerator(customers=3, levels=6).draw(1))
    optimum, found = baselines.solve(env).cost, []
    for last in (0, 5, 12, 20, 35, 60, 100, 160, 250, 10**6):
        calls = count()
        found.append(baselines.lower_bound(env, stop=lambda c=calls, last=last: next(c) >= last))
    assert all(0 <= each.cost <= optimum for each in found)
    assert len({each.cost for each in found}) > 4
    assert found[-1].is_finished and not found[4].is_finished
    assert "stopped early" in repr(found[4].table())


def test_coarse_tanks_prove_nothing_by_themselves(monkeypatch):
    """With two steps to a tank, the search's own figure is above the optimum."""
    sizes = baselines.fleet.control.GROUP_SIZES
    monkeypatch.setitem(sizes, 1, sizes[1]._replace(steps=2))
    env = make(FleetGenerator(customers=1, levels=30, utilisation=0.1).draw(0))
    assert 0 < baselines.lower_bound(env).cost <= baselines.solve(env).cost


def test_one_customer_is_bounded_by_its_optimum():
    env = make("campbell-single")
    assert baselines.lower_bound(env).cost == pytest.approx(baselines.solve(env).cost, rel=3e-3)


@pytest.mark.slow
def test_groups_bring_the_bound_close_without_the_exact_solver(monkeypatch):
    env = make(FleetGenerator(customers=5, levels=5).draw(0))
    optimum, stages = baselines.solve(env).cost, []
    monkeypatch.delattr("baselines.many_tanks.iteration.PolicyIteration._iterate")
    found = baselines.lower_bound(env, progress=lambda share, stage: stages.append(stage))
    assert 0.93 * optimum < found.cost <= optimum
    assert found.group_size == 4 and "the lower bound, from groups of 4" in stages


@pytest.mark.parametrize("customers", [2, 3, 5, 30])
def test_groups_hold_every_customer_and_none_is_the_whole_fleet(customers):
    model = make(FleetGenerator(customers=customers).draw(0)).unwrapped.model
    groups = choose_groups(model, np.zeros((customers + 1, customers + 1)))
    assert set(sum(groups, ())) == set(range(customers)) and max(map(len, groups)) < customers


def test_a_tank_too_large_for_a_matrix_is_bounded_too():
    env = make(FleetGenerator(customers=1, levels=1200, utilisation=0.2, discount=0.8).draw(0))
    assert 0.97 < baselines.lower_bound(env).cost / baselines.solve(env).cost <= 1


def test_no_time_gives_a_bound_of_zero():
    found = baselines.lower_bound(make("fleet-25"), seconds=0)
    assert (found.cost, found.is_finished) == (0, False)


@pytest.mark.parametrize("seconds", [-1, float("nan"), "5"])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(InputError, match="seconds must be"):
        baselines.lower_bound(make("campbell-pair"), seconds)


def test_the_command_gives_the_bound_of_a_fleet_alone(irp):
    found = irp.json("bound", "campbell-pair", "--seconds", 20)
    assert found["lower_bound"] == baselines.lower_bound(make("campbell-pair")).cost
    assert "No policy has a lower" in irp("bound", "campbell-pair").out
    assert "for fleets" in irp.error("bound", "scarce-5")
    assert "generator" in irp.error("bound", "random-fleets")


def test_a_far_town_with_a_satellite_needs_as_many_vehicles_as_its_calls_take_shifts():
    """Each of four tanks needs a call daily. A shift has time for the way there and two calls.

    Idle vehicles can drive to the satellite beside the depot, but cannot lend their shifts.
    """
    tank = {"x": 100, "y": 0, "capacity": 1, "usage": steady(1), "stockout_cost": 1e4}
    fleet = FleetInstance.parse(
        {
            "depot": {"x": 0, "y": 0},
            "customers": [tank | {"initial_level": 0, "service_time": 50}] * 4,
            "satellites": [{"x": 100, "y": 0}, {"x": 1, "y": 0}],
            "vehicles": 4,
            "vehicle_capacity": 4,
            "shift_length": 300,
            "objective": "average",
        }
    )
    assert baselines.simulate("naive", make(fleet), episodes=2).cost == pytest.approx(2 * 200)
    assert baselines.lower_bound(make(fleet)).cost == pytest.approx(2 * 200, rel=3e-3)
