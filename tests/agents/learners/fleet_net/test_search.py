"""The compiled search, against the network's own sums, the environment's routes and brute force."""

import numpy as np
import pytest
import torch

from agents.learners.fleet_net.curves import TODAY
from agents.learners.fleet_net.graph import by_customer
from agents.learners.fleet_net.network import PricingNetwork
from agents.learners.fleet_net.planner import DayPlanner
from agents.learners.fleet_net.policy import SearchingPolicy
from agents.learners.isolation import isolated
from agents.pretraining.families import draw_fleet
from agents.pretraining.loading import trained_network
from irp_gym import FleetGenerator, make

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*a grid of")]

SEARCH = {"effort": 8, "margin": 0.1}


def untrained(seed=0):
    with isolated():
        torch.manual_seed(seed)
        return PricingNetwork(16, 1)


def random_states(model, count, seed=0):
    rng = np.random.default_rng(seed)
    levels = rng.integers(model.capacities + 1, size=(count, len(model.capacities)))
    return model.states_on(int(rng.integers(model.day_chain.size)), levels)


def priced(prices, stock):
    """What the network says that some stocks cost, by torch and not by the compiled code."""
    values = prices.at(by_customer(stock))
    return prices.sight.unit * (values[TODAY] + prices.later(values)).sum(dim=0).double().numpy()


@pytest.mark.parametrize("seed", range(25))
def test_its_routes_can_be_driven_and_cost_what_it_reckons(seed):
    env = make(draw_fleet(np.random.default_rng([1, seed])).replace(day_length=None))
    model, network = env.unwrapped.model, untrained(seed)
    planner, policy = DayPlanner(network, model, **SEARCH), SearchingPolicy(network, SEARCH, env)
    for state in random_states(model, 3, seed):
        day_type, levels = model.parts_of(state)
        plans = planner.plan(model.customer_rows(state[None]), int(day_type))
        roads = model.limits.network_on(int(day_type))
        found = plans.links.routes(planner.fleet, 0)
        routes = [model.network.route_for(model.network.vehicle_types[at], r) for at, r in found]
        roads.check(routes, plans.amounts[0])
        assert (plans.amounts[0] <= model.room(levels)).all()
        assert plans.shares.sum() == pytest.approx(model.network.cost(routes))
        observation, _ = env.reset(options={"state": state})
        delivered = env.step(policy(observation))[-1]["delivered"]
        assert delivered == pytest.approx(plans.amounts[0] * model.instance.unit)


@pytest.mark.parametrize(
    "settings",
    [{"utilisation": 0.3}, {"utilisation": 0.9}, {"holding_cost": 4, "vehicles": 2}],
    ids=["loose", "tight", "holding"],
)
def test_it_finds_the_plan_that_brute_force_finds(settings):
    model = make(FleetGenerator(customers=4, levels=6, **settings).draw(1)).unwrapped.model
    states = random_states(model, 60)
    plans = DayPlanner(trained_network("fleet"), model, 25).plan(model.customer_rows(states), 0)
    offers, excesses = np.indices([7] * 4).reshape(4, -1).T, []
    for levels, amounts, shares in zip(states, plans.amounts, plans.shares, strict=True):
        delivered, routes = model.deliver(np.tile(levels, (len(offers), 1)), offers)
        least = (routes + priced(plans.prices, levels + delivered)).min()
        excesses.append(shares.sum() + priced(plans.prices, (levels + amounts)[None])[0] - least)
    in_trips = np.array(excesses) / plans.prices.sight.unit
    assert in_trips.min() > -1e-4
    assert np.mean(in_trips < 1e-4) > 0.85
    assert in_trips.mean() < 0.005


def test_the_compiled_sum_follows_the_networks_as_stocks_change():
    from numba import njit

    from agents.learners.fleet_net.valuing import change_if, keep, new_valuation

    @njit
    def changes(curves, first, last):
        valuation, total = new_valuation(curves, first), 0.0
        for customer, stock in enumerate(last):
            total += change_if(valuation, customer, stock)
            keep(valuation, customer, stock)
        return total

    model = make(FleetGenerator(customers=30, levels=(5, 200)).draw(0)).unwrapped.model
    first, last = stocks = random_states(model, 2)
    prices = DayPlanner(untrained(), model, 0).plan(model.customer_rows(stocks), 0).prices
    before, after = priced(prices, stocks)
    assert changes(prices.for_search(), 1.0 * first, 1.0 * last) == pytest.approx(
        after - before, abs=1e-3
    )


@pytest.mark.parametrize("levels", [1, 27, 28, 29, 5_000])
def test_the_knots_rise_from_empty_and_take_in_the_whole_tank(levels):
    model = make(FleetGenerator(customers=2, levels=levels).draw(0)).unwrapped.model
    plans = DayPlanner(untrained(), model, 0).plan(model.customer_rows(model.start[None]), 0)
    for knots in plans.prices.sight.knots.numpy():
        assert knots[0] == 0 and levels in knots and np.diff(knots).min() >= 1


def test_a_plan_depends_on_its_morning_alone():
    env = make(FleetGenerator(customers=60, vehicles=5).draw(0))
    policy, states = (
        SearchingPolicy(untrained(), SEARCH, env),
        random_states(env.unwrapped.model, 12),
    )
    together = policy.offers(states)
    assert together.any()
    assert (
        together.tolist() == [policy.offers(each[None])[0].tolist() for each in states[::-1]][::-1]
    )


def test_a_trip_may_have_more_stops_than_a_move_takes():
    fleet = FleetGenerator(customers=120, utilisation=0.1).draw(0)
    policy = SearchingPolicy(trained_network("fleet"), SEARCH, make(fleet))
    assert policy.offers(np.zeros((1, 120), int)).all()


def test_a_network_that_has_diverged_visits_nobody():
    network, env = untrained(), make("fleet-25")
    for weights in network.parameters():
        weights.data.fill_(np.nan)
    assert not SearchingPolicy(network, SEARCH, env)(env.reset(seed=0)[0]).any()


ONE = FleetGenerator(customers=1).draw(0)
NINE = FleetGenerator(customers=9).draw(0)
IDLE = {"values": [0], "probabilities": [1]}


@pytest.mark.parametrize(
    "fleet",
    [
        ONE,
        NINE.replace(supply=0),
        NINE.replace(vehicle_capacity=10**9, vehicles=1000),
        NINE.replace(travel_costs=np.zeros((10, 10)).tolist()),
        NINE.replace(customers=[each.replace(usage=IDLE) for each in NINE.customers]),
        NINE.replace(customers=[each.replace(stockout_cost=1e12) for each in NINE.customers]),
    ],
    ids=["one", "no supply", "huge vehicles", "free roads", "no usage", "dear stockouts"],
)
def test_the_prices_are_finite_at_the_extremes(fleet):
    model = make(fleet).unwrapped.model
    rows = model.customer_rows(random_states(model, 4))
    plans = DayPlanner(trained_network("fleet"), model, **SEARCH).plan(rows, 0)
    assert plans.prices.values.isfinite().all() and np.isfinite(plans.shares).all()


def test_the_margin_puts_visits_off_unless_there_is_a_discount():
    def visits(fleet, margin):
        model = make(fleet).unwrapped.model
        planner = DayPlanner(trained_network("fleet"), model, 10, margin)
        return np.count_nonzero(
            planner.plan(model.customer_rows(random_states(model, 50)), 0).amounts
        )

    roomy = NINE.replace(vehicles=9)
    averaged, discounted = roomy.replace(objective="average"), roomy.replace(discount=0.9)
    assert visits(averaged, 0.4) < visits(averaged, 0)
    assert visits(discounted, 0.4) == visits(discounted, 0)
