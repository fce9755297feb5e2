from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import baselines
from baselines.refill import Renewal
from irp_gym import InputError, RefillInstance, TooLargeError, TruncatedNormal, load_instance, make
from tests.support import agrees, random_table, reference_optima

SEEDS = st.integers(0, 10**6)


def random_refill(seed):
    rng = np.random.default_rng(seed)
    return RefillInstance(
        days=rng.integers(1, 12),
        capacity=int(rng.integers(4, 12)),
        visit_cost=10,
        emergency_cost=rng.uniform(5, 80),
        usage=random_table(rng, 4, 1),
    )


def literal_optimum(tank, gauge):
    """Try both actions on each day. Without the gauge the state is the whole law of the level."""
    usage = list(zip(tank.usage.values, tank.usage.probabilities, strict=True))
    full = ((tank.capacity, 1.0),)

    @cache
    def value(left, law):
        if not left:
            return 0
        after = {}
        for level, p in law:
            for used, q in usage:
                if used <= level:
                    after[level - used] = after.get(level - used, 0) + p * q
        lasts = sum(after.values())
        wait = (1 - lasts) * (tank.emergency_cost + value(left - 1, full))
        if gauge:
            wait += sum(p * value(left - 1, ((level, 1.0),)) for level, p in after.items())
        elif after:
            wait += lasts * value(left - 1, tuple((k, p / lasts) for k, p in after.items()))
        return min(wait, tank.visit_cost + value(left - 1, full))

    return value(tank.days, full)


@pytest.mark.parametrize("row", reference_optima("refill"))
def test_reference_optima_and_simulation(row):
    env = make(row["instance"], gauge=row["gauge"] == "true")
    best = baselines.solve(env)
    assert best.cost == pytest.approx(float(row["optimal_cost"]), abs=1e-6)
    assert agrees(baselines.simulate(best.policy, env, episodes=300), best.cost)


@given(SEEDS, st.booleans())
def test_solver_equals_brute_force_and_regrets_add_up(seed, gauge):
    env = make(tank := random_refill(seed), gauge=gauge)
    assert baselines.solve(env).cost == pytest.approx(literal_optimum(tank, gauge), abs=1e-9)
    for name in baselines.policy_names(env):
        report = baselines.evaluate(name, env)
        assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-9)


@given(SEEDS, st.integers(1, 8), st.booleans())
def test_the_renewal_formula_equals_the_evaluator(seed, days, gauge):
    env = make(tank := random_refill(seed), gauge=gauge)
    report = baselines.evaluate(baselines.make_policy("d-day", env, days=days), env)
    assert report.exact
    assert Renewal(tank).total_cost(days) == pytest.approx(report.cost, abs=1e-9)


def test_the_d_day_rule_counts_for_itself_under_the_gauge():
    blind, gauged = (make("refill-small", gauge=gauge) for gauge in (False, True))
    runs = [
        baselines.simulate(baselines.make_policy("d-day", e), e, episodes=200)
        for e in (blind, gauged)
    ]
    assert np.array_equal(runs[0].samples, runs[1].samples)
    assert agrees(
        runs[0], Renewal("refill-small").total_cost(Renewal("refill-small").best_interval)
    )


def test_a_fair_coin_of_usage_has_negative_binomial_stockouts():
    coin = {"values": [0, 1], "probabilities": [0.5, 0.5]}
    tank = RefillInstance(days=9, capacity=2, visit_cost=1, emergency_cost=4, usage=coin)
    days = np.arange(1, 20)
    assert Renewal(tank).stockout_probabilities[:19] == pytest.approx(
        stats.nbinom.pmf(days - 3, 3, 0.5)
    )


def test_on_a_long_horizon_equation_9_is_exact_and_beta_is_the_daily_cost():
    renewal = Renewal(load_instance("refill-small").replace(days=4000))
    for first in (2, 5, 12):
        approximate = renewal.incremental_cost(first, exact=False)
        assert renewal.incremental_cost(first) == pytest.approx(approximate, abs=1e-3)
    assert renewal.total_cost(9) / 4000 == pytest.approx(renewal.daily_cost(9), rel=2e-3)


def test_negative_usage_is_drawn_again():
    pmf = TruncatedNormal(mean=40, std=30).on_grid(0.1)
    assert pmf @ np.arange(len(pmf)) * 0.1 == pytest.approx(
        stats.truncnorm(-4 / 3, np.inf, 40, 30).mean(), abs=1e-3
    )


def test_table_1_and_the_worth_of_a_gauge():
    table, *_, questions = baselines.reproduce("jaillet")
    assert table.column("d* ours") == [24, 23, 22, 21, 19, 18]
    expected = [2477.8, 2625.7, 2792.7, 2997.0, 3223.3, 3490.1]
    assert table.column("3650 β(d*) ours") == pytest.approx(expected, abs=0.15)
    assert questions.column("with gauge")[2::3] == pytest.approx([2377, 2804], abs=1)


def test_without_the_gauge_the_level_stays_hidden():
    env = make("refill-small", gauge=False, render_mode="ansi")
    seen = {repr((env.reset(seed=s), env.step(0), env.step(0), env.render())) for s in range(9)}
    assert len(seen) == 1


def test_limits_and_bad_input():
    with pytest.raises(TooLargeError, match="coarser"):
        baselines.solve(make(load_instance("jaillet").replace(unit=0.01)))
    with pytest.raises(InputError, match=r"usage\.std"):
        load_instance("jaillet").replace(usage={"mean": 4, "std": -1})
    with pytest.raises(InputError, match="no option 'pump_back'"):
        make("refill-small", pump_back=True)
