import copy

import gymnasium as gym
import numpy as np
import pytest

from irp_gym import InputError, TourGenerator, TourInstance, make
from tests.support.tours import VARIANTS, random_tour


def one_stop(level, tanker=100, **customer):
    law = {"values": [level], "probabilities": [1]}
    fields = {"capacity": 100, "refill_point": 0.35, "visit_cost": 13, "stockout_cost": 70}
    return TourInstance(
        unit=10, tanker_capacity=tanker, tour_cost=0, customers=[fields | customer | {"level": law}]
    )


def play(tour, action, **options):
    env = make(tour, **options)
    env.reset()
    return env.step(action)


@pytest.mark.parametrize(
    ("level", "action", "cost"), [(50, 10, 3), (50, 4, 5), (20, 5, 15 / 35 * 70 + 6)]
)
def test_the_three_examples_of_section_3_4(level, action, cost):
    _, reward, terminated, truncated, _ = play(one_stop(level), action)
    assert reward == pytest.approx(-cost)
    assert (terminated, truncated) == (True, False)


@pytest.mark.parametrize(
    ("customer", "lateness"),
    [
        ({"lateness_exponent": 2}, 70 * (15 / 35) ** 2),
        ({"refill_point": 0}, 0),
        ({"refill_point": 0, "lateness_curve": [[0.1, 1], [0.3, 0]]}, 35),
    ],
)
def test_lateness_curves(customer, lateness):
    assert play(one_stop(20, **customer), 0)[4]["costs"]["lateness"] == pytest.approx(lateness)


@pytest.mark.parametrize(
    ("tour", "delivered"),
    [
        (one_stop(20, minimum_delivery=30), 30),
        (one_stop(90, minimum_delivery=30), 10),
        (one_stop(20, must_fill=True), 80),
        (one_stop(20, tanker=50, must_fill=True), 50),
        (one_stop(20), 0),  # A full tanker has no room to take anything back.
    ],
)
def test_the_hose_honours_side_constraints(tour, delivered):
    assert play(tour, 0, pump_back=True)[4]["delivered"] == delivered


def test_the_default_observation():
    env = gym.make("irp_gym/TankerTour-v0")
    first, _ = env.reset(seed=1)
    second, *_, info = env.step(1)
    assert first == pytest.approx([1, info["level"] / 800, 0])
    assert second[[0, 2]] == pytest.approx([1 - info["delivered"] / 1400, 1 / 3])


@pytest.mark.parametrize("features", ["basic", "route"])
def test_without_the_gauge_nothing_gives_the_level_away(features):
    env = make("scarce-10", gauge=False, features=features, render_mode="ansi")
    seen = {repr((env.reset(seed=s), env.unwrapped.action_masks(), env.render())) for s in range(9)}
    assert len(seen) == 1


@pytest.mark.parametrize("variant", VARIANTS[1:])
@pytest.mark.parametrize("seed", range(15))
def test_masks_mark_each_distinct_delivery_once(variant, seed):
    env = make(random_tour(seed), **variant).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    over = False
    while not over:
        delivered = [copy.deepcopy(env).step(a)[4]["delivered"] for a in range(env.action_space.n)]
        assert np.array(delivered)[env.action_masks()].tolist() == sorted(set(delivered))
        over = env.step(env.action_space.sample())[2]


@pytest.mark.parametrize(("action", "delivered"), [(-1, 0), (-0.42, 30), (0, 50), (1, 100)])
def test_continuous_actions_are_scaled_and_rounded(action, delivered):
    info = play(one_stop(0), np.array([action], np.float32), actions="continuous")[4]
    assert info["delivered"] == delivered


def test_route_features_have_one_size_for_every_length():
    env = make(TourGenerator(stops=(1, 40)), features="route")
    lengths = set()
    for seed in range(8):
        assert env.reset(seed=seed)[0] in env.observation_space
        lengths.add(len(env.unwrapped.instance.customers))
    assert len(lengths) > 3


def test_the_text_rendering():
    env = make("berman-larson", render_mode="ansi")
    env.reset(seed=0)
    reward = env.step(2)[1]
    text = env.render()
    assert all(part in text for part in ["Tanker", "> Customer 2", "|", f"{-reward:,.2f}"])


@pytest.mark.parametrize(
    "options",
    [
        {"gauge": False, "pump_back": True},
        {"actions": "real"},
        {"features": "all"},
        {"gauge": "no"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        gym.make("irp_gym/TankerTour-v0", **options)
