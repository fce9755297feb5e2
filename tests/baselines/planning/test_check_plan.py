"""The independent checker, on which the other tests of plans rely."""

import pytest

from benchmarks.check_plan import BrokenPlan, check
from tests.baselines.planning.examples import TINY

TINY_PLAN = (
    "Day 1\nRoute 1: 0 - 1 ( 2 ) - 0\nDay 2\nRoute 1: 0 - 1 ( 4 ) - 2 ( 2 ) - 0\n"
    "28\n0.90\n4.50\n33.40\nsome processor\n0.1\n"
)


def test_the_checker_accepts_a_plan_worked_by_hand():
    assert check(TINY, TINY_PLAN) == pytest.approx(33.4)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("1 ( 2 )", "1 ( 1 )", "under its minimum"),
        ("1 ( 2 )", "1 ( 7 )", "over its maximum"),
        ("1 ( 4 ) - 2 ( 2 )", "1 ( 7 ) - 2 ( 4 )", "capacity"),
        ("1 ( 4 )", "1 ( 2 ) - 1 ( 2 )", "second visit"),
        ("2 ( 2 )", "3 ( 2 )", "no customer"),
        ("1 ( 2 )", "1 (2)", "bad form"),
        ("33.40", "33.30", "states 33.30"),
        ("0.90\n4.50", "0.904\n4.504", "its parts add up to 33.408"),
        ("\n28\n", "\n27\n", "states 27"),
        ("Day 2\n", "", "number of lines"),
    ],
)
def test_the_checker_rejects_broken_plans(old, new, fault):
    with pytest.raises(BrokenPlan, match=fault):
        check(TINY, TINY_PLAN.replace(old, new))


def test_the_checker_watches_the_depot():
    with pytest.raises(BrokenPlan, match="depot"):
        check(TINY.replace("20 5", "0 2"), TINY_PLAN)
