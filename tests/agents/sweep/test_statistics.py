import numpy as np
import pytest
from scipy import stats

from agents.sweep.statistics import interquartile_mean


def test_the_interquartile_mean():
    values = np.random.default_rng(0).normal(size=(3, 20))
    summary = interquartile_mean(values.tolist())
    assert summary.value == pytest.approx(stats.trim_mean(values.ravel(), 0.25))
    theirs = stats.bootstrap(
        values,
        lambda *groups: stats.trim_mean(np.concatenate(groups), 0.25),
        method="percentile",
        n_resamples=1000,
        random_state=0,
    )
    assert summary.interval == pytest.approx(tuple(theirs.confidence_interval), abs=0.05)
    assert interquartile_mean([[1], [2]]).interval is None
