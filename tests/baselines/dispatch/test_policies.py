import numpy as np
import pytest

import baselines
from baselines.dispatch.lone_tank import LoneTank
from baselines.evaluation.estimates.meter import Meter
from baselines.evaluation.estimates.playing import play_side_by_side
from baselines.evaluation.estimates.schedule import Schedule
from baselines.refill import Renewal
from irp_gym import DispatchGenerator, InputError, load_instance, make
from tests.support import agrees
from tests.support.dispatches import on_a_line, steady, tiny

RULES = ["naive", "d-day", "rolling-horizon", "look-ahead"]


def played(name, instance, days, /, **settings):
    """Each day's `info`."""
    env = make(instance)
    policy, (observation, _) = baselines.make_policy(name, env, **settings), env.reset(seed=0)
    infos = []
    for _ in range(days):
        observation, *_, info = env.step(policy(observation))
        infos.append(info)
    return infos


def days_of_visits(name, instance, days, /, **settings):
    return np.flatnonzero([info["visited"][0] for info in played(name, instance, days, **settings)])


def test_the_incremental_costs_are_the_papers_equation_9():
    instance = load_instance("dispatch-3")
    renewal = Renewal(instance.as_refill(1, visit_cost=30))
    tank = LoneTank(make(instance).unwrapped.model.beliefs[1], 143, 30, discount=1)
    assert tank.daily_cost == pytest.approx(renewal.daily_cost(renewal.best_interval))
    papers = [renewal.incremental_cost(days, exact=False) for days in range(1, 10)]
    assert tank.incremental_costs(8)[:, 0] == pytest.approx(papers, abs=1e-7)


@pytest.mark.parametrize("gauge", [False, True])
def test_the_rules_keep_their_intervals(gauge):
    instance = on_a_line({"usage": steady(3), "gauge": gauge})
    assert days_of_visits("naive", instance, 9).tolist() == [2, 5, 8]
    assert days_of_visits("d-day", instance, 9).tolist() == [3, 7]  # A visit's day uses nothing.
    assert days_of_visits("d-day", instance, 5, days=2).tolist() == ([3] if gauge else [1, 3])


def test_the_rolling_horizon_moves_a_visit_off_the_weekend():
    instance = on_a_line({"capacity": 6})  # It is due on day 6.
    assert days_of_visits("rolling-horizon", instance, 7, days_off=()).tolist() == [6]
    assert days_of_visits("rolling-horizon", instance, 7).tolist() == [4]
    assert days_of_visits("rolling-horizon", instance, 7, days_off=[4, 5, 6]).tolist() == [3]


def test_the_rolling_horizon_spreads_tanks_that_fall_due_together():
    instance = on_a_line(*[{"x": 10}] * 8, vehicle_capacity=20)
    infos = played("rolling-horizon", instance, 40)
    assert not any(info["costs"]["emergency"] for info in infos)
    assert any(info["costs"]["emergency"] for info in played("d-day", instance, 40))


def test_the_rolling_horizon_schedules_a_tank_again_after_an_emergency():
    usage = {"values": [1, 9], "probabilities": [0.9, 0.1]}
    instance = on_a_line({"capacity": 3, "usage": usage, "emergency_cost": 60}, objective="average")
    rolling = played("rolling-horizon", instance, 60, days_off=())
    assert sum(info["emergency"][0] for info in rolling) > 2
    assert [info["costs"] for info in rolling] == [
        i["costs"] for i in played("d-day", instance, 60)
    ]


@pytest.mark.slow
def test_look_ahead_is_near_the_optimum_and_repeats():
    env = make("dispatch-3")
    policy = baselines.make_policy("look-ahead", env)
    first, again = (baselines.evaluate(policy, env, episodes=3) for _ in range(2))
    assert first.cost == again.cost
    assert first.gap < 0.03 < 0.25 < baselines.evaluate("d-day", env).gap


@pytest.mark.slow
def test_on_the_propane_distributor_look_ahead_costs_least_and_naive_most():
    def cost(name):
        return sum(sum(info["costs"].values()) for info in played(name, "propane-100", 60))

    naive, d_day, rolling, ahead = map(cost, RULES)
    assert ahead < 0.9 * min(rolling, d_day)
    assert max(rolling, d_day) < 0.9 * naive


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_every_rule_copes_with_odd_tanks(name):
    tanks = [{"usage": steady(0)}, {"usage": steady(11)}, {"emergency_cost": 0}, {"x": 999}]
    instance = on_a_line(*tanks, {"x": 0, "gauge": True}, shift_length=200, vehicle_capacity=8)
    visits = sum(info["visited"] for info in played(name, instance, 21))
    assert visits[0] == visits[3] == 0
    assert visits[1] >= 15


@pytest.mark.parametrize("fields", [{}, {"objective": "average"}])
def test_the_control_variate_keeps_the_mean_and_cuts_the_noise(fields):
    env = make(tiny(1, customers=3, vehicles=3, vehicle_capacity=9, **fields))
    rule, model = baselines.make_policy("d-day", env, days=3), env.unwrapped.model
    schedule, episodes = Schedule.within(model), 30 if fields else 300
    meter = Meter(schedule, None)
    meter.add(play_side_by_side(rule, schedule, list(range(episodes))), episodes)
    samples, _, paid, method, _ = meter.reading()
    assert agrees(baselines.Estimate(samples.cost, {}, 0), baselines.evaluate(rule, env).cost)
    assert method == "with a control variate" and samples.cost.std() < 0.8 * paid.std()


@pytest.mark.parametrize("risk", [1e-4, 3e-3])
def test_an_estimate_counts_emergencies_that_its_episodes_seldom_met(risk):
    usage = {"values": [1, 11], "probabilities": [1 - risk, risk]}
    env = make(on_a_line({"usage": usage}))
    exact = baselines.evaluate("d-day", env).cost
    rule = baselines.make_policy("d-day", env)
    rule.has_memory = True  # So that its cost is an estimate.
    for seed in range(4):
        report = baselines.evaluate(rule, env, episodes=10, seed=seed)
        assert not report.exact
        assert report.cost == pytest.approx(exact, rel=1e-3)


def test_a_report_on_a_large_dispatch_has_the_bound_for_the_gauges_in_play():
    instance = DispatchGenerator(customers=13, discount=0.8).draw(0)
    blind, gauged = (make(instance, gauge=gauge) for gauge in (False, True))
    reports = [baselines.evaluate("d-day", env, episodes=5) for env in (blind, gauged)]
    assert reports[1].lower_bound == baselines.lower_bound(gauged).cost < reports[0].lower_bound
    assert all(report.gap_at_most > 0 and report.naive_cost for report in reports)
    assert not baselines.lower_bound(blind, seconds=0).is_finished


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rolling-horizon", {"days_off": range(7)}, "up to six days"),
        ("rolling-horizon", {"days_off": 5}, "up to six days"),
        ("d-day", {"days": [3, 4]}, "one for each customer"),
        ("d-day", {"days": 0}, "from 1 up"),
        ("look-ahead", {"efort": 1}, "Did you mean 'effort'"),
        ("naive", {"days": 1}, "naive has no settings"),
        ("adp", {}, "is for a fleet, not a dispatch"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        baselines.make_policy(name, make("dispatch-3"), **settings)
