"""Estimates hold the exact cost where tanks last for weeks, and where dear events are rare."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from benchmarks.slow_tanks import draw_case, try_case
from irp_gym import load_instance, make
from tests.support.stars import STEADY, fill_below, holds, star

SLOW = {"capacity": 100, "usage": STEADY, "stockout_cost": 50}


def rarely(usage, burst, chance=2e-6):
    share = (1 - chance) / len(usage)
    return {"values": [*usage, burst], "probabilities": [*[share] * len(usage), chance]}


@pytest.fixture
def hidden(monkeypatch):
    """Call it to hide the optimum of districts."""
    return lambda: monkeypatch.setattr("baselines.fleet.districts.splitting.MAX_TOTAL_STATES", 0)


@pytest.mark.usefixtures("short_check")
@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(0, 6), range(6, 12)])
def test_drawn_cases_are_covered(seeds, short_estimates):
    lives = {"quick": (3, 10), "slow": (10, 40)}
    ways = ("optimum known", "optimum hidden")
    outcomes = [each for n in seeds for each in try_case(draw_case(n, lives), n, ways).values()]
    assert len(outcomes) == 12 and sum(each.covers for each in outcomes) >= 11
    assert np.median([each.margin for each in outcomes]) < 0.05


@pytest.mark.usefixtures("short_check")
@pytest.mark.parametrize("objective", [{"objective": "average"}, {"discount": 0.9999}])
def test_tanks_that_start_full_together_bias_nothing(objective):
    rule = fill_below(0.3, 100)
    exact = 10 * baselines.evaluate(rule, star(1, [SLOW], **objective)).cost
    report = baselines.evaluate(rule, star(10, [SLOW], **objective))
    assert holds(report, exact) and np.ptp(report.interval) < 0.01 * exact
    assert "interval" not in report.reasons


@pytest.mark.parametrize("batches", [True, False])
def test_neighbours_that_only_a_rare_stockout_parts_are_not_taken_to_share_trips(
    batches, short_estimates
):
    """They are filled every fifth day. In the long run they come due together one time in five."""
    tank = {"capacity": 10, "usage": rarely([2], 20), "stockout_cost": 1}
    rule = fill_below(0.1, 10)
    exact = 5 * baselines.evaluate(rule, star(1, [tank] * 2, objective="average")).cost
    assert exact == pytest.approx(5 * (22 + 4 * 40) / 25, rel=1e-4)
    policy = rule if batches else lambda seen: rule(seen)
    report = baselines.evaluate(policy, star(5, [tank] * 2, objective="average"), episodes=8)
    assert report.cost == pytest.approx(exact, rel=0.08)
    # For many thousands of days they do share their trips, and the report says that too.
    assert holds(report, 5 * 22 / 5) and "depends on the start" in report.reasons["interval"]


def test_a_discounted_tail_allows_for_neighbours_that_part_after_the_episodes(short_estimates):
    tank = {"capacity": 10, "usage": rarely([2], 20, chance=2e-5), "stockout_cost": 1}
    rule, fields = fill_below(0.1, 10), {"discount": 0.9999}
    exact = 5 * baselines.evaluate(rule, star(1, [tank] * 2, **fields)).cost
    report = baselines.evaluate(rule, star(5, [tank] * 2, **fields), episodes=6)
    assert holds(report, exact)


def test_a_discounted_episode_goes_on_until_slow_tanks_have_run_dry():
    tank, never = SLOW | {"capacity": 300}, fill_below(-1, 0)
    exact = 10 * baselines.evaluate(never, star(1, [tank], discount=0.95)).cost
    env = star(10, [tank], discount=0.95)
    report = baselines.evaluate(never, env, episodes=100)
    assert holds(report, exact) and report.paid.mean() < 0.85 * exact
    assert env.unwrapped.extra_days == 0


def test_a_wrapper_with_costs_of_its_own_and_a_time_limit_gets_the_long_run_too():
    class Toll(gym.Wrapper):
        def step(self, action):
            *outcome, info = self.env.step(action)
            return *outcome, info | {"costs": info["costs"] | {"toll": info["costs"]["travel"]}}

    plain, rule = star(1, [SLOW], objective="average"), fill_below(0.3, 100)
    env = Toll(gym.wrappers.TimeLimit(star(9, [SLOW], objective="average"), 500))
    report = baselines.evaluate(rule, env, episodes=5)
    exact = 18 * baselines.evaluate(rule, plain).cost
    assert holds(report, exact) and report.cost == pytest.approx(exact, rel=0.005)


class Counts(gym.Wrapper):
    """It ends an episode by its own count of days, or else has no room for a later one."""

    def __init__(self, env, last_day, fails):
        super().__init__(env)
        self.log, self.fails = [False] * (last_day - 1) + [not fails], fails

    def reset(self, **keywords):
        self.day = -1
        return self.env.reset(**keywords)

    def step(self, action):
        observation, reward, _, truncated, info = self.env.step(action)
        self.day += 1
        return observation, reward, False, self.log[self.day] or truncated, info


@pytest.mark.parametrize("fails", [False, True])
def test_code_that_cannot_go_past_the_usual_episode_still_gets_its_gap(fails):
    rule = fill_below(0.3, 100)
    exact = 9 * baselines.evaluate(rule, star(1, [SLOW], objective="average")).cost
    env = Counts(star(9, [SLOW], objective="average"), 500, fails)
    report = baselines.evaluate(rule, env, episodes=5)
    assert holds(report, exact) and report.gap > 0 and "of 500 days" in report.reasons["cost"]


def test_a_wrapper_with_shorter_episodes_gets_their_cost():
    env, rule = Counts(star(9, [SLOW], objective="average"), 100, False), fill_below(0.3, 100)
    report = baselines.evaluate(rule, env, episodes=3)
    assert report.cost == pytest.approx(baselines.simulate(rule, env, episodes=3).cost)
    assert report.gap is None and "ends the episodes" in report.reasons["interval"]


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_stockout_that_no_episode_meets_is_counted_as_a_stockout(is_hidden, hidden):
    tank = {"capacity": 10, "usage": rarely([1, 2], 8), "stockout_cost": 1e7 + is_hidden}
    rule = fill_below(0.35, 10)
    exact = baselines.evaluate(rule, star(1, [tank], discount=0.95)).costs
    if is_hidden:
        hidden()
    report = baselines.evaluate(rule, star(9, [tank], discount=0.95), bound=False)
    assert (report.gap is None) == is_hidden and report.paid.max() < report.cost / 3
    assert report.costs == pytest.approx({kind: 9 * cost for kind, cost in exact.items()}, rel=0.02)


def test_a_rare_shortage_is_no_sign_that_the_policy_sees_the_future():
    tank = {"capacity": 10, "usage": rarely([2], 1000), "shortage_cost": 100}
    rule = fill_below(0.1, 10)
    exact = 10 * baselines.evaluate(rule, star(1, [tank], discount=0.95)).cost
    report = baselines.evaluate(
        lambda seen: rule(seen), star(10, [tank], discount=0.95), episodes=100
    )
    assert holds(report, exact) and "know more" not in report.reasons["cost"]


@pytest.mark.parametrize("problem", ["refill", "tour"])
def test_one_tanks_rare_cost_is_booked_under_its_own_kind(problem):
    if problem == "refill":
        rare = rarely([10], 1000)
        instance, kind = load_instance("refill-small", usage=rare, emergency_cost=1e7), "emergency"
    else:
        tour, kind = load_instance("berman-larson"), "lateness"
        level = rarely([tour.customers[0].capacity], 0)
        instance = tour.with_customer(0, level=level, stockout_cost=1e9)
    env = make(instance)
    rule = baselines.make_policy("naive", env)
    exact, remembering = baselines.evaluate(rule, env), lambda seen: rule(seen)
    remembering.has_memory = True
    report = baselines.evaluate(remembering, env, episodes=200)
    assert not report.exact and report.costs[kind] == pytest.approx(exact.costs[kind], rel=0.02)


def test_paid_has_the_costs_that_simulate_gives_and_samples_vary_less():
    env = star(9, [SLOW | {"capacity": 10}], discount=0.9)
    report = baselines.evaluate("naive", env, episodes=20)
    assert report.paid == pytest.approx(baselines.simulate("naive", env, episodes=20).samples)
    assert report.samples.mean() == pytest.approx(report.cost)
    assert report.samples.std() < report.paid.std()
