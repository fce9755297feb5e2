import math

import numpy as np
import pytest

from baselines.cyclic.papers import CUSTOMERS


def test_the_best_level_minimises_the_cost():
    for customer in CUSTOMERS.values():
        best = customer.best_level()
        assert customer.cost(best) < min(customer.cost(best - 0.1), customer.cost(best + 0.1))


@pytest.mark.parametrize("variance", [100, 1e-6, 0])
def test_steady_usage_neither_overflows_nor_overfills(variance):
    steady = CUSTOMERS["1"].replace(variance=variance)
    assert steady.best_level(within_tank=False) == pytest.approx(1150, abs=1)
    assert steady.best_level() == 1000
    assert steady.cost(1000) == math.inf


def test_first_passage_times_against_simulated_paths():
    steps = np.random.default_rng(0).normal(330 * 0.005, (87025 * 0.005) ** 0.5, (2000, 3000))
    times = ((steps.cumsum(axis=1) >= 824).argmax(axis=1) + 1) * 0.005
    passage = CUSTOMERS["1"].passage_law(974)
    assert (times.mean(), times.std()) == pytest.approx((passage.mean(), passage.std()), rel=0.06)
