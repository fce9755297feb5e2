"""The agents, where a tank can run dry before the vehicle comes."""

import numpy as np
import pytest

import agents
from agents.learners.usage_record import UsageRecord
from irp_gym import FleetGenerator, make, make_vec
from irp_gym.many_tanks.waiting import WaitingCosts

NAME = "fleet-within-the-day"

pytestmark = pytest.mark.usefixtures("few_draws", "short_estimates", "no_bound")


def test_a_record_of_usage_comes_to_price_the_waiting_as_the_instance_does():
    envs, model = make_vec(NAME, 2000), make(NAME).unwrapped.model
    record, day = UsageRecord(model), (np.zeros((1, 3), int), np.array([[3.0, 5.0, 9.0]]), 0)
    assert not record.waiting.expected(*day).any()
    observations, _ = envs.reset(seed=0)
    usage = envs.step(np.zeros((2000, 3), int))[-1]["usage"]
    assert record.add(model.states_of(observations), usage)
    assert record.waiting.expected(*day) == pytest.approx(model.waiting.expected(*day), rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "steps"), [("fleet-actor", 60_000), ("afterstate", 40_000)])
def test_an_agent_learns_the_waiting_from_experience_and_beats_the_naive_rule(
    algo, steps, monkeypatch
):
    estimates, estimate = [], WaitingCosts.with_record
    monkeypatch.setattr(
        WaitingCosts, "with_record", lambda *given: estimates.append(1) or estimate(*given)
    )
    run = agents.train(NAME, algo, steps=steps, out=algo)
    assert run.record.report["exact"] and run.record.report["score"] > 0.2
    assert len(estimates) > 3
    observations = np.random.default_rng(0).random((50, *run.learner.view.observation_shape), "f")
    assert (agents.load(algo).predict(observations)[0] == run.predict(observations)[0]).all()


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "afterstate", "fleet-net", "fleet-actor"])
def test_an_agent_trains_on_a_fleet_that_is_routed_by_search(algo):
    fleet = FleetGenerator(customers=9, discount=0.5).draw(0).replace(day_length=200)
    report = agents.train(fleet, algo, steps=60).record.report
    assert report["routed_by"] == "search" and report["costs"]["waiting"] >= 0
