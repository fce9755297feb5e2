import numpy as np
import pytest

from baselines.planning.deterministic import InfeasibleError
from baselines.planning.greedy import greedy_plan
from baselines.planning.program import Limits
from benchmarks.check_plan import check
from tests.baselines.planning.examples import awkward_file, programs_of


def test_greedy_plans_are_feasible_and_seldom_missed():
    rng, found, missed = np.random.default_rng(0), 0, 0
    for text in (awkward_file(rng) for _ in range(600)):
        programs = programs_of(text)
        try:
            programs.check_plainly_feasible()
            plan = greedy_plan(programs)
            missed += not plan and bool(programs.any_plan(Limits()))
            found += bool(plan)
        except InfeasibleError:
            continue
        plan = plan or programs.any_plan(Limits())
        assert check(text, plan.solution_text(0)) == pytest.approx(plan.cost)
    assert found > 200
    assert missed < found / 20


def test_the_greedy_rule_brings_no_more_in_one_visit_than_a_vehicle_holds():
    """The full tank takes nothing in period 1, and then needs 5 from a vehicle of 4."""
    assert greedy_plan(programs_of("2 2 4 1\n0 0 0 50 0 0\n1 3 4 5 5 0 5 0\n")) is None
