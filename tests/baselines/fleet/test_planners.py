import numpy as np
import pytest
from gymnasium.wrappers import TimeLimit

import baselines
from baselines.planning.clusters import Tanks, choose_clusters
from baselines.planning.program import Limits
from baselines.planning.routing import find_routes
from irp_gym import FleetGenerator, make
from irp_gym.fleet.network import Network

PLANNERS = ["adp", "two-phase", "rolling-horizon"]
SHIFTS = {
    "shift_length": 140,
    "reload_time": 5,
    "satellites": [{"x": 15, "y": 15}],
    "vehicle_capacity": 20,
}


@pytest.mark.parametrize(
    "fleet", ["fleet-two-vehicles", "campbell-pair", FleetGenerator(customers=4, levels=7).draw(1)]
)
def test_approximate_dp_is_within_two_percent(fleet):
    report = baselines.evaluate("adp", make(fleet))
    assert report.exact
    assert 0 <= report.gap < 0.02


def test_two_phase_is_evaluated_exactly_unless_it_keeps_a_plan():
    env = make("campbell-single")
    report = baselines.evaluate("two-phase", env)
    assert report.exact
    assert report.gap < 0.05
    keeping = baselines.make_policy("two-phase", env, every=3)
    assert keeping.has_memory
    assert baselines.simulate(keeping, TimeLimit(env, 60), episodes=2).cost < 35


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("changes", [{}, SHIFTS], ids=["one trip", "shifts"])
def test_planners_run_repeat_and_beat_doing_nothing(name, changes):
    """The environment checks each day's routes, and raises if they cannot be driven."""
    env = TimeLimit(
        make(FleetGenerator(customers=12, vehicles=2, levels=20).draw(3).replace(**changes)), 9
    )
    policy = baselines.make_policy(name, env)
    runs = [baselines.simulate(policy, env, episodes=2) for _ in range(2)]
    assert np.array_equal(runs[0].samples, runs[1].samples)
    assert (
        runs[0].cost < baselines.simulate(lambda obs: np.zeros(12, int), env, episodes=2).cost / 2
    )


def test_approximate_dp_clearly_beats_the_naive_rule_on_a_large_fleet():
    env = TimeLimit(make("fleet-25"), 40)
    adp, naive = (
        baselines.simulate(baselines.make_policy(n, env), env, episodes=6) for n in ("adp", "naive")
    )
    assert (adp - naive).interval[1] < 0


def test_the_rolling_horizon_reads_no_level_but_an_empty_tank():
    env = make("fleet-25")
    seeing, blind = (baselines.make_policy("rolling-horizon", env) for _ in range(2))
    observation, _ = env.reset(seed=0)
    for _ in range(10):
        action = seeing(observation)
        assert np.array_equal(action, blind(np.where(observation > 0, 0.5, 0)))
        observation = env.step(action)[0]


def test_clusters_keep_far_groups_apart():
    points = np.array([0, 100, 101, 102, -100, -101, -102.0])
    network = Network(np.abs(points[:, None] - points), 6, 2, 30)
    tanks = Tanks(*np.array([[10], [0], [10], [5]]).repeat(6, axis=1))
    assert sorted(map(sorted, choose_clusters(network, tanks, Limits()))) == [[0, 1, 2], [3, 4, 5]]


def test_pyvrp_keeps_deadlines_and_reloads_at_satellites():
    points = np.array([0, 10, 12, 14, 13.0])  # The last is a satellite.
    travel = np.abs(points[:, None] - points)
    network = Network(travel, 3, 1, 5, shift=60, stop_times=np.array([1, 3, 3, 3, 1.0]))
    (route,) = find_routes(network, np.array([5, 5, 5]), 200, deadlines=np.array([1, 1, 0.25]))
    network.check([route], np.array([5, 5, 5]))
    assert (route[0], route.count(4)) == (3, 2)
    assert find_routes(Network(travel[:4, :4], 3, 1, 5), np.array([5, 5, 5]), 20) is None
