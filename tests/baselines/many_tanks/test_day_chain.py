"""The methods for many tanks hold for any Markov chain of days, and not only for a cycle."""

import numpy as np
import pytest
from quantecon.markov import DiscreteDP

from baselines.fleet import METHODS
from baselines.fleet.exact.solver import FleetSolution
from baselines.fleet.planners.stretches import Customer
from baselines.many_tanks.chain import cost_of_rule
from baselines.many_tanks.process import Effects
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import all_indices
from irp_gym.instances.days import DayChain
from tests.support.cycles import with_random_cycles, with_usage
from tests.support.fleets import literal_problem, random_fleet


def under_weather(seed, cycle, customers=2):
    """A model whose days of usage stand for the types of a random chain, and the chain's matrix."""
    transitions = np.random.default_rng(seed).dirichlet([1, 1], 2)
    lengths = (2 * cycle, 2)[:customers]
    fleet = with_random_cycles(random_fleet(seed, customers, discount=0.9), seed, lengths)

    class Weather(FleetModel):
        day_chain = DayChain(cycle, transitions)

    matrix = np.zeros((2 * cycle, 2 * cycle))
    for day, today, tomorrow in np.ndindex(cycle, 2, 2):
        matrix[2 * day + today, 2 * ((day + 1) % cycle) + tomorrow] = transitions[today, tomorrow]
    return Weather(fleet), matrix


def literal_values(fleet, matrix):
    """Every day type's problem written out, and joined by the `matrix`."""
    parts = []
    for day_type, row in enumerate(matrix):
        usages = [each.usage[day_type % len(each.usage)] for each in fleet.customers]
        costs, moves, states, actions, _ = literal_problem(with_usage(fleet, usages))
        parts.append((-costs, np.kron(row, moves), states + day_type * moves.shape[1], actions))
    rewards, moves, states, actions = map(np.concatenate, zip(*parts, strict=True))
    return -DiscreteDP(rewards, moves, fleet.discount, states, actions).solve("pi").v


@pytest.mark.parametrize("cycle", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_solver_the_evaluator_the_listing_and_the_bound(seed, cycle):
    model, matrix = under_weather(seed, cycle)
    best, values = FleetSolution(model), literal_values(model.instance, matrix)
    assert best.values.ravel() == pytest.approx(values, rel=1e-8)

    def deliver(states, offers):
        delivered, costs = model.deliver_by_kind(model.tanks_of(states), offers)
        return Effects(model.stock_numbers(model.stocked(states, delivered)), costs.T, offers[:, 0])

    assert cost_of_rule(best.policy, best.moves, deliver) == pytest.approx(best.cost, rel=1e-8)
    listed = METHODS.dynamics(model)
    costs, stocks = listed.decide(listed.states, best.policy.offers(listed.states))
    assert costs + 0.9 * stocks @ listed.chance @ values == pytest.approx(values, rel=1e-8)
    assert 0 < METHODS.bound(model).cost <= best.cost


@pytest.mark.parametrize("cycle", [1, 3])
def test_a_priced_tank_has_the_values_of_a_fleet_of_one(cycle):
    model, matrix = under_weather(5, cycle, customers=1)
    (tank := Customer(model, 0)).set_price(model.network.lone_visits[0])
    tank.settle(600)
    values = literal_values(model.instance, matrix).reshape(tank.values.shape)
    assert np.diff(tank.values) == pytest.approx(np.diff(values), abs=1e-6)


@pytest.mark.parametrize("cycle", [1, 3])
def test_a_state_has_named_parts_and_is_read_back_from_its_observation(cycle):
    model, _ = under_weather(0, cycle)
    states = all_indices(model.state_shape())
    parts = model.parts_of(states)
    assert set(parts.day_type) == set(range(2 * cycle)) and parts.tanks.shape[1] == 2
    assert np.array_equal(model.states_on(*parts), states)
    assert np.array_equal(model.states_of(model.observe(states)), states)
