"""The weighted sample of states."""

import numpy as np
import pytest

from baselines.evaluation.checks.sampling import StateSample


def test_states_are_sampled_in_proportion_to_their_visits():
    rng, sample = np.random.default_rng(0), StateSample(100)
    weights = rng.random(60_000) / 60_000
    weights[[5, 30_000, 59_990]] = 0.3, 0.02, 0.18
    for rows in np.split(np.arange(60_000), 60):
        sample.add(rows[:, None], weights[rows])
    times = np.bincount(sample.states()[0][:, 0], minlength=60_000)
    assert times[[5, 30_000, 59_990]] == pytest.approx([30, 2, 18], abs=1)
