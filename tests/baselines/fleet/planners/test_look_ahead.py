"""The planner as its users meet it. The environment refuses any routes that cannot be driven."""

import numpy as np
import pytest
from gymnasium.wrappers import TimeLimit

import baselines
from irp_gym import FleetGenerator, InputError, make
from tests.support.fleets import random_fleet

pytestmark = pytest.mark.slow  # The first test to run waits for the compiler.

TWELVE = FleetGenerator(customers=12, vehicles=2, levels=20).draw(3)


def play(policy, env, days, seed=0):
    policy.reset()
    observation, _ = env.reset(seed=seed)
    for _ in range(days):
        observation, reward, *_, info = env.step(action := policy(observation))
        yield action, -reward, info


@pytest.mark.parametrize(
    "fleet",
    [
        "campbell-single",
        FleetGenerator(customers=4, levels=8, utilisation=0.2, holding_cost=2).draw(0),
        FleetGenerator(customers=15, district_sizes=3, levels=8, utilisation=0.3).draw(0),
    ],
    ids=["a small vehicle", "dear holding", "districts"],
)
def test_it_comes_within_five_percent_of_the_optimum(fleet):
    env = make(fleet)
    policy = baselines.make_policy("look-ahead", env, effort=0.5)
    assert 0 <= baselines.evaluate(policy, env, episodes=2).gap < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_its_own_routes_make_its_deliveries_on_any_roads(seed):
    """One-way roads with short cuts, and by turns tight shifts and a satellite."""
    rng = np.random.default_rng(seed)
    fleet = random_fleet(seed, 12, vehicles=2)
    if seed % 2:
        travel = rng.choice([1.0, 8.0, 30.0], (14, 14)).tolist()
        fleet = fleet.replace(travel_costs=travel, satellites=[{"name": "S"}], shift_length=70)
    env = make(fleet)
    policy = baselines.make_policy("look-ahead", env, effort=0.2, days=1 + seed)
    delivered = 0
    for action, _, info in play(policy, env, 25):
        assert np.array_equal(info["delivered"], np.asarray(action) * fleet.unit)
        assert info["routes"] == action.routes
        delivered += action.sum()
    assert delivered > 0


def test_it_reloads_at_satellites_and_beats_the_naive_rule_with_shifts():
    env = TimeLimit(make("fleet-shifts"), 15)
    policy = baselines.make_policy("look-ahead", env, effort=0.2)
    nodes = {node for *_, info in play(policy, env, 15) for each in info["routes"] for node in each}
    assert nodes & {41, 42}
    ours, naive = (baselines.simulate(each, env, episodes=2).cost for each in (policy, "naive"))
    assert ours < 0.85 * naive


@pytest.mark.parametrize(
    "options", [{"actions": "visits"}, {"actions": "continuous", "features": "customers"}]
)
def test_it_takes_any_form_of_action(options):
    env = TimeLimit(make(TWELVE, **options), 20)
    policy = baselines.make_policy("look-ahead", env, effort=0.3)
    ours, naive = (baselines.simulate(each, env, episodes=2).cost for each in (policy, "naive"))
    assert ours < 0.9 * naive


def test_it_repeats_for_a_seed():
    env = make(TWELVE)
    first, again, other = (
        baselines.make_policy("look-ahead", env, effort=0.1, seed=seed) for seed in (1, 1, 2)
    )
    costs = [[cost for _, cost, _ in play(each, env, 12)] for each in (first, first, again, other)]
    assert costs[0] == costs[1] == costs[2] != costs[3]


def test_in_a_replay_it_knows_the_last_day_but_not_the_usage():
    def recorded(last_usage):
        tanks = [
            each.replace(recorded_usage=[4] * 7 + [last_usage], holding_cost=0.1)
            for each in TWELVE.customers
        ]
        return TWELVE.replace(customers=tanks)

    def travel(fleet, replay):
        policy = baselines.make_policy("look-ahead", make(fleet, replay=replay), effort=0.3)
        return [info["costs"]["travel"] for *_, info in play(policy, make(fleet), 8)]

    ending, endless = travel(recorded(4), True), travel(recorded(4), False)
    assert ending == travel(recorded(19), True)
    assert sum(ending) < sum(endless)


def test_a_fleet_where_nothing_costs_anything_is_left_alone():
    free = [each.replace(stockout_cost=0, shortage_cost=0) for each in TWELVE.customers]
    env = make(TWELVE.replace(customers=free))
    policy = baselines.make_policy("look-ahead", env, effort=0.1)
    assert sum(cost for _, cost, _ in play(policy, env, 10)) == 0
    assert policy(np.full(12, 1e6, np.float32)).sum() == 0  # Levels that no tank has.


@pytest.mark.parametrize(
    "setting",
    [{"effort": 0}, {"effort": np.nan}, {"effort": 1e9}, {"days": 0}, {"days": 31}, {"seed": -1}],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        baselines.make_policy("look-ahead", make(TWELVE), **setting)
