"""The linked lists, run as plain Python."""

import numpy as np
import pytest

from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import (
    LinkedPlan,
    add_reload,
    cancel_visit,
    link,
    new_journal,
    undo,
)
from irp_gym.many_tanks.routing.moves.shortening import shorten_day
from irp_gym.many_tanks.routing.network import Network


def one_route(seed):
    """Customers 1 to 6, a reload at the satellite, and customer 7, on one-way roads."""
    travel = np.random.default_rng(seed).uniform(1, 9, (9, 9)) * (1 - np.eye(9))
    network = Network(travel, 7, vehicles=1, capacity=99, shift=999, stop_times=np.ones(9))
    plan = LinkedPlan.empty(fleet := Fleet.of(network), days=1)
    for node, behind in zip(range(1, 8), (8, *range(1, 7)), strict=True):
        link(fleet, plan, 0, node, behind, 1.0)
    add_reload(fleet, plan, new_journal(1, 1), 0, behind=6, place=8)
    return network, fleet, plan


def routes_of(plan, fleet):
    return [route for _, route in plan.routes(fleet, 0)]


@pytest.mark.parametrize("seed", range(3))
def test_cancelling_saves_the_true_travel_and_is_undone_whole(seed):
    network, fleet, plan = one_route(seed)
    before, routes = [array.copy() for array in plan], routes_of(plan, fleet)
    journal = new_journal(3, 1)
    saved = sum(cancel_visit(fleet, plan, journal, 0, customer) for customer in (3, 7, 1))
    assert routes_of(plan, fleet) == [[2, 4, 5, 6]]
    assert saved == pytest.approx(network.cost(routes) - network.cost([[2, 4, 5, 6]]))
    undo(fleet, plan, journal)
    assert all(np.allclose(*pair) for pair in zip(before, plan, strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_shortening_keeps_the_trips_and_their_time(seed):
    network, fleet, plan = one_route(seed)
    cost = network.cost(routes_of(plan, fleet))
    shorten_day(fleet, plan, 0, np.zeros(9, int))
    (route,) = routes_of(plan, fleet)
    assert network.cost([route]) < cost
    assert list(map(sorted, network.trips(route))) == [[1, 2, 3, 4, 5, 6], [7]]
    assert (plan.time[0, 8], plan.load[0, 8]) == pytest.approx((network.duration(route), 6))
