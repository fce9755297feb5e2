import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import baselines
from baselines.refill import Renewal
from irp_gym import RefillInstance, load_instance, make
from tests.support.refills import random_refill

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 8), st.booleans())
def test_the_renewal_formula_equals_the_evaluator(seed, days, gauge):
    env = make(tank := random_refill(seed), gauge=gauge)
    report = baselines.evaluate(baselines.make_policy("d-day", env, days=days), env)
    assert report.exact
    assert Renewal(tank).total_cost(days) == pytest.approx(report.cost, abs=1e-9)


def test_a_fair_coin_of_usage_has_negative_binomial_stockouts():
    coin = {"values": [0, 1], "probabilities": [0.5, 0.5]}
    tank = RefillInstance(days=9, capacity=2, visit_cost=1, emergency_cost=4, usage=coin)
    days = np.arange(1, 20)
    assert Renewal(tank).stockout_probabilities[:19] == pytest.approx(
        stats.nbinom.pmf(days - 3, 3, 0.5)
    )


def test_on_a_long_horizon_equation_9_is_exact_and_beta_is_the_daily_cost():
    renewal = Renewal(load_instance("refill-small").replace(days=4000))
    for first in (2, 5, 12):
        approximate = renewal.incremental_cost(first, exact=False)
        assert renewal.incremental_cost(first) == pytest.approx(approximate, abs=1e-3)
    assert renewal.total_cost(9) / 4000 == pytest.approx(renewal.daily_cost(9), rel=2e-3)
