import numpy as np
import pytest

import agents
import baselines
from agents.learners.agent import Agent
from agents.learners.algorithms import make_learner, resolve_settings
from agents.learners.isolation import isolated
from irp_gym import DispatchGenerator, FleetGenerator, InputError, make

pytestmark = pytest.mark.usefixtures("few_draws", "short_estimates")

FAMILY = FleetGenerator(customers=(7, 12), customers_per_vehicle=4, discount=0.5)
SMALL = FleetGenerator(customers=3, levels=4).draw(0)
EVERY_STATE = np.indices((5, 5, 5)).reshape(3, -1).T


def briefly_trained(source, **options):
    """An agent after a few updates, with none of `train`'s evaluations."""
    options = make(source, features="customers", **options).unwrapped.model.options
    settings = resolve_settings("fleet-actor", source, {"n_envs": 4})
    with isolated():
        learner = make_learner("fleet-actor", source, options, settings, 0)
        ticks = iter(np.linspace(0, 1, 12))
        learner.learn(lambda steps: next(ticks))
    return Agent(learner, options)


@pytest.mark.slow
def test_it_learns_to_bring_neighbours_into_step():
    village = FleetGenerator(customers=4, district_sizes=4, levels=6, utilisation=0.35).draw(0)
    run = agents.train(village, "fleet-actor", steps=70_000, settings={"n_envs": 16})
    one_by_one = baselines.make_policy("adp", env := make(village), separable=True)
    assert run.record.report["exact"]
    assert run.record.report["gap"] < 0.05 < 0.12 < baselines.evaluate(one_by_one, env).gap


@pytest.mark.slow
def test_it_learns_a_dispatch_and_serves_other_dispatches_but_no_fleet():
    family = DispatchGenerator(customers=3, district_sizes=3, levels=6, utilisation=0.3)
    run = agents.train(family.draw(0), "fleet-actor", steps=50_000, settings={"n_envs": 12})
    assert run.record.report["gap"] < 0.1 < baselines.evaluate("d-day", run.make_env()).gap
    other = make(family.replace(customers=7).draw(1))
    assert other.action_space.contains(run.for_env(other)(other.reset(seed=0)[0]))
    with pytest.raises(InputError, match="the problem dispatch"):
        run.for_env(make(SMALL))


@pytest.mark.slow
@pytest.mark.parametrize("actions", ["discrete", "continuous", "visits"])
def test_a_run_repeats_for_its_seed_and_loads_and_resumes(actions, tmp_path, lively_actors):
    given = {"steps": 400, "actions": actions, "settings": {"n_envs": 4}}
    run = agents.train(SMALL, "fleet-actor", out=tmp_path / "run", **given)
    if actions == "discrete":
        assert agents.train(SMALL, "fleet-actor", **given).record.report == run.record.report
    loaded, observations = agents.load(tmp_path / "run"), run.model.observe(EVERY_STATE)
    assert np.array_equal(loaded(observations), run(observations))
    assert np.array_equal(loaded.for_env(run.make_env())(observations), run(observations))
    assert len(np.unique(run(observations), axis=0)) > 1
    assert agents.resume(tmp_path / "run", steps=600).record.steps >= 600


@pytest.mark.slow
def test_it_follows_a_generator_from_fleet_to_fleet_and_runs_on_larger_ones(lively_actors):
    agent = briefly_trained(FAMILY)
    policy, sizes = agent.for_env(env := agent.make_env()), set()
    for seed in range(4):
        observation, _ = env.reset(seed=seed)
        alone = make(env.unwrapped.model.instance)  # Its features are the basic ones.
        action, expected = policy(observation), agent.for_env(alone)(alone.reset()[0])
        assert env.action_space.contains(action)
        assert action.any()
        assert action.tolist() == [*expected, *[0] * (12 - len(expected))]
        sizes.add(len(expected))
    assert len(sizes) > 1
    large = make(FAMILY.replace(customers=250).draw(0))
    assert large.action_space.contains(agent.for_env(large)(large.reset()[0]))
    with pytest.raises(InputError, match="for_env"):
        agent(observation)


@pytest.mark.slow
def test_it_refuses_an_environment_that_it_cannot_serve():
    agent = briefly_trained(SMALL)
    with pytest.raises(InputError, match="does not fit"):
        agent.for_env(make("scarce-5"))
    with pytest.raises(InputError, match="option actions"):
        agent.for_env(make(SMALL, actions="visits", features="customers"))
    assert briefly_trained(SMALL, actions="visits").for_env(make(SMALL)).model.instance == SMALL


@pytest.mark.parametrize(
    ("source", "arguments", "cause"),
    [
        ("scarce-5", {}, "is for fleets"),
        ("random-tours", {}, "is for fleets"),
        (SMALL, {"features": "basic"}, 'needs features="customers"'),
        (SMALL, {"settings": {"actions": "continuous"}}, "trains on"),
        (SMALL, {"settings": {"trials": 2}}, "3 or more"),
        (SMALL, {"settings": {"n_envs": 500_000}}, "over the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, arguments, cause):
    with pytest.raises(InputError, match=cause):
        agents.train(source, "fleet-actor", steps=1, **arguments)
