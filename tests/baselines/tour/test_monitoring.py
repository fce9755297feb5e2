import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.tour import monitoring_values
from irp_gym import make
from tests.support.tours import VARIANTS, literal_optimum, outcomes, random_tour

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize(
    "variant", [VARIANTS[0], *(pytest.param(each, marks=pytest.mark.slow) for each in VARIANTS[1:])]
)
@given(seed=SEEDS)
def test_monitoring_is_the_mean_over_known_levels(variant, seed):
    tour = random_tour(seed)
    table = monitoring_values(make(tour, **variant))
    savings = table.column("saving")
    assert np.diff(savings).max(initial=0) < 1e-8
    at = table.rows[0][0] - 1
    informed = sum(
        p
        * literal_optimum(
            tour.with_customer(at, level={"values": [y], "probabilities": [1]}), **variant
        )
        for y, p in outcomes(tour.customers[at])
    )
    assert savings[0] == pytest.approx(literal_optimum(tour, **variant) - informed, abs=1e-8)
