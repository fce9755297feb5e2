import time

import numpy as np
import pytest

from baselines.planning.deterministic import InfeasibleError, Programs
from baselines.planning.greedy import greedy_plan
from baselines.planning.search import Search, anneal
from benchmarks.check_plan import check
from tests.baselines.planning.examples import awkward_file, programs_of, steady_file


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
