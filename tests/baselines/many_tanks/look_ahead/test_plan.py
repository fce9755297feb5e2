"""The linked lists, run as plain Python."""

import numpy as np
import pytest

from baselines.many_tanks.look_ahead.plan import Journal, LinkedPlan, cancel_visit, link, undo
from baselines.many_tanks.look_ahead.shortening import shorten_day
from irp_gym.many_tanks.routing.kernel.tables import Roads
from irp_gym.many_tanks.routing.network import Network


def one_route(seed):
    """Customers 1 to 6, a reload at the satellite, and customer 7, on one-way roads."""
    travel = np.random.default_rng(seed).uniform(1, 9, (9, 9)) * (1 - np.eye(9))
    network = Network(travel, 7, vehicles=1, capacity=99, shift=999, stop_times=np.ones(9))
    plan = LinkedPlan.empty(fleet := Roads.of(network), days=1)
    vehicle, reload = 8, 9
    plan.place[0, reload], behind = 8, vehicle
    for node in (1, 2, 3, 4, 5, 6, reload, 7):
        link(fleet, plan, 0, node, behind, float(node <= 7))
        behind = node
    return network, fleet, plan


@pytest.mark.parametrize("seed", range(3))
def test_cancelling_saves_the_true_travel_and_is_undone_whole(seed):
    network, fleet, plan = one_route(seed)
    before, routes = [array.copy() for array in plan], plan.routes(fleet, 0)
    journal = Journal(np.zeros(1, int), np.zeros((9, 4), int), np.zeros(9))
    saved = sum(cancel_visit(fleet, plan, journal, 0, customer) for customer in (3, 7, 1))
    assert plan.routes(fleet, 0) == [[2, 4, 5, 6]]
    assert saved == pytest.approx(network.cost(routes) - network.cost([[2, 4, 5, 6]]))
    undo(fleet, plan, journal)
    assert all(np.allclose(*pair) for pair in zip(before, plan, strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_shortening_keeps_the_trips_and_their_time(seed):
    network, fleet, plan = one_route(seed)
    cost = network.cost(plan.routes(fleet, 0))
    shorten_day(fleet, plan, 0, np.zeros(9, int))
    (route,) = plan.routes(fleet, 0)
    assert network.cost([route]) < cost
    assert list(map(sorted, network.trips(route))) == [[1, 2, 3, 4, 5, 6], [7]]
    assert (plan.time[0, 8], plan.load[0, 8]) == pytest.approx((network.duration(route), 6))
