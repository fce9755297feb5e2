import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
from irp_gym import FleetGenerator, InputError, load_instance, make, make_vec
from irp_gym.fleet import with_routes
from irp_gym.many_tanks.routing.quick import QuickRouter
from tests.support.fleets import literal_cut, literal_travel, random_fleet


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("table", [True, False])
def test_the_cut_follows_its_rule_and_the_routes_are_the_cheapest(seed, table, monkeypatch):
    monkeypatch.setattr("irp_gym.many_tanks.routing.exact._MAX_TABLE", 10**6 * table)
    fleet = random_fleet(seed, customers=4)
    env, sizes = make(fleet), np.array([c.capacity for c in fleet.customers])
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(8):
        levels, action = env.unwrapped.state * fleet.unit, env.action_space.sample()
        request = np.minimum(action * fleet.unit, sizes - levels)
        expected = np.array(literal_cut(fleet, levels, request))
        info = env.step(action)[4]
        assert info["delivered"].tolist() == expected.tolist()
        assert info["costs"]["travel"] == pytest.approx(literal_travel(fleet, tuple(expected)))
        env.unwrapped.model.network.check(info["routes"], info["delivered"] / fleet.unit)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"shift_length": 150, "reload_time": 5},
        {"shift_length": 200, "satellites": [{"x": 9, "y": 9}]},
    ],
)
def test_heuristic_routes_are_feasible_and_repeat(changes):
    fleet = FleetGenerator(customers=20, vehicles=3, utilisation=1.5).draw(0).replace(**changes)
    env, twin = make(fleet), make(fleet)
    env.reset(seed=0), twin.reset(seed=0), env.action_space.seed(0)
    network, nodes = env.unwrapped.model.network, set()
    for day in range(30):
        action = env.action_space.sample() * (np.arange(20) % 5 <= day % 5)
        info = env.step(action)[4]
        network.check(info["routes"], info["delivered"])
        assert (info["delivered"] <= action).all()
        assert twin.step(action)[4]["routes"] == info["routes"]
        nodes.update(node for route in info["routes"] for node in route)
    assert (21 in nodes) == ("satellites" in changes)
    check_env(env.unwrapped, skip_render_check=True)


def test_the_heuristic_is_near_the_exact_routes():
    ratios = []
    for seed in range(20):
        model = make(
            FleetGenerator(customers=8, vehicles=4, utilisation=0.2).draw(seed)
        ).unwrapped.model
        request = np.random.default_rng(seed).integers(1, 7, (1, 8))
        exact, quick = (
            r.dispatch(request, np.arange(8)[None])
            for r in (model.router, QuickRouter(model.network))
        )
        if np.array_equal(exact[0], quick[0]):
            ratios.append(quick[1][0] / exact[1][0])
    assert len(ratios) > 15
    assert min(ratios) >= 1 - 1e-9
    assert np.mean(ratios) < 1.04


def test_a_planners_own_routes_are_charged():
    env = make("fleet-two-vehicles")
    env.reset(seed=0)
    action = with_routes([1, 1, 0], [[1], [2]])
    assert action in env.action_space
    assert env.step(action)[4]["costs"]["travel"] == pytest.approx(2 * 22.1 + 2 * 33.8)


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([[1], [2], [3]], "2 vehicles"),
        ([[1, 2, 3]], "capacity"),
        ([[1], [2]], "customer 3 has a delivery"),
        ([[1, 3], [2, 3]], "more than once"),
        ([[1, 0, 3], [2]], "shift_length"),
        ([[1, 3], [2, 9]], "node 9"),
    ],
)
def test_broken_routes_are_refused(routes, message):
    env = make("fleet-two-vehicles")
    env.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(with_routes([3, 5, 1], routes))
    assert env.unwrapped.state.tolist() == [4, 3, 4]


def test_recorded_usage_is_replayed():
    pair = load_instance("campbell-pair")
    fleet = pair.replace(customers=[c.replace(recorded_usage=[3, 6]) for c in pair.customers])
    report = baselines.evaluate(lambda obs: np.zeros(2, int), make(fleet))
    assert report.cost == pytest.approx(0.98 * 2 * 2005)
    assert (report.exact, report.gap) == (False, None)
    assert baselines.evaluate("naive", make(fleet, replay=False)).exact


@pytest.mark.parametrize(
    "changes",
    [
        {"discount": 1},
        {"discount": None},
        {"vehicles": 0},
        {"vehicle_capacity": 42},
        {"travel_costs": None},
        {"travel_costs": [[0]]},
        {"satellites": [{"x": 0, "y": 0}]},
    ],
)
def test_a_bad_fleet_names_the_field(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        load_instance("fleet-two-vehicles").replace(**changes)


def test_a_policys_own_routes_count_in_its_evaluation():
    env = make("fleet-two-vehicles")
    own = baselines.evaluate(lambda obs: with_routes([1, 1, 0], [[1], [2]]), env, episodes=2)
    assert "own routes" in own.reasons["cost"]
    assert own.costs["travel"] == pytest.approx((2 * 22.1 + 2 * 33.8) / 0.05, rel=1e-3)


@pytest.mark.parametrize("instance", ["fleet-two-vehicles", "fleet-25"])
def test_a_vector_environment_drives_each_copys_own_routes(instance):
    single, many = make(instance), make_vec(instance, 3, copies_per_draw=3)
    action = np.zeros(single.action_space.shape, int)
    action[:3] = 1
    actions = [with_routes(action, [[2, 1, 3]]), action, with_routes(action, [[1], [3, 2]])]
    many.reset(seed=0)
    with pytest.raises(ValueError):  # Then no copy moves, and none keeps its routes.
        many.step([actions[2], actions[2], with_routes(action, [[1]])])
    observations, rewards, *_ = many.step(actions)
    for copy, own in enumerate(actions):
        single.reset(seed=0)
        observation, reward, *_ = single.step(own)
        assert np.array_equal(observations[copy], observation)
        assert rewards[copy] == pytest.approx(reward)
    assert rewards[2] < rewards[1]
    assert np.ptp(many.step([action] * 3)[1]) == 0


def test_routes_that_a_vector_environment_cannot_drive_are_refused():
    for instance, actions, cause in [
        ("dispatch-3", [with_routes([1, 0, 0], [[1]])] * 2, "takes no routes"),
        ("fleet-two-vehicles", with_routes([[1, 0, 0]] * 2, [[1]]), "in a list"),
    ]:
        (many := make_vec(instance, 2)).reset(seed=0)
        with pytest.raises(ValueError, match=cause):
            many.step(actions)
