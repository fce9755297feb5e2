"""The interval on made-up samples, whose true mean is known."""

import numpy as np
import pytest

from baselines import Estimate
from baselines.evaluation.estimates.interval import Samples, interval_of


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for low, high, *_ in intervals])


def test_it_leans_towards_rare_dear_episodes():
    studies = np.random.default_rng(0).poisson(0.4, (1500, 10)) + 0.0
    assert coverage((Estimate(each, {}, 0).interval for each in studies), 0.4) < 0.92
    assert coverage((interval_of(Samples(each, each, each)) for each in studies), 0.4) > 0.96


@pytest.mark.parametrize("bias", [0, 0.5, -3])
def test_it_covers_a_bias_that_halves_as_the_episodes_double(bias):
    early, late = np.random.default_rng(0).normal(0, 1, (2, 500, 10))
    studies = zip(bias + (early + late) / 2, 2 * bias + early, strict=True)
    found = [interval_of(Samples(cost, halfway, cost)) for cost, halfway in studies]
    assert coverage(found, 0) > 0.94
    if bias != 0.5:
        assert np.mean([each.clear_bias > 0 for each in found]) == pytest.approx(
            float(bias != 0), abs=0.03
        )


@pytest.mark.parametrize("truth", [0, 5])
def test_it_covers_the_figure_of_either_start(truth):
    studies = np.random.default_rng(0).normal([[0], [5]], 1, (500, 2, 10))
    found = [interval_of(Samples(a, a, a), Samples(*[b[:5]] * 3)) for a, b in studies]
    assert coverage(found, truth) > 0.94
