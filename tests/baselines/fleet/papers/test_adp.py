import pytest
from gymnasium.wrappers import TimeLimit

import baselines
from irp_gym import FleetGenerator, make


@pytest.mark.parametrize(
    "fleet",
    [
        "fleet-two-vehicles",
        pytest.param("campbell-pair", marks=pytest.mark.slow),
        pytest.param(FleetGenerator(customers=4, levels=7).draw(1), marks=pytest.mark.slow),
    ],
)
def test_approximate_dp_is_within_two_percent(fleet):
    report = baselines.evaluate("adp", make(fleet))
    assert report.exact
    assert 0 <= report.gap < 0.02


@pytest.mark.slow
def test_approximate_dp_clearly_beats_the_naive_rule_on_a_large_fleet():
    env = TimeLimit(make("fleet-25"), 40)
    adp, naive = (
        baselines.simulate(baselines.make_policy(n, env), env, episodes=6) for n in ("adp", "naive")
    )
    assert (adp - naive).interval[1] < 0
