import numpy as np

from baselines.planning.routing import find_routes
from irp_gym.many_tanks.routing.network import Network


def test_pyvrp_keeps_deadlines_and_reloads_at_satellites():
    points = np.array([0, 10, 12, 14, 13.0])  # The last is a satellite.
    travel = np.abs(points[:, None] - points)
    network = Network(travel, 3, 1, 5, shift=60, stop_times=np.array([1, 3, 3, 3, 1.0]))
    (route,) = find_routes(network, np.array([5, 5, 5]), 200, deadlines=np.array([1, 1, 0.25]))
    network.check([route], np.array([5, 5, 5]))
    assert (route[0], route.count(4)) == (3, 2)
    assert find_routes(Network(travel[:4, :4], 3, 1, 5), np.array([5, 5, 5]), 20) is None
