import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
import irp_gym
from irp_gym import TooLargeError, TourGenerator, make
from tests.support import agrees, reference_optima
from tests.support.tours import VARIANTS, literal_optimum, random_tour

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
@pytest.mark.parametrize(
    ("tours", "least_without_reserve"), [(15, 1), pytest.param(120, 5, marks=pytest.mark.slow)]
)
def test_solver_and_its_policy_equal_brute_force(variant, tours, least_without_reserve):
    without_reserve = 0
    for seed in range(tours):
        tour = random_tour(seed)
        env = make(tour, **variant)
        best = baselines.solve(env)
        assert best.cost == pytest.approx(literal_optimum(tour, **variant), abs=1e-8), seed
        assert baselines.evaluate(best.policy, env).cost == pytest.approx(best.cost, abs=1e-8), seed
        without_reserve += None in best.reserves
    assert without_reserve >= least_without_reserve  # The general path was tried too.


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "actions", ["discrete", pytest.param("continuous", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
)
def test_simulating_the_optimal_policy_gives_its_cost(variant, actions, seed):
    env = make(random_tour(seed), actions=actions, **variant)
    best = baselines.solve(env)
    assert agrees(baselines.simulate(best.policy, env, episodes=500), best.cost)


@given(SEEDS)
def test_without_dumps_values_are_convex_and_a_gauge_saves_nothing(seed):
    tour = random_tour(seed, extras=False)
    best = baselines.solve(make(tour))
    assert (np.diff(best.values, 2) >= -1e-9).all()
    assert None not in best.reserves
    assert literal_optimum(tour, gauge=False) == pytest.approx(best.cost)


def test_reserve_is_the_papers_and_is_put_in_words():
    best = baselines.solve(make("berman-larson-priority"))
    assert best.reserves == [1200, 0, 0]  # Table 3 has T_3(1400) = 200.
    assert "keep 1,200 on board" in best.advice()[0]


def test_too_fine_a_grid_is_refused_with_the_cure():
    tour = TourGenerator(stops=200).draw(0).replace(tanker_capacity=1_000_000)
    with pytest.raises(TooLargeError, match="coarser `unit`"):
        baselines.solve(make(tour))
    with pytest.raises(irp_gym.InputError, match="coarser `unit`"):
        tour.replace(unit=1e-6)
