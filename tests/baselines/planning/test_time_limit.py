"""Every step of planning gives way to the time limit. No test here measures a time."""

import time

import numpy as np
import pytest

import baselines
from baselines.planning import clusters, deterministic, program
from baselines.planning.deterministic import InfeasibleError, Programs
from baselines.planning.greedy import greedy_plan
from baselines.planning.program import Limits
from baselines.planning.search import Search, anneal
from benchmarks.check_plan import check
from irp_gym.fleet.deterministic import parse_field_file

OVER = Limits(deadline=-np.inf)


def steady_file(customers, periods, vehicles):
    rng = np.random.default_rng(0)
    usage = rng.integers(10, 100, customers)
    lines = [f"{customers + 1} {periods} {usage.sum() * 3 // 2 // vehicles} {vehicles}"]
    lines.append(f"0 250 250 {usage.sum()} {usage.sum()} 0.3")
    for at, used in enumerate(usage, 1):
        x, y = rng.integers(500, size=2)
        lines.append(f"{at} {x} {y} {used} {3 * used} 0 {used} 0.2")
    return "\n".join(lines)


def awkward_file(rng):
    """Tight loads and stock, and tanks that open too full or use more than a vehicle holds."""
    customers, periods, vehicles = rng.integers(1, [7, 6, 4])
    lines = [f"{customers + 1} {periods} {rng.integers(3, 16)} {vehicles}"]
    lines.append(f"0 5 5 {rng.integers(30)} {rng.integers(4 * customers)} 0.1")
    for at in range(1, customers + 1):
        x, y, usage, minimum, spare = rng.integers([20, 20, 8, 3, 9])
        maximum = minimum + usage + spare
        lines.append(f"{at} {x} {y} {rng.integers(maximum + 6)} {maximum} {minimum} {usage} 0.2")
    return "\n".join(lines)


def programs_of(text):
    return Programs(parse_field_file(text, "made up"))


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{name} was begun"))


def test_greedy_plans_are_feasible_and_seldom_missed():
    rng, found, missed = np.random.default_rng(0), 0, 0
    for text in (awkward_file(rng) for _ in range(600)):
        programs = programs_of(text)
        try:
            programs.check_plainly_feasible()
            plan = greedy_plan(programs)
            found, missed = (
                found + bool(plan),
                missed + (not plan and bool(programs.any_plan(Limits()))),
            )
        except InfeasibleError:
            continue
        plan = plan or programs.any_plan(Limits())
        assert check(text, plan.solution_text(0)) == pytest.approx(plan.cost)
    assert found > 200
    assert missed < found / 20


def test_the_greedy_rule_brings_no_more_in_one_visit_than_a_vehicle_holds():
    """The full tank takes nothing in period 1, and then needs 5 from a vehicle of 4."""
    assert greedy_plan(programs_of("2 2 4 1\n0 0 0 50 0 0\n1 3 4 5 5 0 5 0\n")) is None


def test_with_no_time_a_large_instance_gets_a_plan_and_no_solver_is_begun(monkeypatch):
    forbid(monkeypatch, program.Program, "variables")
    forbid(monkeypatch, deterministic, "find_routes")
    text = steady_file(500, 12, 5)
    with pytest.warns(UserWarning, match="no time was left"):
        result = baselines.fleet.plan(parse_field_file(text, "made up"), 1e-3)
    assert result.first_method == "greedy"
    assert check(text, result.best.solution_text(0)) == pytest.approx(result.best.cost)


def test_an_integer_program_that_is_too_large_for_the_time_is_not_begun(monkeypatch):
    forbid(monkeypatch, program, "_run_on_one_thread")
    large = program.Program()
    large.add(large.constraints(1, 1), large.variables(np.ones(100_000), whole=True))
    assert large.solve(Limits(seconds=2)) == (None, np.inf, False)
    forbid(monkeypatch, program.Program, "variables")
    assert programs_of(steady_file(500, 12, 5)).any_plan(Limits(seconds=2)) is None


def test_pricing_the_clusters_stops_when_the_time_is_over(monkeypatch):
    forbid(monkeypatch, clusters, "_serving_cost")
    programs = programs_of(steady_file(20, 3, 2))
    with pytest.raises(TimeoutError):
        clusters.choose_clusters(programs.network, programs.tanks, OVER)


@pytest.mark.slow
def test_the_compiled_loop_is_halted_in_mid_move(compiled):
    programs = programs_of(steady_file(20, 3, 2))
    search = Search(programs, greedy_plan(programs), 0)
    current, trial, best = (search._state(search.best) for _ in range(3))
    search.work.bias[:] = 2  # The first move rebuilds the whole plan.
    with search._halting_at(time.monotonic()):
        while not search.work.halt[0]:
            time.sleep(0.001)
        cost, _ = anneal(search.data, current, trial, best, search.work, np.inf, 99, 1.0, 1.0, 0)
    assert cost == np.inf
    assert np.array_equal(current.quantity[:, 1:], search.best.quantities)


@pytest.mark.slow
def test_the_search_keeps_its_plan_when_no_time_is_left_for_the_quantities(compiled, monkeypatch):
    monkeypatch.setattr(Programs, "best_quantities", lambda *_: None)
    rng, improved = np.random.default_rng(1), 0
    for text in (awkward_file(rng) for _ in range(60)):
        try:
            (programs := programs_of(text)).check_plainly_feasible()
        except InfeasibleError:
            continue
        if start := greedy_plan(programs):
            search = Search(programs, start, 0)
            search.run(time.monotonic() + 0.02, lambda best: True)
            assert check(text, search.best.solution_text(0)) == pytest.approx(search.best.cost)
            improved += search.best.cost < start.cost
    assert improved
