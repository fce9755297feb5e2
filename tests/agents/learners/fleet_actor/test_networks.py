"""The parts of fleet-actor, before any training."""

from collections import Counter

import numpy as np
import pytest
import torch

from agents.learners.fleet_actor.actor import Actor
from agents.learners.fleet_actor.amounts import Amount, give_way, offers_for
from agents.learners.fleet_actor.answers import Answers, DrawnAnswers
from agents.learners.fleet_actor.critic import Critic
from agents.learners.fleet_actor.experience import FleetExperience
from agents.learners.fleet_net.graph import Filters, FleetGraph, by_customer
from agents.learners.isolation import isolated
from agents.vec_env import native_vector
from irp_gym import FleetGenerator, make

FLEET = FleetGenerator(customers=20, vehicles=3, levels=(8, 30), holding_cost=0.1).draw(0)


@pytest.fixture(autouse=True)
def seeded():
    with isolated():
        torch.manual_seed(0)
        yield


def graph_and_levels(fleet, states=50):
    model = make(fleet, features="customers").unwrapped.model
    levels = np.random.default_rng(0).integers(0, model.capacities + 1, (states, model.slots))
    graph = FleetGraph(model.observe(model.start), model)
    return graph, by_customer(levels)


def decide(actor, graph, levels, answers=None):
    return actor(graph, actor.encoder(graph), levels, answers or Answers()).offers


def lively_actor():
    """An untrained actor whose visits vary with the state."""
    actor = Actor(14, 16, 2, chooses_amounts=True)
    actor.call.bias.data.zero_()
    actor.call.weight.data.normal_()
    actor.call.weight.data -= actor.call.weight.data.mean()
    return actor


def test_those_who_give_way_cut_their_group_to_whole_vehicles():
    group_of, vehicle = torch.randint(3, (12,)), 17
    offers = (torch.randint(18, (12, 2000)) * (torch.rand(12, 2000) < 0.6)).float()
    willing = torch.rand(12, 2000) < 0.5
    after = give_way(offers, willing, (group_of[:, None] == group_of).float(), vehicle)
    assert torch.equal(after[~willing], offers[~willing])
    assert ((after >= 0) & (after <= offers) & (after == after.round())).all()
    for group in range(3):
        load, spare = (each[group_of == group].sum(dim=0) for each in (offers, offers * willing))
        whole = load // vehicle * vehicle
        can_be_cut = (whole > 0) & (load - whole < spare)
        assert can_be_cut.sum() > 100
        assert torch.equal(after[group_of == group].sum(dim=0), whole.where(can_be_cut, load))


def test_a_rule_of_days_brings_the_stock_up_to_so_many_days_of_mean_usage():
    fleet = FLEET.replace(
        customers=[
            FLEET.customers[0].replace(
                capacity=20, initial_level=20, usage={"values": [3], "probabilities": [1]}
            )
        ]
    )
    graph, levels = graph_and_levels(fleet)[0], torch.tensor([[1.0, 7, 12]])
    visits = torch.ones(1, 3)
    offers = {rule: offers_for(graph, levels, visits, torch.full((1, 3), rule)) for rule in Amount}
    assert offers[Amount.FILL].tolist() == [[19, 13, 8]]
    assert offers[Amount.TWO_DAYS].tolist() == [[5, 0, 0]]
    assert offers[Amount.THREE_DAYS].tolist() == [[8, 2, 0]]
    assert offers[Amount.FIVE_DAYS].tolist() == [[14, 8, 3]]


def test_drawn_answers_come_as_often_as_their_log_probability_says():
    trials = 40_000
    answers, asked = DrawnAnswers(1, trials), torch.tensor([[1.0], [1], [0]]).repeat(1, trials)
    visits = answers.yes_or_no(torch.tensor([[1.0], [-0.5], [9]]).repeat(1, trials), asked)
    rules = answers.one_of(torch.randn(3, 3, 1).repeat(1, 1, trials), visits)
    actions = list(map(tuple, (visits * (rules + 1)).T.tolist()))
    stated = dict(zip(actions, answers.log_probability.exp().tolist(), strict=True))
    assert len(stated) == 4 * 4  # The third customer was not asked.
    for action, count in Counter(actions).items():
        assert count / trials == pytest.approx(stated[action], abs=0.01)


def test_the_first_trial_is_the_agents_own_action_and_every_trial_fits_the_tanks():
    actor, (graph, levels) = lively_actor(), graph_and_levels(FLEET)
    own, tried = decide(actor, graph, levels), decide(actor, graph, levels, DrawnAnswers(50, 4))
    assert torch.equal(tried[:, :50], own)
    assert not torch.equal(tried[:, 50:100], own)
    assert ((tried >= 0) & (tried <= graph.room(levels).repeat(1, 4))).all()


def test_a_large_fleets_messages_are_those_of_the_full_matrix(monkeypatch):
    graph, _ = graph_and_levels(FLEET)
    weights = torch.randn(*graph.neighbours.shape, 5)
    dense = Filters(graph, weights)
    monkeypatch.setattr("agents.learners.fleet_net.graph._MAX_DENSE", 0)
    for messages in (torch.randn(5, 20, 7), torch.randn(20, 7)):
        assert torch.allclose(Filters(graph, weights)(messages), dense(messages), atol=1e-5)


def test_the_customers_order_and_the_currency_change_nothing():
    order, rates = torch.randperm(20), ("stockout_cost", "shortage_cost", "holding_cost")
    customers = [
        each.replace(**{rate: 128 * getattr(each, rate) for rate in rates})
        for each in (FLEET.customers[at] for at in order)
    ]
    other, _ = graph_and_levels(FLEET.replace(customers=customers, cost_per_distance=128))
    actor, critic, (graph, levels) = lively_actor(), Critic(14, 16), graph_and_levels(FLEET)
    visits = decide(actor, graph, levels) > 0
    assert 0.05 < visits.float().mean() < 0.95
    assert torch.equal(decide(actor, other, levels[order]) > 0, visits[order])
    later = critic(graph)(levels).later
    assert torch.allclose(critic(other)(levels[order]).later, later, atol=1e-4)


def test_a_trial_is_what_a_step_does_and_the_tanks_shares_add_up_to_its_other_costs():
    fleet = FleetExperience(native_vector(FLEET, 30, features="customers"), seed=0)
    (twin := native_vector(FLEET, 30)).reset(seed=0)
    for _ in range(6):  # Few visits, so that tanks run dry, and then more than the fleet carries.
        offers = fleet.graph.room(fleet.levels) * (torch.rand(20, 30) < torch.linspace(0, 1, 30))
        levels, (stock, travel) = fleet.levels, fleet.try_out(offers)
        fleet.step(offers, stock)
        _, rewards, _, _, info = twin.step(offers.T.long().numpy())
        assert np.array_equal((stock - levels).T, info["delivered"])
        paid = (travel + fleet.yesterday.tank_costs.sum(dim=0)) * fleet.graph.mean_trip
        assert paid.numpy() == pytest.approx(-rewards, rel=1e-4)
    assert info["costs"]["stockout"].any()
