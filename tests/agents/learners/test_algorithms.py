import pytest

import agents
from irp_gym import InputError
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "algo", "steps", "options"),
    [
        (TOUR, "q-learning", 500_000, {}),
        ("scarce-10", "afterstate", 50_000, {"pump_back": True}),
        ("tour-dump-b", "afterstate", 200_000, {"gauge": False}),
        ("fleet-two-vehicles", "afterstate", 200_000, {}),
    ],
)
def test_agents_come_close_to_the_optimum(instance, algo, steps, options):
    assert agents.train(instance, algo, steps=steps, **options).record.report["gap"] < 0.01


@pytest.mark.parametrize(
    ("instance", "algo"),
    [("refill-small", "sac"), ("random-tours", "q-learning"), ("fleet-25", "dqn")],
)
def test_an_algorithm_that_does_not_fit_says_what_to_use(instance, algo):
    with pytest.raises(InputError, match="se ppo"):
        agents.train(instance, algo)
