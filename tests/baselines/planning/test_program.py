"""Programs keep to their limits, and leave a user's own HiGHS models their threads."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from baselines.planning import program
from baselines.planning.program import Limits, Program
from tests.baselines.planning.examples import forbid, programs_of, steady_file


def solve_ours():
    program = Program()
    program.add(program.constraints(2.5, 9), program.variables(1, whole=True))
    assert program.solve().cost == 3


def solve_theirs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVariable(lb=1, obj=1)
    assert highs.run() == highspy.HighsStatus.kOk


def in_a_new_thread(work):
    """HiGHS has not run there yet, whatever other tests have done."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(work).result()


@pytest.mark.parametrize("threads", [2, 3])
def test_a_model_after_ours_chooses_its_threads(threads):
    in_a_new_thread(lambda: (solve_ours(), solve_theirs(threads)))


def test_ours_has_one_thread_between_models_that_have_more(monkeypatch):
    asked, run = [], highspy.Highs.run

    def recording(highs):
        asked.append(highs.getOptions().threads)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", recording)
    in_a_new_thread(lambda: (solve_theirs(3), solve_ours(), solve_theirs(3)))
    assert asked == [3, 1, 3]


def test_ctrl_c_waits_for_highs_to_return(monkeypatch):
    ended = []

    def interrupted_run(highs):
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.2)
        ended.append(True)

    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    with pytest.raises(KeyboardInterrupt):
        solve_ours()
    assert ended


def test_an_integer_program_that_is_too_large_for_the_time_is_not_begun(monkeypatch):
    forbid(monkeypatch, program, "run_on_one_thread")
    large = program.Program()
    large.add(large.constraints(1, 1), large.variables(np.ones(100_000), whole=True))
    assert large.solve(Limits(seconds=2)) == (None, np.inf, False)
    forbid(monkeypatch, program.Program, "variables")
    assert programs_of(steady_file(500, 12, 5)).any_plan(Limits(seconds=2)) is None
