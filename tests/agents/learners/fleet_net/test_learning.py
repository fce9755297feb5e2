import numpy as np
import pytest

import agents
import baselines
from agents.learners.fleet_actor.learner import FleetActor
from agents.learners.fleet_net.learner import FleetNet
from irp_gym import DispatchGenerator, FleetGenerator, InputError, make

pytestmark = pytest.mark.usefixtures("few_draws", "short_estimates", "short_check")

SMALL = FleetGenerator(customers=3, levels=4).draw(0)
EVERY_STATE = np.indices((5, 5, 5)).reshape(3, -1).T


def slow_neighbours():
    """Two tanks in one village, which last for four and for six weeks."""
    drawn = FleetGenerator(customers=2, district_sizes=2, levels=30, utilisation=0.1).draw(0)
    usages = [{"values": [0, 1, 2], "probabilities": p} for p in ([0.2, 0.6, 0.2], [0.4, 0.5, 0.1])]
    tanks = [each.replace(usage=usage) for each, usage in zip(drawn.customers, usages, strict=True)]
    return drawn.replace(customers=tanks, objective="average", discount=None)


@pytest.mark.slow
def test_it_learns_tanks_that_last_for_weeks():
    report = agents.train(fleet := slow_neighbours(), "fleet-net", steps=12_000).record.report
    assert report["exact"]
    assert report["gap"] < 0.03 < 0.2 < baselines.evaluate("naive", make(fleet)).gap


@pytest.mark.slow
def test_it_learns_what_waiting_costs():
    report = agents.train("fleet-within-the-day", "fleet-net", steps=8_000).record.report
    assert report["exact"] and report["score"] > 0.7


@pytest.mark.slow
def test_it_learns_a_dispatch_and_serves_other_dispatches_but_no_fleet():
    family = DispatchGenerator(customers=3, district_sizes=3, levels=6, utilisation=0.3)
    run = agents.train(family.draw(0), "fleet-net", steps=6_000)
    assert run.record.report["gap"] < 0.05 < baselines.evaluate("d-day", run.make_env()).gap
    other = make(family.replace(customers=7).draw(1))
    assert other.action_space.contains(run.for_env(other)(other.reset(seed=0)[0]))
    with pytest.raises(InputError, match="the problem dispatch"):
        run.for_env(make(SMALL))


@pytest.mark.slow
@pytest.mark.parametrize("actions", ["discrete", "continuous", "visits"])
def test_a_run_repeats_for_its_seed_and_loads_and_resumes(actions):
    given = {"steps": 300, "actions": actions, "settings": {"n_envs": 4}}
    run = agents.train(SMALL, "fleet-net", out="run", **given)
    if actions == "discrete":
        assert agents.train(SMALL, "fleet-net", **given).record.report == run.record.report
    loaded, observations = agents.load("run"), run.model.observe(EVERY_STATE)
    assert np.array_equal(loaded(observations), run(observations))
    assert np.array_equal(loaded.for_env(run.make_env())(observations), run(observations))
    assert len(np.unique(run(observations), axis=0)) > 1
    assert agents.resume("run", steps=500).record.steps >= 500


@pytest.mark.slow
def test_it_trains_on_a_generator_and_follows_it_from_fleet_to_fleet(no_bound):
    family = FleetGenerator(customers=(7, 12), customers_per_vehicle=4, discount=0.5)
    run = agents.train(family, "fleet-net", steps=200, settings={"n_envs": 4, "fleets": 2})
    policy, sizes = run.for_env(env := run.make_env()), set()
    for seed in range(4):
        observation, _ = env.reset(seed=seed)
        alone = make(env.unwrapped.model.instance)  # Its features are the basic ones.
        action, expected = policy(observation), run.for_env(alone)(alone.reset()[0])
        assert action.tolist() == [*expected, *[0] * (12 - len(expected))]
        env.step(action)
        sizes.add(len(expected))
    assert len(sizes) > 1
    with pytest.raises(InputError, match="for_env"):
        run(observation)


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "kind"), [({}, FleetNet), ({"trials": 4}, FleetActor)])
def test_a_program_that_sets_the_trials_of_fleet_net_gets_the_agent_that_has_them(settings, kind):
    agents.train(SMALL, "fleet-net", steps=30, settings=settings, out="run")
    assert type(agents.resume("run", steps=60).learner) is kind


@pytest.mark.parametrize(
    ("source", "arguments", "cause"),
    [
        ("scarce-5", {}, "is for fleets"),
        (SMALL, {"features": "basic"}, 'needs features="customers"'),
        (SMALL, {"settings": {"trace": 1.5}}, "trace may be at most 1,"),
        (SMALL, {"settings": {"effort": 1e12}}, "effort may be at most"),
        (SMALL, {"settings": {"width": 10**6}}, "width may be at most"),
        (SMALL, {"settings": {"n_envs": 900_000, "batch": 2}}, "over the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, arguments, cause):
    with pytest.raises(InputError, match=cause):
        agents.train(source, "fleet-net", steps=1, **arguments)
