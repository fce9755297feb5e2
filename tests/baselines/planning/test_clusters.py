import numpy as np
import pytest

from baselines.planning import clusters
from baselines.planning.clusters import SteadyTanks, choose_clusters
from baselines.planning.program import Limits
from irp_gym.many_tanks.routing.network import Network
from tests.baselines.planning.examples import forbid, programs_of, steady_file


def test_clusters_keep_far_groups_apart():
    points = np.array([0, 100, 101, 102, -100, -101, -102.0])
    network = Network(np.abs(points[:, None] - points), 6, 2, 30)
    tanks = SteadyTanks(*np.array([[10], [0], [10], [5]]).repeat(6, axis=1))
    assert sorted(map(sorted, choose_clusters(network, tanks, Limits()))) == [[0, 1, 2], [3, 4, 5]]


def test_pricing_the_clusters_stops_when_the_time_is_over(monkeypatch):
    forbid(monkeypatch, clusters, "_serving_cost")
    programs = programs_of(steady_file(20, 3, 2))
    with pytest.raises(TimeoutError):
        choose_clusters(programs.network, programs.tanks, Limits(deadline=-np.inf))
