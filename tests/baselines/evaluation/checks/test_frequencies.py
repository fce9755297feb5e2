"""The test of real actions against stated probabilities."""

import numpy as np

from baselines.evaluation.checks import frequencies
from baselines.policy import ActionDistribution


def test_the_frequency_test_raises_false_alarms_no_more_often_than_it_claims(monkeypatch):
    monkeypatch.setattr(frequencies, "FALSE_ALARM", 0.1)
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        stated = rng.dirichlet([0.3] * 4, size=50)
        offers = np.broadcast_to([[0], [1], [1], [3]], (50, 4, 1))
        taken = offers[0, (stated.cumsum(axis=1) < rng.random((50, 1))).sum(axis=1)]
        alarms += frequencies.is_refuted(
            frequencies.log_ratios(ActionDistribution(offers, stated), taken)
        )
    assert alarms <= 30
    impossible = frequencies.log_ratios(ActionDistribution(offers, stated), np.full((50, 1), 2))
    assert frequencies.is_refuted(impossible)
