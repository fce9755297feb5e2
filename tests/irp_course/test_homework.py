import numpy as np
import pytest

from irp_course import course
from tests.support.homework import SOLUTIONS

pytestmark = pytest.mark.usefixtures("short_check")


@pytest.mark.slow
@pytest.mark.parametrize("homework", SOLUTIONS)
@pytest.mark.parametrize("number", [1, 2, 3])
def test_each_student_passes_with_their_own_answer_and_not_with_a_friends(homework, number):
    which, students = {"homework": homework, "number": number}, [f"s{n}" for n in range(8)]
    solve = SOLUTIONS[homework][number - 1]
    answers = [solve(**course.question(student, **which)) for student in students]
    for at, student in enumerate(students):
        own = answers[at] if np.ndim(answers[at]) else float(f"{answers[at]:.4g}")
        assert course.check_homework(own, student, **which)
        assert not course.check_homework(answers[at - 1], student, **which)


def test_the_first_question_has_a_late_visit_and_an_early_one_that_both_leave_room():
    for student in range(30):
        data = course.question(student, homework=1, number=1)
        assert data["levels"][0] < data["refill_point"] * data["capacity"] < data["levels"][1]
        assert (data["levels"] + data["delivered"] < data["capacity"]).all()


def test_an_id_always_gives_the_same_question_however_it_is_typed():
    for student in ("s1234", " S 1234"):
        assert course.question(student, homework=1, number=1)["capacity"] == 2300


def test_with_no_id_it_asks_for_one(capsys):
    assert course.question(None, homework=1, number=1) == {}
    assert "your id" in capsys.readouterr().out
    for student, fault in [(None, "to your id first"), (" ", "the id is empty")]:
        assert fault in course.check_homework(1, student, homework=1, number=1).message
