from itertools import permutations

import pytest

import baselines
from baselines.tour import compare_orders
from irp_gym import load_instance, make
from tests.support.tours import literal_optimum, random_tour


@pytest.mark.parametrize("seed", range(10))
def test_theorem_2_against_every_order(seed):
    tour = random_tour(seed, extras=False, stops=4)
    costs = [literal_optimum(tour.reordered(order)) for order in permutations(range(4))]
    orders = compare_orders(make(tour))
    assert orders.falling.expected_cost == pytest.approx(min(costs))
    assert orders.rising.expected_cost == pytest.approx(max(costs))
    assert orders.reverse.expected_cost == pytest.approx(costs[-1])


@pytest.mark.slow
def test_cheapest_order_with_travel_and_detours(monkeypatch):
    route = load_instance("propane-route")
    tour = route.replace(customers=route.customers[:5], tanker_capacity=3800)

    def total(order):
        moved = tour.reordered(order)
        legs = moved.travel()[range(6), [1, 2, 3, 4, 5, 0]]
        return baselines.solve(make(moved)).cost + legs.sum()

    least = min(map(total, permutations(range(5))))
    orders = compare_orders(make(tour))
    assert orders.proven
    assert orders.cheapest.total == pytest.approx(least)
    monkeypatch.setattr("baselines.tour.ordering.MAX_STOPS_FOR_EVERY_ORDER", 2)
    searched = compare_orders(make(tour.reordered([2, 0, 4, 1, 3])))
    assert not searched.proven
    assert searched.cheapest.total == pytest.approx(least)
