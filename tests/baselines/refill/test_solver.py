import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from irp_gym import TooLargeError, load_instance, make
from tests.support import agrees, reference_optima
from tests.support.refills import literal_optimum, random_refill

SEEDS = st.integers(0, 10**6)


@pytest.mark.slow
@pytest.mark.parametrize("row", reference_optima("refill"))
def test_reference_optima_and_simulation(row):
    env = make(row["instance"], gauge=row["gauge"] == "true")
    best = baselines.solve(env)
    assert best.cost == pytest.approx(float(row["optimal_cost"]), abs=1e-6)
    assert agrees(baselines.simulate(best.policy, env, episodes=300), best.cost)


def check_against_brute_force(seed, gauge):
    env = make(tank := random_refill(seed), gauge=gauge)
    assert baselines.solve(env).cost == pytest.approx(literal_optimum(tank, gauge), abs=1e-9)
    for name in baselines.policy_names(env):
        report = baselines.evaluate(name, env)
        assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-9)


@pytest.mark.parametrize("gauge", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_solver_equals_brute_force_on_a_few_tanks(seed, gauge):
    check_against_brute_force(seed, gauge)


@pytest.mark.slow
@given(SEEDS, st.booleans())
def test_solver_equals_brute_force_and_regrets_add_up(seed, gauge):
    check_against_brute_force(seed, gauge)


def test_too_fine_a_grid_is_refused_with_the_cure():
    with pytest.raises(TooLargeError, match="coarser"):
        baselines.solve(make(load_instance("jaillet").replace(unit=0.01)))
