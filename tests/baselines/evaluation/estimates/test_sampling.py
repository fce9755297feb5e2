"""Estimates on fleets that are too large for exact evaluation."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from irp_gym import FleetGenerator, InputError, make
from irp_gym.fleet import with_routes

FAMILY = FleetGenerator(customers=10, district_sizes=2, levels=4, utilisation=0.2, discount=0.7)
DISTRICTS = FAMILY.draw(0)
OPEN = FleetGenerator(customers=9, levels=3, discount=0.7).draw(0)


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr("baselines.many_tanks.bound.search._MAX_ROUNDS", 6)


def fill_low(observations):
    return (observations < 0.3).astype(int) * 3


@pytest.mark.parametrize("fleet", [DISTRICTS, OPEN], ids=["districts", "open"])
def test_batches_give_the_figures_of_single_episodes_in_fewer_calls(fleet):
    env, calls = make(fleet), []
    batched = baselines.batched(lambda seen: calls.append(1) or fill_low(seen))
    together, alone = (baselines.evaluate(each, env, episodes=30) for each in (batched, fill_low))
    assert together.cost == pytest.approx(alone.cost, rel=1e-12)
    assert together.interval == pytest.approx(alone.interval, rel=1e-12)
    assert len(calls) < 6 * env.unwrapped.model.horizon


def test_a_batched_policy_that_reads_the_environment_is_played_in_it():
    env = make(DISTRICTS)

    def peeking(seen):
        return np.broadcast_to(fill_low(env.unwrapped.state / 4), seen.shape)

    found, true = (
        baselines.evaluate(p, env, episodes=8) for p in (baselines.batched(peeking), fill_low)
    )
    assert found.cost == pytest.approx(true.cost)


def test_a_predict_that_hands_in_routes_is_charged_for_them():
    class OneByOne:
        def predict(self, seen):
            action = fill_low(seen)
            routes = [[at + 1] for at in np.flatnonzero(action)]
            return (with_routes(action, routes) if seen.ndim == 1 else action), None

    own, ours = (baselines.evaluate(p, make(DISTRICTS), episodes=8) for p in (OneByOne(), fill_low))
    assert own.cost > ours.cost * 1.02


@pytest.mark.parametrize("precision", [0.01, 0.003])
def test_episodes_follow_from_the_precision(precision, short_estimates):
    stages = []
    report = baselines.evaluate(
        "naive", make(DISTRICTS), precision=precision, progress=lambda *now: stages.append(now)
    )
    low, high = report.gap_interval
    assert 0.5 * precision < (high - low) / 2 <= 1.03 * precision
    assert (0, "simulating the policy") in stages and all(0 <= share <= 1 for share, _ in stages)


def test_a_precision_out_of_reach_is_reported(monkeypatch, short_estimates):
    monkeypatch.setattr("baselines.evaluation.estimates.budget._MOST_STEPS_WHEN_ASKED", 500)
    report = baselines.evaluate("naive", make(DISTRICTS), precision=1e-6)
    assert "too few for the precision" in report.reasons["cost"]


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ({"precision": 0}, "between 0 and 1"),
        ({"precision": float("nan")}, "between 0 and 1"),
        ({"precision": 0.1, "episodes": 5}, "not both"),
        ({"precision": "x"}, "between 0 and 1"),
        ({"episodes": 1}, "at least 2"),
        ({"episodes": 2.5}, "whole number"),
        ({"episodes": 10**9}, "over the limit"),
    ],
)
def test_a_bad_size_is_refused(size, message):
    with pytest.raises(InputError, match=message):
        baselines.evaluate("naive", make(DISTRICTS), **size)


def test_an_open_fleets_report_has_the_bound_and_says_so():
    env = make(OPEN)
    report, naive = (baselines.evaluate(each, env, episodes=20) for each in (fill_low, "naive"))
    bound = baselines.lower_bound(env).cost
    assert (report.lower_bound, report.gap, report.optimal_cost) == (bound, None, None)
    assert report.gap_at_most == pytest.approx(report.cost / bound - 1)
    assert report.gap_interval == pytest.approx(np.divide(report.interval, bound) - 1)
    assert report.score == pytest.approx((naive.cost - report.cost) / (naive.cost - bound))
    assert naive.score == 0 and "lower bound" in report.reasons["score"]
    assert all(words in repr(report.tables()) for words in ("gap at most", "score, to the bound"))


@pytest.mark.parametrize("fleet", [DISTRICTS, OPEN], ids=["districts", "open"])
def test_a_wrapper_that_changes_the_costs_gets_no_optimum_and_no_bound(fleet):
    class Cheaper(gym.Wrapper):
        def step(self, action):
            *outcome, info = self.env.step(action)
            return *outcome, info | {"costs": info["costs"] | {"travel": 0.0}}

    report = baselines.evaluate(fill_low, Cheaper(make(fleet)), episodes=4)
    assert (report.optimal_cost, report.lower_bound, report.score) == (None, None, None)
    assert "Cheaper" in report.reasons["cost"] and report.costs["travel"] == 0


def test_stacked_frames_keep_the_gap():
    stacked = gym.wrappers.FrameStackObservation(make(DISTRICTS), 2)
    report = baselines.evaluate(lambda frames: fill_low(frames[-1]), stacked, episodes=4)
    assert report.gap == pytest.approx(
        baselines.evaluate(fill_low, make(DISTRICTS), episodes=4).gap
    )


def test_draws_of_a_generator_have_a_mean_gap_or_a_mean_bound():
    split = baselines.evaluate_draws("naive", make(FAMILY), count=2, episodes=3)
    assert split.gap > 0 and split.lower_bound is None
    family = FleetGenerator(customers=9, discount=0.5)
    bounded = baselines.evaluate_draws("naive", make(family), count=2, episodes=3)
    assert bounded.gap is None and bounded.as_dict()["gap_at_most"] > 0
    assert "gap at most" in repr(bounded)


def test_the_command_shows_progress_on_a_long_evaluation(irp, monkeypatch, short_estimates):
    DISTRICTS.save("fleet.json")
    arguments = "evaluate", "fleet.json", "--policy", "naive", "--precision", 0.05
    monkeypatch.setattr("irp_cli.output._PATIENCE_SECONDS", 1000)
    assert irp(*arguments).err == ""
    monkeypatch.setattr("irp_cli.output._PATIENCE_SECONDS", 0)
    printed = irp(*arguments, "--plot", "map.png")
    assert "Simulating the policy" in printed.err and "Regret by district" in printed.out
