"""Our programs and a user's own HiGHS models each choose their threads."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from baselines.planning.program import Program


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
