import numpy as np
import pytest

import baselines
from baselines.refill import Renewal
from irp_gym import make
from tests.support import agrees


@pytest.mark.slow
def test_the_d_day_rule_counts_for_itself_under_the_gauge():
    blind, gauged = (make("refill-small", gauge=gauge) for gauge in (False, True))
    runs = [
        baselines.simulate(baselines.make_policy("d-day", e), e, episodes=200)
        for e in (blind, gauged)
    ]
    assert np.array_equal(runs[0].samples, runs[1].samples)
    assert agrees(
        runs[0], Renewal("refill-small").total_cost(Renewal("refill-small").best_interval)
    )
