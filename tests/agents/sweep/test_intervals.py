import numpy as np
import pytest
from scipy import stats

from agents.sweep import cells
from agents.sweep.intervals import Figure, Reading, difference, over_seeds, reading
from agents.sweep.results import Result


def exact(values):
    return [Reading(value, value, value) for value in values]


def estimated(samples, seed=0):
    interval = tuple(stats.ttest_1samp(samples, 0).confidence_interval())
    noise = {"interval": interval, "episodes": len(samples), "samples": samples[:100].tolist()}
    blank = {"method": "m", "case": "c", "budget": {}, "instance_digest": ""}
    return Result(**blank, **noise, seed=seed, cost=samples.mean(), exact=False)


def coverage(figures, truth):
    return np.mean([figure.low <= truth <= figure.high for figure in figures])


@pytest.mark.parametrize("count", [6, 8, 9, 12, 30])
def test_the_interval_is_that_of_scipys_test_for_a_median(count):
    values = np.random.default_rng(count).lognormal(size=count)
    ends = stats.quantile_test(values).confidence_interval()
    assert over_seeds(exact(values)) == (np.median(values), *ends, False)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_few_seeds_give_only_their_range_and_it_holds_as_often_as_the_note_says(count):
    studies = np.random.default_rng(0).lognormal(size=(600, count))
    figures = [over_seeds(exact(study)) for study in studies]
    assert figures[0] == (np.median(studies[0]), studies[0].min(), studies[0].max(), True)
    assert coverage(figures, 1) == pytest.approx(1 - 2 ** (1 - count), abs=0.05)


def test_the_episodes_noise_is_counted():
    """Most seeds are near 0, and a few are far above, so noise lifts the estimates' median."""
    rng = np.random.default_rng(0)
    truths = 10.0 * (rng.random((300, 40)) < 0.3)
    noisy = truths + rng.normal(size=truths.shape)
    figures = [over_seeds([Reading(x, x - 1.96, x + 1.96) for x in study]) for study in noisy]
    assert coverage(figures, 0) >= 0.95
    assert coverage([over_seeds(exact(study)) for study in noisy], 0) < 0.8


def test_one_policys_seeds_are_pooled():
    noisy = np.random.default_rng(0).normal(size=(1000, 4))
    figures = [over_seeds([Reading(x, x - 1.96, x + 1.96) for x in s], True) for s in noisy]
    assert figures[0].high - figures[0].low == pytest.approx(1.96)
    assert coverage(figures, 0) == pytest.approx(0.95, abs=0.02)
    assert over_seeds(exact([1, 2]), one_policy=True).is_range


def test_a_difference_on_the_same_episodes_is_the_paired_t_interval():
    luck, first, second = np.random.default_rng(0).normal(size=(3, 12))
    first, second = 10 * luck + first + 3, 10 * luck + second
    paired = difference(estimated(first), estimated(second), "cost")
    assert paired[1:] == pytest.approx(tuple(stats.ttest_rel(first, second).confidence_interval()))
    unpaired = difference(estimated(first), estimated(second, seed=1), "cost")
    assert unpaired.margin > 5 * paired.margin


@pytest.mark.slow
def test_a_difference_between_unequal_numbers_of_episodes_covers():
    luck, first, second = np.random.default_rng(0).normal(size=(3, 300, 150))
    pairs = zip(3 * luck + first, 3 * luck + second, strict=True)
    found = [difference(estimated(a[:20]), estimated(b), "cost") for a, b in pairs]
    assert 0.92 <= coverage(found, 0) <= 0.99


def test_an_older_result_gets_its_gaps_interval_from_its_costs():
    figures = {"cost": 120, "optimal_cost": 110, "gap": 0.5, "interval": (118, 124)}
    run = Result(method="m", case="c", seed=0, budget={}, instance_digest="", **figures)
    assert run.format == 1
    assert reading(run, "gap") == pytest.approx((0.5, 0.4, 0.7))


def test_figures_are_rounded_to_the_digits_that_mean_something():
    assert cells.percent(Figure(2.326221, 2.326221, 2.326221)) == "233%"
    assert cells.percent(Figure(0.00548, 0.00401, 0.00643, True)) == "0.548% (0.401 to 0.643)"
    assert cells.percent(Figure(1e-12, -1e-12, 2e-12)) == "0.000%"
    assert cells.percent(Figure(0.76153, 0.76121, 0.76185)) == "76.15% [76.12, 76.19]"
    assert cells.money(Figure(1988.3251, 1966.21, 2010.44), "≈") == "≈1,988 [1,966, 2,010]"
    assert (cells.money(139230.06), cells.money(0.0123456)) == ("139,230", "0.012346")


def test_what_an_interval_allows_for_bias_does_not_cancel_between_paired_runs():
    samples = np.random.default_rng(0).normal(0, 1, 20)
    plain, other = estimated(samples), estimated(samples + 1)
    leaning = plain.replace(interval=(plain.interval[0], plain.interval[1] + 3))
    assert difference(plain, other, "cost").margin == pytest.approx(0, abs=1e-6)
    assert difference(leaning, other, "cost").margin == pytest.approx(3)
