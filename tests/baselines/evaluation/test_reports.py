"""The figures of a report, and when it is an estimate."""

import numpy as np
import pytest

import baselines
from baselines import evaluate
from irp_gym import load_instance, make
from tests.baselines.evaluation.support import FILL_ALL, OPTIMUM


def test_gap_score_and_regret_of_fill_all(env):
    report = evaluate(lambda obs: 12, env)
    assert report.gap == pytest.approx((FILL_ALL - OPTIMUM) / (OPTIMUM - 283.266667))
    assert report.score == 0
    assert report.regret.by("stop") == pytest.approx({1: FILL_ALL - OPTIMUM, 2: 0, 3: 0}, abs=1e-5)
    assert report.regret.worst(1).rows[0][:4] == [1, 1400, 0, 800]
    assert (evaluate("optimal", env).gap, evaluate("optimal", env).score) == (0, 1)


def test_a_figure_without_a_denominator_is_none_with_a_reason():
    report = evaluate("fill-all", make("berman-larson"))
    assert report.score is None
    assert "already optimal" in report.reasons["score"]
    tour = load_instance("tour-dump-a")
    rich = tour.replace(dump_sites=[tour.dump_sites[0].replace(visit_cost=9000)])
    report = evaluate("fill-all", make(rich))
    assert report.gap is None
    assert "zero or less" in report.reasons["gap"]


@pytest.mark.slow
def test_chunks_and_summed_regret_change_nothing(monkeypatch):
    for gauge in (True, False):
        env = make("scarce-5", gauge=gauge)
        whole = evaluate("random", env)
        with monkeypatch.context() as patch:
            patch.setattr("baselines.evaluation.policies.state_policy._CHUNK_CELLS", 1)
            patch.setattr("baselines.tour.evaluator._CHUNK_CELLS", 1)
            patch.setattr("baselines.tour.evaluator.MAX_REGRET_ROWS", 1)
            parts = evaluate("random", env)
        assert parts.costs == pytest.approx(whole.costs)
        assert parts.regret.by("stop") == pytest.approx(whole.regret.by("stop"))


def test_too_many_states_give_an_estimate_that_says_so(env, monkeypatch):
    monkeypatch.setattr("baselines.tour.evaluator.MAX_STATES", 10)
    report = evaluate("fill-all", env, episodes=1000)
    assert not report.exact
    assert "over the limit" in report.reasons["cost"]
    assert report.interval[0] < FILL_ALL < report.interval[1]


def test_draws_from_a_generator():
    family = load_instance("random-tours")
    mean = baselines.evaluate_draws("expected-emptiness", make(family), count=2, seed=4)
    gaps = [evaluate("expected-emptiness", make(family.draw(seed))).gap for seed in (4, 5)]
    assert mean.gap == pytest.approx(np.mean(gaps))


@pytest.mark.parametrize("action", [13, -1, float("nan"), 2.5, None])
def test_an_illegal_action_is_an_error(env, action):
    with pytest.raises(ValueError, match="action space"):
        evaluate(lambda obs: action, env)
