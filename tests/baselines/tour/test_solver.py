from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
import irp_gym
from baselines.tour import compare_orders, monitoring_values
from baselines.tour.bellman import Stage
from irp_gym import TooLargeError, TourGenerator, load_instance, make
from irp_gym.suites import SUITES, split_case
from tests.support import agrees, reference_optima
from tests.support.tours import VARIANTS, literal_optimum, outcomes, random_tour

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("row", reference_optima("berman", "tour", "scarce"))
def test_reference_optima(row):
    env = make(row["instance"], gauge=row["gauge"] == "true", pump_back=row["pump_back"] == "true")
    report = baselines.evaluate("fill-all", env)
    assert baselines.solve(env).cost == pytest.approx(float(row["optimal_cost"]), abs=1e-6)
    assert report.timing_cost == pytest.approx(float(row["timing_cost"]), abs=1e-6)
    assert report.cost == pytest.approx(float(row["fill_all_cost"]), abs=1e-6)
    assert report.naive_cost == pytest.approx(report.cost)


@pytest.mark.parametrize("variant", VARIANTS)
def test_solver_and_its_policy_equal_brute_force(variant):
    without_reserve = 0
    for seed in range(300):
        tour = random_tour(seed)
        env = make(tour, **variant)
        best = baselines.solve(env)
        assert best.cost == pytest.approx(literal_optimum(tour, **variant), abs=1e-8), seed
        assert baselines.evaluate(best.policy, env).cost == pytest.approx(best.cost, abs=1e-8), seed
        without_reserve += None in best.reserves
    assert without_reserve > 20  # The general path was tried too.


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
@pytest.mark.parametrize("seed", range(4))
def test_simulating_the_optimal_policy_gives_its_cost(variant, actions, seed):
    env = make(random_tour(seed), actions=actions, **variant)
    best = baselines.solve(env)
    assert agrees(baselines.simulate(best.policy, env, episodes=500), best.cost)


@given(SEEDS, st.sampled_from(VARIANTS))
def test_no_policy_beats_the_optimum_and_regrets_add_up(seed, variant):
    env = make(random_tour(seed), **variant)
    weights = np.random.default_rng(seed).uniform(0, 1000, env.observation_space.shape)
    report = baselines.evaluate(lambda obs: int(obs @ weights) % env.action_space.n, env)
    assert report.exact
    assert report.cost >= report.optimal_cost - 1e-9
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-8)


@given(SEEDS)
def test_without_dumps_values_are_convex_and_a_gauge_saves_nothing(seed):
    tour = random_tour(seed, extras=False)
    best = baselines.solve(make(tour))
    assert (np.diff(best.values, 2) >= -1e-9).all()
    assert None not in best.reserves
    assert literal_optimum(tour, gauge=False) == pytest.approx(best.cost)


@pytest.mark.parametrize("variant", VARIANTS)
def test_convolution_by_fft_equals_running_minima(variant):
    tour = TourGenerator(stops=30, capacities=(300, 400)).draw(0)
    best = baselines.solve(make(tour, **variant))
    general = Stage(best.model, best.model.stops[3], best.values[4])
    general.reserve = None
    np.testing.assert_allclose(general.values(), best.values[3], rtol=1e-11)


def test_reserve_is_the_papers_and_is_put_in_words():
    best = baselines.solve(make("berman-larson-priority"))
    assert best.reserves == [1200, 0, 0]  # Table 3 has T_3(1400) = 200.
    assert "keep 1,200 on board" in best.advice()[0]


def test_tables_3_and_4_differ_only_at_the_misprints():
    example, table3, table4 = baselines.reproduce("berman-larson")
    assert example.rows[0][1] == pytest.approx(216.686, abs=1e-3)

    def differing(table, names, tolerance):
        return {
            (name, rate): round(ours, 2)
            for name in names
            for rate, printed, ours in zip(
                *map(table.column, ["CE2", f"{name} printed", f"{name} ours"]), strict=True
            )
            if abs(printed - ours) > tolerance
        }

    assert differing(table3, ["DP1", "FILLALL", "EXEM"], 0.025) == {
        ("DP1", 0.12): 227.40,
        ("FILLALL", 0.14): 232.80,
        ("FILLALL", 0.16): 237.52,
    }
    assert differing(table4, ["DP1", "DP2"], 0.05) == {
        ("DP1", 0.3): 498.94,
        ("DP2", 0.3): 498.94,
        ("DP1", 2.0): 831.53,
    }


@pytest.mark.parametrize("seed", range(10))
def test_theorem_2_against_every_order(seed):
    tour = random_tour(seed, extras=False, stops=4)
    costs = [literal_optimum(tour.reordered(order)) for order in permutations(range(4))]
    orders = compare_orders(make(tour))
    assert orders.falling.expected_cost == pytest.approx(min(costs))
    assert orders.rising.expected_cost == pytest.approx(max(costs))
    assert orders.reverse.expected_cost == pytest.approx(costs[-1])


def test_cheapest_order_with_travel_and_detours(monkeypatch):
    route = load_instance("propane-route")
    tour = route.replace(customers=route.customers[:5], tanker_capacity=3800)

    def total(order):
        moved = tour.reordered(order)
        legs = moved.travel()[range(6), [1, 2, 3, 4, 5, 0]]
        return baselines.solve(make(moved)).cost + legs.sum()

    least = min(map(total, permutations(range(5))))
    orders = compare_orders(make(tour))
    assert orders.proven
    assert orders.cheapest.total == pytest.approx(least)
    monkeypatch.setattr("baselines.tour.ordering.MAX_STOPS_FOR_EVERY_ORDER", 2)
    searched = compare_orders(make(tour.reordered([2, 0, 4, 1, 3])))
    assert not searched.proven
    assert searched.cheapest.total == pytest.approx(least)


@pytest.mark.parametrize("variant", VARIANTS)
@given(seed=SEEDS)
def test_monitoring_is_the_mean_over_known_levels(variant, seed):
    tour = random_tour(seed)
    table = monitoring_values(make(tour, **variant))
    savings = table.column("saving")
    assert np.diff(savings).max(initial=0) < 1e-8
    at = table.rows[0][0] - 1
    informed = sum(
        p
        * literal_optimum(
            tour.with_customer(at, level={"values": [y], "probabilities": [1]}), **variant
        )
        for y, p in outcomes(tour.customers[at])
    )
    assert savings[0] == pytest.approx(literal_optimum(tour, **variant) - informed, abs=1e-8)


@pytest.mark.parametrize("case", SUITES["tours-v1"])
def test_fill_all_is_clearly_not_optimal_on_the_suite(case):
    name, options = split_case(case)
    assert baselines.evaluate("fill-all", make(name, **options)).gap > 0.2


def test_too_fine_a_grid_is_refused_with_the_cure():
    tour = TourGenerator(stops=200).draw(0).replace(tanker_capacity=1_000_000)
    with pytest.raises(TooLargeError, match="coarser `unit`"):
        baselines.solve(make(tour))
    with pytest.raises(irp_gym.InputError, match="coarser `unit`"):
        tour.replace(unit=1e-6)
