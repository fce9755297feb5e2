"""A fleet is split into districts only where that gives the optimum of the whole."""

import numpy as np
import pytest

import baselines
from baselines.fleet.districts.solution import DistrictSolution
from baselines.fleet.exact.solver import FleetSolution
from irp_gym import FleetGenerator, TooLargeError, load_instance, make
from tests.support import reference_optima
from tests.support.fleets import split_fleet

LARGE = FleetGenerator(customers=12, district_sizes=(1, 3), levels=(3, 5), discount=0.8).draw(0)


@pytest.mark.slow
def test_districts_32_has_its_reference_optimum(irp):
    (row,) = reference_optima("districts-32")
    solved = irp.json("solve", "districts-32")
    assert solved["optimal_cost"] == pytest.approx(float(row["optimal_cost"]), abs=1e-6)
    assert [len(district["customers"]) for district in solved["districts"]] == [4] * 8


@pytest.mark.parametrize("seed", range(12))
def test_the_split_equals_the_whole(seed):
    objective, actions = ["discounted", "average"][seed % 2], ["visits", "discrete"][seed % 3 > 0]
    fleet, labels = split_fleet(seed, (1, 2, 1) if seed % 4 else (2, 2), objective=objective)
    env = make(fleet, actions=actions)
    split, whole = baselines.solve(env), FleetSolution(env.unwrapped.model)
    assert {frozenset(labels[each.customers]) for each in split.districts} == {
        frozenset([label]) for label in labels
    }
    assert split.cost == pytest.approx(whole.cost, rel=1e-8)
    assert split.bounds[0] - 1e-7 <= whole.cost <= split.bounds[1] + 1e-7
    assert baselines.evaluate("optimal", env).gap == 0
    if objective == "discounted":
        assert split.values == pytest.approx(whole.values, rel=1e-7)
        assert split.stock_values == pytest.approx(whole.stock_values, rel=1e-7)


@pytest.mark.parametrize("way", [1, -1])
def test_a_fleet_that_nearly_splits_is_not_split(way):
    fleet, labels = split_fleet(0)
    here, there = (1 + np.flatnonzero(labels == label)[0] for label in (0, 1)[::way])
    travel = np.array(fleet.travel_costs)
    travel[here, there] = travel[here, 0] + travel[0, there] - 1e-7
    assert isinstance(baselines.solve(make(fleet)), DistrictSolution)
    assert type(baselines.solve(make(fleet.replace(travel_costs=travel.tolist())))) is FleetSolution


@pytest.mark.parametrize("vehicles", [1, 2])
def test_a_fleet_with_too_few_vehicles_is_solved_whole(vehicles):
    family = FleetGenerator(customers=4, district_sizes=2, levels=4, utilisation=1.5)
    plenty = baselines.solve(make(family.draw(0)))
    assert sum(district.vehicles for district in plenty.districts) > 2
    scarce = baselines.solve(make(family.draw(0).replace(vehicles=vehicles)))
    assert type(scarce) is FleetSolution and scarce.cost > plenty.cost * 1.001


def test_just_enough_vehicles_are_enough():
    plenty = baselines.solve(make(LARGE))
    needed = sum(district.vehicles for district in plenty.districts)
    assert needed < 12
    assert baselines.solve(make(LARGE.replace(vehicles=needed))).cost == plenty.cost
    with pytest.raises(TooLargeError, match=f"districts, but .* it has {needed - 1}"):
        baselines.solve(make(LARGE.replace(vehicles=needed - 1)))
    with pytest.raises(TooLargeError, match="with visits, a split needs a vehicle for each"):
        baselines.solve(make(LARGE.replace(vehicles=needed), actions="visits"))


def test_a_satellite_stops_the_split():
    travel = np.pad(LARGE.travel_costs, (0, 1), constant_values=1000)
    travel[0, -1] = travel[-1, 0] = 1
    fleet = LARGE.replace(
        travel_costs=travel.tolist(), satellites=[{"x": 0, "y": 1}], shift_length=1000
    )
    with pytest.raises(TooLargeError) as refusal:
        baselines.solve(make(fleet))
    assert "districts" not in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"district_sizes": 9}, "one has 9 customers"),
        ({"district_sizes": 6, "levels": 20}, "that of customer 1 is too large"),
        ({"district_sizes": 3, "levels": 150}, "over the limit of 20,000,000"),
    ],
)
def test_districts_past_the_limits_are_refused_with_the_reason(settings, reason):
    with pytest.raises(TooLargeError, match=reason):
        baselines.solve(make(FleetGenerator(customers=18, **settings).draw(0)))


def test_the_optimal_policy_drives_routes_that_keep_to_the_value_function():
    env = make(LARGE)
    best, (observation, _) = baselines.solve(env), env.reset(seed=0)
    assert best.values[tuple(env.unwrapped.state)] == pytest.approx(best.cost)
    for _ in range(30):
        levels, action = env.unwrapped.state, best.policy(observation)
        observation, *_, info = env.step(action)
        assert info["routes"] == action.routes
        after = best.stock_values[tuple(levels + info["delivered"].astype(int))]
        assert info["costs"]["travel"] + after == pytest.approx(best.values[tuple(levels)])
    estimate = baselines.simulate(best.policy, env, episodes=60)
    assert abs(estimate.cost - best.cost) < 4 * estimate.standard_error


@pytest.mark.parametrize("index", [0, (0,) * 11, (9,) * 12, (-1,) * 12, (0.5,) * 12])
def test_the_value_function_refuses_levels_that_do_not_exist(index):
    with pytest.raises(IndexError):
        baselines.solve(make(LARGE)).values[index]


@pytest.mark.parametrize("name", ["districts-100", "districts-200"])
def test_the_large_built_ins_have_districts_of_several_sizes_that_overfill_a_vehicle(name):
    model = make(name).unwrapped.model
    districts = model.network.districts()
    assert {2, 3, 4, 5} <= set(map(len, districts))
    overfill = [model.capacities[each].sum() > model.network.capacity for each in districts]
    assert np.mean(overfill) > 0.6


def test_a_generators_districts_are_the_ones_that_are_found():
    fleet = load_instance("random-districts", district_sizes=3).draw(5)
    network = make(fleet).unwrapped.model.network
    districts = network.districts()
    assert [len(each) for each in districts] == [3] * 8 and fleet.vehicles == 24
    assert any(np.ptp(each) > 2 for each in districts)
