"""The days' weights, against sums that are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.evaluation.estimates.scattering import episode_generator
from baselines.evaluation.estimates.schedule import Schedule
from tests.support.stars import STEADY, star


def model_of(discount, cycle=1, capacity=100, usage=STEADY):
    objective = {"discount": discount} if discount else {"objective": "average"}
    tank = {"capacity": capacity, "usage": [usage] * cycle if cycle > 1 else usage}
    return star(2, [tank], **objective).unwrapped.model


@given(
    st.sampled_from([None, 0.995, 0.9999]), st.sampled_from([1, 7, 30, 364]), st.integers(0, 2000)
)
def test_each_day_of_the_cycle_has_the_weight_that_it_has_in_the_cost(discount, cycle, most_days):
    schedule = Schedule.within(model_of(discount, cycle), most_days)
    places = np.arange(cycle)
    wanted = discount**places / (1 - discount**cycle) if discount else np.full(cycle, 1 / cycle)
    for weights in schedule.weights[:2]:
        found = np.bincount(np.arange(schedule.days) % cycle, weights)
        assert found == pytest.approx(wanted, rel=1e-3 if schedule.is_whole else 1e-9)
        assert weights.min() >= 0 and not weights[: schedule.days_to_scatter].any()


@pytest.mark.parametrize("discount", [None, 0.999, 0.9999])
@pytest.mark.parametrize("period", [11, 37, 50])
def test_a_wave_of_visits_that_never_dies_out_is_weighed_rightly(discount, period):
    schedule = Schedule.within(model_of(discount))
    visits = np.arange(schedule.days) % period == period - 1
    exact = discount ** (period - 1) / (1 - discount**period) if discount else 1 / period
    assert schedule.days < 1300 and visits @ schedule.weights.cost == pytest.approx(exact, rel=1e-3)


def test_spells_replace_only_early_draws_and_use_up_to_two_more_tankfuls():
    schedule = Schedule.within(model_of(None, usage={"mean": 2, "std": 0.8}))
    extra = []
    for seed in range(40):
        plain, scattered = np.random.default_rng(seed), episode_generator(schedule, seed)
        draws = np.array([[plain.random(2), scattered.random(2)] for _ in range(schedule.days)])
        later = draws[schedule.days_to_scatter :]
        assert np.array_equal(later[:, 0], later[:, 1])
        usage = schedule.model.usage[0].sample(draws.ravel()).reshape(draws.shape)
        extra += ((usage[:, 1] - usage[:, 0]).sum(axis=0) / 100).tolist()
    assert 0.9 < min(extra) < 1.2 and 1.8 < max(extra) < 2.2
