import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from irp_gym import make
from tests.support.tours import VARIANTS, random_tour

SEEDS = st.integers(0, 10**6)


@pytest.mark.usefixtures("short_check")
@pytest.mark.slow
@given(SEEDS, st.sampled_from(VARIANTS))
def test_no_policy_beats_the_optimum_and_regrets_add_up(seed, variant):
    env = make(random_tour(seed), **variant)
    weights = np.random.default_rng(seed).uniform(0, 1000, env.observation_space.shape)
    report = baselines.evaluate(lambda obs: int(obs @ weights) % env.action_space.n, env)
    assert report.exact
    assert report.cost >= report.optimal_cost - 1e-9
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-8)
