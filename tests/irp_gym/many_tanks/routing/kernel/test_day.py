"""The compiled day equals the literal version: deliveries, routes and levels, ties included."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from irp_gym import FleetGenerator, FleetInstance
from irp_gym.fleet.model import FleetModel
from irp_gym.many_tanks.routing.kernel.trips import numpy_sum
from tests.support import random_table
from tests.support.fleets import with_own_costs
from tests.support.literal_router import LiteralRouter, use_literal_version

ROADS = ("plane", "lattice", "one-way", "one-way ties", "tenths")
LIMITS = ("one trip", "shifts", "satellites")


def travel_costs(rng, nodes, roads):
    """On a lattice, trips of one length abound, and their sums differ in the last bit."""
    if roads in ("plane", "lattice"):
        x, y = (
            rng.uniform(-9, 9, (2, nodes)) if roads == "plane" else rng.integers(-2, 3, (2, nodes))
        )
        return np.hypot(x[:, None] - x, y[:, None] - y)
    if roads == "one-way":
        return rng.uniform(0, 12, (nodes, nodes))
    return rng.integers(0, 5, (nodes, nodes)) * (0.1 if roads == "tenths" else 1.0)


def large_fleet(rng, roads, limits):
    count, satellites = int(rng.integers(9, 28)), int(rng.integers(1, 4)) * (limits == "satellites")
    travel = travel_costs(rng, 1 + count + satellites, roads)
    leg, sizes = float(travel.mean()), rng.integers(1, 7, count).tolist()
    fields = {
        "vehicles": int(rng.choice([1, 2, 3, 6, 40])),
        "vehicle_capacity": int(rng.choice([2, 5, 12, 30, 200])),
        "discount": 0.9,
        "travel_costs": travel.tolist(),
        "satellites": [{}] * satellites,
        "customers": [
            {
                "capacity": size,
                "usage": random_table(rng, 6, 1),
                "stockout_cost": rng.uniform(0, 60),
                "shortage_cost": rng.uniform(0, 40),
                "holding_cost": rng.uniform(0, 2),
                "service_time": float(rng.choice([0, 0.1, leg / 3])),
            }
            for size in sizes
        ],
    }
    if limits != "one trip":
        fields |= {"shift_length": leg * rng.choice([2, 4, 8, 15]), "speed": rng.choice([1, 1.3])}
        fields |= {"reload_time": float(rng.choice([0, leg / 2]))}
    fleet = FleetInstance(**fields)
    return with_own_costs(fleet, count, scale=leg) if count % 3 == 0 else fleet


def both_versions(fleet):
    compiled, literal = FleetModel(fleet), FleetModel(fleet)
    use_literal_version(literal)
    return compiled, literal


def assert_same_days(fleet, rng, days=8):
    """Compare the versions on random mornings, and count the kinds of day that came up."""
    compiled, literal = both_versions(fleet)
    levels = rng.integers(compiled.capacities + 1, size=(days, len(fleet.customers)))
    offers = rng.integers(1, 8, levels.shape) * (rng.random(levels.shape) < rng.random((days, 1)))
    seed = rng.integers(2**32)
    usage, expected = (
        m.draw_usage(np.random.default_rng(seed), 0, days) for m in (compiled, literal)
    )
    assert np.array_equal(usage, expected)

    together, kinds = compiled.run_days(levels, offers, usage), Counter()
    for at, morning in enumerate(zip(levels, offers, usage, strict=True)):
        delivered, left, costs, routes = literal.run_day(*morning)
        alone = compiled.run_day(*morning)
        assert alone[3] == routes
        for found in (alone[:3], (together[0][at], together[1][at], np.array(together[2])[:, at])):
            assert (found[0].tolist(), found[1].tolist()) == (delivered.tolist(), left.tolist())
            assert np.abs(np.subtract(found[2], costs)).max() <= 1e-9
        request, order = (
            np.minimum(offers[at], literal.room(levels[at])),
            literal.urgency(levels[at]),
        )
        assert compiled.router.dispatch_one(request, order)[1] == routes
        nodes = [node for route in routes for node in route]
        kinds["cut" if (delivered < request).any() else "whole"] += 1
        kinds.update(reload=0 in nodes, satellite=max(nodes, default=0) > len(request))
    return kinds


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("roads", ROADS)
@pytest.mark.parametrize("fleets", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_the_kernel_equals_the_literal_version(roads, limits, fleets):
    rng = np.random.default_rng([ROADS.index(roads), LIMITS.index(limits), fleets])
    kinds = sum(
        (assert_same_days(large_fleet(rng, roads, limits), rng) for _ in range(fleets)), Counter()
    )
    assert kinds["cut"] and kinds["whole"]
    assert bool(kinds["reload"]) == (limits != "one trip")
    assert bool(kinds["satellite"]) == (limits == "satellites")


@pytest.mark.slow
@pytest.mark.parametrize("customers", [170, 398, 399])
def test_long_routes_are_shortened_up_to_the_same_length(customers):
    fleet = FleetGenerator(customers=customers, utilisation=0.01).draw(0)
    compiled, literal = both_versions(fleet)
    day = (0 * compiled.start, compiled.largest, compiled.start)
    assert compiled.run_day(*day)[3] == literal.run_day(*day)[3]


def test_sums_are_numpys_to_the_last_bit():
    rng = np.random.default_rng(0)
    for count in [*range(300), *rng.integers(300, 4002, 60)]:
        terms = rng.random(count)
        assert numpy_sum(terms.copy(), count) == terms.sum(), count


def test_a_draw_on_the_edge_of_a_value_is_sampled_alike():
    compiled, _ = both_versions(large_fleet(np.random.default_rng(0), "plane", "one trip"))
    draws = np.array([np.resize([0, *each.cdf[each.cdf < 1]], 9) for each in compiled.usage])
    expected = [each.sample(row) for each, row in zip(compiled.usage, draws, strict=True)]
    assert len(compiled.usage) > 8  # So the kernel samples them.
    rng = SimpleNamespace(random=lambda _: draws)
    assert np.array_equal(compiled.sample_usage(rng, 9).T, expected)


def test_a_planners_requests_are_cut_in_any_order_given():
    rng = np.random.default_rng(1)
    model = FleetModel(FleetGenerator(customers=12, vehicles=2, utilisation=2).draw(0))
    requests = rng.integers(model.largest + 1, size=(20, 12))
    orders = rng.permuted(np.tile(np.arange(12), (20, 1)), axis=1)
    found, expected = (
        r.dispatch_by_kind(requests, orders) for r in (model.router, LiteralRouter(model.network))
    )
    assert (expected[0] < requests).any()
    assert np.array_equal(found[0], expected[0]) and np.array_equal(found[1], expected[1])
