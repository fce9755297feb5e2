"""PPO's networks and settings for one tour, a long refill and a large fleet."""

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
import baselines
from agents.learners.agent import Agent
from agents.learners.algorithms import make_learner, resolve_settings
from agents.learners.isolation import isolated
from agents.learners.rollout import fit_rollout
from irp_gym import FleetGenerator, InputError, TourGenerator, load_instance, make

pytestmark = pytest.mark.usefixtures("few_draws", "short_estimates")

LARGE_FLEET = FleetGenerator(customers=10, district_sizes=2, levels=6).draw(0)


def untrained(source, algo="ppo", **options):
    source = load_instance(source)
    options = make(source, **options).unwrapped.model.options
    with isolated():
        learner = make_learner(algo, source, options, resolve_settings(algo, source), 0)
    return Agent(learner, options)


def some_states(model):
    rng = np.random.default_rng(0)
    stops = rng.integers(model.horizon, size=300)
    levels = rng.integers(model.capacities[stops] + 1) * model.gauge
    return np.column_stack([stops, rng.integers(model.full + 1, size=300), levels])


@pytest.mark.parametrize(
    ("source", "given", "network"),
    [
        ("scarce-5", {}, "offers"),
        ("scarce-5", {"layers": [8], "actions": "discrete"}, "offers"),
        ("scarce-5", {"network": "plain"}, "plain"),
        ("scarce-5", {"actions": "continuous"}, "plain"),
        ("scarce-5", {"tour": {"log_std_init": -1.0}}, "plain"),
        ("random-tours", {}, "plain"),
        ("fleet-6", {}, "plain"),
        ("fleet-25", {}, "customers"),
        ("fleet-25", {"actions": "discrete"}, "plain"),
        (FleetGenerator(customers=(3, 9)), {}, "customers"),
    ],
)
def test_the_default_network_gives_way_to_settings_that_need_another(source, given, network):
    assert resolve_settings("ppo", load_instance(source), given)["network"] == network


def test_a_users_table_for_a_special_case_holds_in_that_case_alone():
    given = {"n_envs": 16, "large-fleet": {"n_envs": 32}}
    assert resolve_settings("ppo", load_instance("fleet-25"), given)["n_envs"] == 32
    assert resolve_settings("ppo", load_instance("fleet-6"), given)["n_envs"] == 16


@pytest.mark.parametrize(
    ("source", "network"),
    [("random-tours", "offers"), (LARGE_FLEET, "offers"), ("fleet-5", "customers")],
)
def test_a_network_refuses_a_problem_that_it_is_not_for(source, network):
    with pytest.raises(InputError, match=f'the network "{network}" is for'):
        agents.train(source, steps=1, settings={"network": network})


@pytest.mark.parametrize("options", [{}, {"gauge": False}, {"pump_back": True}])
@pytest.mark.parametrize("algo", ["ppo", "maskable-ppo"])
def test_the_offers_with_a_chance_are_the_models_distinct_ones(algo, options):
    tour = load_instance("scarce-5")
    first, *others = tour.customers
    agent = untrained(
        tour.replace(customers=[first.replace(minimum_delivery=4), *others]), algo, **options
    )
    states = some_states(agent.model)
    chances = agent.chances(observations := agent.model.observe(states), deterministic=False)
    assert np.array_equal(chances.probabilities > 0, agent.model.masks(states))
    assert np.array_equal(agent(observations), chances.probabilities.argmax(axis=1))


def test_on_a_fine_grid_the_offers_are_few_and_still_reach_both_ends():
    agent = untrained(load_instance("scarce-5").replace(unit=0.1), pump_back=True)
    model, states = agent.model, some_states(agent.model)
    actions, probabilities = agent.chances(model.observe(states), deterministic=False)
    assert actions.shape[1] <= 129 < model.action_space.n
    offers = np.ma.array(actions + model.lowest, mask=probabilities == 0)
    least, most = model.offer_range(states)
    assert (offers.min(axis=1) <= least[:, 0]).all()
    assert (offers.max(axis=1) >= most[:, 0]).all()


@pytest.mark.slow
def test_ppo_keeps_a_small_share_for_a_cheap_first_stop_and_plain_ppo_loads_it(tmp_path):
    run = agents.train("scarce-5", steps=300_000, out=tmp_path)
    assert run.record.report["gap"] < 0.01  # To leave nothing there costs 1.3%.
    report = baselines.evaluate(PPO.load(tmp_path / "model.zip"), run.make_env())
    assert report.cost == pytest.approx(run.record.report["cost"])


def test_a_long_tour_has_a_table_of_limited_size():
    tour = TourGenerator(stops=400).draw(0)
    weights = untrained(tour).learner.model.policy.parameters()
    assert sum(map(torch.numel, weights)) < 500_000


def test_a_long_refill_keeps_short_rollouts_and_tells_the_days_since_a_fill_apart():
    settings = resolve_settings("ppo", load_instance("jaillet"))
    fit_rollout(settings, make("jaillet").unwrapped, np.inf)
    assert (settings["n_envs"], settings["n_steps"]) == (256, 32)
    agent = untrained("jaillet", gauge=False)
    observations = torch.tensor(agent.model.observe(np.array([[100, 20], [100, 21], [900, 20]])))
    today, tomorrow, years_later = agent.learner.model.policy.features_extractor(observations)
    assert torch.equal(today, years_later)
    assert (tomorrow - today).max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_an_agent_that_trained_on_visits_fills_in_any_form_of_action(actions):
    visitor, agent = (
        untrained(LARGE_FLEET, actions="visits"),
        untrained(LARGE_FLEET, actions=actions),
    )
    for each in (visitor, agent):
        each.learner.model.policy.mlp_extractor.last.bias.data[0] = 1 / 3  # Logits about 0.
    states = np.random.default_rng(0).integers(7, size=(40, 10))
    visits = visitor.offers(states)
    assert 0 < visits.mean() < 1
    assert np.array_equal(agent.offers(states), visits * agent.model.largest)


@pytest.mark.slow
def test_ppo_beats_the_naive_rule_on_a_large_fleet():
    run = agents.train(LARGE_FLEET, steps=100_000, actions="visits")
    assert run.record.report["score"] > 0.2
