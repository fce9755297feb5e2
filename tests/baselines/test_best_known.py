"""The stored bounds and best policies of the built-in instances whose optimum is unknown."""

import json

import numpy as np
import pytest
from scipy import stats

from baselines import evaluate, lower_bound
from baselines.best_known import FILE, BestKnown, best_known
from baselines.results.differences import Episodes, Reading
from irp_gym import load_instance, make

CASES = json.loads(FILE.read_text("utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_each_entry_is_for_its_instance_as_it_is_now(name):
    best = best_known(load_instance(name))
    assert best.policy and 0 < best.lower_bound < best.cost.low < best.cost.high


def test_a_changed_instance_has_none():
    assert best_known(load_instance("fleet-25", discount=0.9)) is None


@pytest.mark.slow
def test_a_stored_bound_is_the_one_that_the_search_finds():
    assert lower_bound(make("fleet-25")).cost == pytest.approx(
        CASES["fleet-25"]["lower_bound"], rel=2e-3
    )


@pytest.mark.slow
@pytest.mark.usefixtures("short_check")
def test_a_report_is_compared_on_the_same_episodes():
    env, stored = make("fleet-25"), CASES["fleet-25"]
    same, other = (evaluate("naive", env, episodes=20, seed=seed, bound=True) for seed in (0, 1))
    assert (same.lower_bound, same.best_known_cost) == (stored["lower_bound"], stored["cost"])
    assert same.above_best_known == pytest.approx(same.cost / stored["cost"] - 1)
    low, high = same.above_best_known_interval
    assert 0 < low < other.above_best_known < high
    assert "on the same episodes" in same.reasons["best_known_cost"]
    assert "on other episodes" in other.reasons["best_known_cost"]
    assert ["best known", stored["cost"]] in same.tables()[0].rows


def estimate(samples, seed):
    interval = stats.t.interval(0.95, len(samples) - 1, samples.mean(), stats.sem(samples))
    return Reading(samples.mean(), *interval), Episodes(seed, len(samples), samples.tolist())


@pytest.mark.parametrize(("ours", "theirs"), [(5, 5), (10, 40), (40, 10), (5, 100)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_interval_covers_the_true_excess_and_is_narrower_for_shared_luck(ours, theirs, seed):
    rng, covered, margins = np.random.default_rng(7), [], []
    for _ in range(300):
        luck, noise = rng.normal(size=(2, 2, 100))
        best = BestKnown(50, "best", *estimate((100 + 4 * luck[0] + noise[0])[:ours], 0))
        excess = best.excess_of(*estimate((130 + 5 * luck[seed] + noise[1])[:theirs], seed))
        covered.append(excess.low < 0.3 < excess.high)
        margins.append(excess.margin)
    assert np.mean(covered) > 0.92
    unpaired = stats.t.ppf(0.975, min(ours, theirs) - 1) * np.sqrt(28.7 / ours + 26 / theirs) / 100
    assert (np.mean(margins) < 0.85 * unpaired) == (seed == 0 and ours + theirs < 100)
