import pytest
from gymnasium.wrappers import TimeLimit

import baselines
from irp_gym import make


@pytest.mark.slow
def test_two_phase_is_evaluated_exactly_unless_it_keeps_a_plan():
    env = make("campbell-single")
    report = baselines.evaluate("two-phase", env)
    assert report.exact
    assert report.gap < 0.05
    keeping = baselines.make_policy("two-phase", env, every=3)
    assert keeping.has_memory
    assert baselines.simulate(keeping, TimeLimit(env, 60), episodes=2).cost < 35
