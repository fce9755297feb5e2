import pytest

import agents
import baselines
from irp_gym import InputError, make
from tests.agents.support import TOUR
from tests.support import agrees

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.mark.slow
def test_an_agents_stochastic_policy_is_evaluated_exactly():
    run = agents.train(TOUR, steps=1000)
    report = baselines.evaluate(run, run.make_env(), deterministic=False)
    assert report.exact
    assert report.cost != run.record.report["cost"]
    assert agrees(baselines.simulate(run, run.make_env(), deterministic=False), report.cost)


def test_a_run_refuses_an_environment_that_it_does_not_fit():
    run = agents.train(TOUR, steps=100)
    for env in (make("scarce-10"), make(TOUR, gauge=False), make(TOUR, pump_back=True)):
        with pytest.raises(InputError, match="does not fit"):
            baselines.evaluate(run, env)
    assert baselines.evaluate(run, make("berman-larson")).exact
