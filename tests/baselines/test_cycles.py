"""Solvers, evaluators, bounds and policies, where usage follows a cycle."""

import numpy as np
import pytest

import baselines
from baselines.evaluation.estimates.playing import play_side_by_side
from baselines.evaluation.estimates.schedule import Schedule
from baselines.fleet.exact.solver import FleetSolution
from baselines.fleet.planners import stretches
from baselines.many_tanks.look_ahead.tables import Shelf, Stretches, TablesByEnd, joined
from baselines.methods import methods_for, policy_for
from irp_gym import (
    DispatchGenerator,
    FleetGenerator,
    InputError,
    TooLargeError,
    load_instance,
    make,
)
from tests.support import agrees
from tests.support.cycles import (
    cyclic_dispatch,
    cyclic_fleet,
    cyclic_refill,
    literal_fleet_optimum,
    with_a_quiet_day,
    with_random_cycles,
    with_usage,
    with_weekdays,
)
from tests.support.dispatches import brute_force, on_a_line, steady, tiny
from tests.support.fleets import split_fleet
from tests.support.refills import literal_optimum

OBJECTIVES = [{}, {"objective": "average"}]
WINTER = load_instance("refill-winter").usage.months


def optimum(instance, **options):
    return baselines.solve(make(instance, **options)).cost


def test_the_reference_refill():
    assert optimum("refill-cycle") == pytest.approx(129.915839, abs=1e-6)


@pytest.mark.parametrize("gauge", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_refill_equals_brute_force(seed, gauge):
    tank = cyclic_refill(seed)
    report = baselines.evaluate("optimal", make(tank, gauge=gauge))
    assert report.exact
    assert [report.optimal_cost, report.cost] == pytest.approx([literal_optimum(tank, gauge)] * 2)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_a_fleet_equals_brute_force(seed, objective):
    fleet, visits = cyclic_fleet(seed, **objective), seed >= 4
    expected = literal_fleet_optimum(fleet, visits)
    solution = baselines.solve(make(fleet, actions="visits" if visits else "discrete"))
    assert solution.cost == pytest.approx(expected, abs=1e-6)
    assert solution.bounds[0] - 1e-8 <= expected <= solution.bounds[1] + 1e-8


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_a_dispatch_equals_brute_force(seed, objective):
    dispatch = cyclic_dispatch(seed, **objective)
    assert optimum(dispatch) == pytest.approx(brute_force(dispatch), abs=1e-6)


def test_a_fine_grid_without_a_gauge_equals_a_coarse_one():
    """The fine one's levels go through an FFT."""
    coarse = load_instance("refill-cycle")
    assert optimum(coarse.replace(unit=1), gauge=False) == pytest.approx(
        optimum(coarse, gauge=False)
    )


@pytest.mark.parametrize("gauge", [True, False])
def test_a_refill_of_equal_days_costs_what_no_cycle_does(gauge):
    tank = load_instance("refill-small")
    for rule in ("naive", "d-day"):
        steady_report, cyclic = (
            baselines.evaluate(rule, make(each, gauge=gauge))
            for each in (tank, tank.replace(usage=[tank.usage] * 4))
        )
        for figure in ("cost", "optimal_cost", "naive_cost"):
            assert getattr(cyclic, figure) == pytest.approx(getattr(steady_report, figure))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["campbell-pair", "dispatch-3"])
def test_a_fleet_of_equal_days_costs_what_no_cycle_does(name, objective):
    fleet = load_instance(name, **objective)
    alike = with_usage(fleet, [[each.usage] * 3 for each in fleet.customers])
    assert optimum(alike) == pytest.approx(optimum(fleet), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "options", "policy"),
    [
        ("refill-cycle", {}, "d-day"),
        ("refill-cycle", {"gauge": False}, "naive"),
        (cyclic_fleet(1, discount=0.8), {"features": "customers"}, "naive"),
        (cyclic_fleet(3, objective="average"), {}, "naive"),
        (cyclic_dispatch(1, discount=0.6), {}, "d-day"),
        (cyclic_dispatch(2, discount=0.6), {"features": "customers"}, "naive"),
    ],
)
def test_an_exact_cost_agrees_with_simulation_and_with_the_regret(instance, options, policy):
    env = make(instance, **options)
    report, model = baselines.evaluate(policy, env), env.unwrapped.model
    assert report.exact
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-6)
    if policy == "naive":
        assert report.naive_cost == pytest.approx(report.cost)
    rule = policy_for(model, policy)
    episodes = 10 if model.averaged else 100
    assert agrees(baselines.simulate(rule, env, episodes=episodes), report.cost)


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_year_settles_and_its_last_days_are_as_right_as_its_first(objective):
    def values(date):
        usage = {"mean": 2, "std": 1, "months": WINTER, "date": date}
        fleet = with_usage(
            FleetGenerator(customers=1, discount=0.8).draw(0).replace(**objective), [usage]
        )
        if date is None:  # The same year, begun 362 days later.
            days = fleet.customers[0].usage.days()
            fleet = with_usage(fleet, [[*days[362:], *days[:362]]])
        report = baselines.evaluate("optimal", make(fleet))
        assert report.exact and report.gap == 0
        return baselines.solve(make(fleet)).values

    late, first = values("2001-01-01")[362], values(None)[0]
    assert late - late[0] == pytest.approx(first - first[0], abs=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_districts_with_cycles_of_their_own_add_up_to_the_whole(objective):
    fleet = with_random_cycles(split_fleet(2, (2, 1), **objective)[0], 0)
    env = make(fleet)
    split, whole = baselines.solve(env), FleetSolution(env.unwrapped.model)
    assert len({each.cycle for each in split.districts}) == 2
    assert split.cost == pytest.approx(whole.cost)
    assert split.values == pytest.approx(whole.values, abs=1e-6)
    assert baselines.evaluate("optimal", env).gap == 0


@pytest.mark.slow
@pytest.mark.parametrize("family", [FleetGenerator, DispatchGenerator])
def test_a_large_instance_in_districts_gets_its_regret_by_day(family):
    drawn = family(customers=14, district_sizes=2, levels=5, discount=0.8).draw(0)
    env = make(with_weekdays(drawn))
    best = baselines.evaluate("optimal", env, episodes=20)
    assert not best.exact and best.gap == pytest.approx(0, abs=1e-7)
    assert agrees(baselines.simulate("optimal", env, episodes=20), best.optimal_cost)
    naive = baselines.evaluate("naive", env, episodes=40)
    assert naive.regret.total == pytest.approx(naive.cost - naive.optimal_cost)
    assert set(naive.regret.by("day of the cycle")) == set(range(1, 8))


def test_a_dispatch_of_districts_with_other_cycles_is_played_as_it_is_solved():
    drawn = DispatchGenerator(customers=3, district_sizes=1, levels=3, discount=0.8).draw(0)
    env = make(with_a_quiet_day(drawn.with_gauges([True] * 3)))
    report = baselines.evaluate("optimal", env)
    assert len(baselines.solve(env).districts) == 3
    assert report.exact and report.gap == 0


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_under_the_optimum_and_meets_it_for_one_customer(seed, objective):
    fleet = cyclic_fleet(seed, shift_length=None, **objective)
    for instance in (fleet, cyclic_dispatch(seed, **objective)):
        assert 0 < baselines.lower_bound(make(instance)).cost <= optimum(instance) + 1e-9
    if len(fleet.customers) == 1:
        assert baselines.lower_bound(make(fleet)).cost == pytest.approx(optimum(fleet), rel=0.01)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_bound_of_a_lone_tank_is_its_optimum(objective):
    lone = with_a_quiet_day(
        tiny(0, 1, travel_costs=[[0, 9], [9, 0]], vehicle_capacity=9, **objective)
    )
    share = baselines.lower_bound(make(lone)).cost / optimum(lone)
    assert 0.998 < share <= 1  # The search for prices stops within about 0.1% of the best.


@pytest.mark.slow
def test_a_long_cycle_has_no_fleet_bound_and_the_report_says_so(short_estimates):
    fleet = FleetGenerator(customers=8, discount=0.7).draw(0)
    env = make(with_usage(fleet, [{"mean": 2, "std": 1, "months": WINTER}] * 8))
    with pytest.raises(TooLargeError, match="days in the cycle, for a fleet's lower bound"):
        baselines.lower_bound(env)
    report = baselines.evaluate("naive", env)
    assert report.lower_bound is None and "days in the cycle" in report.reasons["lower_bound"]


@pytest.mark.parametrize(
    "instance", [cyclic_fleet(1), cyclic_dispatch(0)], ids=["fleet", "dispatch"]
)
def test_the_control_variate_has_a_mean_of_zero_at_every_place(instance):
    model = make(instance.replace(discount=0.5)).unwrapped.model
    rule, schedule = policy_for(model, "naive"), Schedule.within(model)
    (steps,) = play_side_by_side(rule, schedule, list(range(1500)))
    costs, value_gained = methods_for(model).control_variate(model)(steps)
    surprises = steps.costs.sum(axis=1) - costs.sum(axis=1)
    totals = (costs.sum(axis=1) + value_gained - steps.costs.sum(axis=1)).reshape(1500, -1)
    assert agrees(baselines.Estimate(totals @ schedule.weights.cost, {}, 0), 0)
    for place in range(model.cycle):
        own = surprises[steps.states[:, 0] == place]
        assert abs(own.mean()) < 4 * own.std() / np.sqrt(len(own))


def test_a_long_run_average_is_taken_over_whole_cycles():
    model = make(load_instance("fleet-week", objective="average")).unwrapped.model
    assert model.horizon == 504
    weights = Schedule.within(model).weights.cost
    assert np.bincount(np.arange(len(weights)) % 7, weights) == pytest.approx(1 / 7)


@pytest.mark.parametrize(
    ("instance", "names"),
    [
        (cyclic_refill(0), ["naive", "d-day"]),
        pytest.param(
            cyclic_fleet(1, discount=0.5),
            ["d-day", "cyclic", "adp", "two-phase", "rolling-horizon"],
            marks=pytest.mark.slow,
        ),
        (cyclic_dispatch(0, discount=0.5), ["naive", "d-day", "rolling-horizon"]),
    ],
    ids=["refill", "fleet", "dispatch"],
)
def test_the_papers_policies_say_that_they_use_only_the_mean(instance, names):
    env = make(instance)
    for name in names:
        with pytest.warns(UserWarning, match=f"{name}: it plans for the mean usage"):
            policy = baselines.make_policy(name, env)
        assert "mean usage" in baselines.evaluate(policy, env, episodes=2).reasons["policy"]
    assert "policy" not in baselines.evaluate("optimal", env).reasons
    steady = make(instance.without_cycle())
    assert "policy" not in baselines.evaluate(names[0], steady, episodes=2).reasons


def test_ignoring_a_cycle_is_playing_the_optimum_of_the_pooled_usage():
    tank = load_instance("refill-cycle")
    unaware = baselines.make_policy("optimal", make(tank), ignore_cycle=True)
    pooled = baselines.make_policy("optimal", make(tank.without_cycle()))
    by_hand = baselines.evaluate(lambda observation: pooled(observation[:2]), make(tank))
    assert baselines.evaluate(unaware, make(tank)).cost == pytest.approx(by_hand.cost)
    assert by_hand.gap > 0.01


def test_the_commands_show_each_day_and_ignore_a_cycle(irp):
    assert [row["day"] for row in irp.json("solve", "refill-cycle")["advice"]] == [1, 2, 3, 4, 5]
    unaware = irp.json("evaluate", "refill-cycle", "--policy", "optimal", "--ignore-cycle")
    assert unaware["gap"] > 0.01 and "mean usage" in unaware["reasons"]["policy"]


def test_what_has_no_meaning_under_a_cycle_is_refused():
    with pytest.raises(InputError, match="without_cycle"):
        baselines.refill.Renewal("refill-cycle")
    large = with_weekdays(DispatchGenerator(customers=8).draw(0))
    with pytest.raises(TooLargeError, match="if days differ, gauges are ranked only"):
        baselines.dispatch.gauge_values(make(large))


@pytest.mark.parametrize("levels", [12, 900])
def test_a_stretch_costs_what_its_own_days_of_the_cycle_do(levels, monkeypatch):
    monkeypatch.setattr(stretches, "_UNPLANNED_MARKUP", 1e9)
    fleet = with_weekdays(
        FleetGenerator(customers=1, levels=levels, holding_cost=5 / levels).draw(0)
    )
    model, rng, today = make(fleet).unwrapped.model, np.random.default_rng(0), 3
    (customer := stretches.Customer(model, 0)).set_price(20)
    plan = joined([stretches.stretches_of([customer], 6, 0.9, today + end)[0] for end in range(7)])
    (first,) = stretches.first_stretches(plan, np.array([levels]))
    stock, paid = np.full((40_000, 1), levels), 0.0
    for day in range(6):
        stock, *costs = model.use(stock, model.draw_usage(rng, today + day, len(stock)))
        paid += 0.9**day * sum(costs).mean()
        assert first[0, day + 1, :2] == pytest.approx([paid, stock.mean()], 0.03, 0.01 * levels)


@pytest.mark.slow
@pytest.mark.parametrize("instance", ["fleet-week", "dispatch"])
def test_look_ahead_gains_by_knowing_the_week(instance):
    if instance == "dispatch":
        tank = {"usage": [steady(4)] * 2 + [steady(0)] * 5, "capacity": 10}
        instance = on_a_line(tank, tank | {"gauge": True})
    env = make(load_instance(instance, discount=0.9))
    aware, unaware = (
        baselines.evaluate(
            baselines.make_policy("look-ahead", env, ignore_cycle=each), env, episodes=6
        )
        for each in (False, True)
    )
    assert aware.gap < min(0.05, unaware.gap / 2)


@pytest.mark.parametrize("cycle", [3, 20])
def test_a_shelf_of_stretches_gives_what_joining_them_anew_does(cycle):
    """A long cycle has more ends than the plan has mornings, so each day replaces one."""

    def ending_on(end):
        return Stretches(
            np.full((1, 2, 5, 3), end) + np.arange(2)[:, None, None] / 2,
            np.full((2, 2, 5, 6), end),
            *[None] * 3,
        )

    tables, shelf = TablesByEnd(ending_on, cycle, days=4), Shelf()
    for today in (0, 1, 2, 3, 17, 18, 0):
        plan, ends = joined(tables.ahead_of(today), shelf), (today + np.arange(5)) % cycle
        assert plan.tables[0, plan.kinds, 0, 0].tolist() == ends.tolist()
        assert plan.targets[1, plan.kinds, 0, 0].tolist() == ends.tolist()
        assert plan.tables[0, plan.kinds[-1] + 1, 0, 0] == ends[-1] + 0.5
