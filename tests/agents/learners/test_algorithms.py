import numpy as np
import pytest

import agents
from agents.learners.algorithms import make_learner, resolve_settings
from irp_gym import InputError, load_instance, make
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
    "algo", ["afterstate", "q-learning", pytest.param("ppo", marks=pytest.mark.slow)]
)
def test_an_agent_never_reads_the_instances_probabilities(algo):
    """Given the same experience, a learner that was handed another instance ends the same."""
    tour = load_instance("scarce-5")
    always_empty = {"values": [0], "probabilities": [1]}
    decoy = tour.replace(customers=[c.replace(level=always_empty) for c in tour.customers])
    env, answers = make(tour), []
    for told in (tour, decoy):
        settings = resolve_settings(algo, tour, {"n_envs": 8})
        learner = make_learner(algo, tour, env.unwrapped.model.options, settings, 0)
        learner.view = make(told, **learner.options).unwrapped.model
        ticks = iter(np.linspace(0, 1, 200))
        learner.learn(lambda steps, ticks=ticks: next(ticks))
        seen = np.random.default_rng(0).random((200, 3), np.float32)
        answers.append(learner.act(seen, True))
    assert np.array_equal(*answers)


@pytest.mark.parametrize(
    ("instance", "algo"),
    [("refill-small", "sac"), ("random-tours", "q-learning"), ("fleet-25", "dqn")],
)
def test_an_algorithm_that_does_not_fit_says_what_to_use(instance, algo):
    with pytest.raises(InputError, match="se ppo"):
        agents.train(instance, algo)
