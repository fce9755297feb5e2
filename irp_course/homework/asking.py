"""Putting a question to one student, and checking the answer."""

import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from irp_course.checks.verdicts import check, need
from irp_course.homework import questions
from irp_course.homework.questions import Question
from irp_gym import InputError
from irp_gym.errors import check_choice
from irp_gym.helpers.files import digest

_LINE_WIDTH = 96


class Homework(NamedTuple):
    """Each of the `questions` is made from a random number generator."""

    title: str
    lectures: tuple[int, ...]
    questions: tuple[Callable[[np.random.Generator], Question], ...]


HOMEWORK = {
    1: Homework("Tours", (1, 2), (questions.stop_cost, questions.fill_all, questions.reserves)),
    2: Homework(
        "Learning", (4, 7, 9), (questions.q_table, questions.paired, questions.importance_sampling)
    ),
    3: Homework(
        "Tanks and fleets", (5, 6), (questions.interval, questions.reordering, questions.optimum)
    ),
}


def plain_id(student: object) -> str:
    """Neither capitals nor spaces make another student."""
    return "".join(str(student).split()).casefold()


def question(student: object, *, homework: int, number: int) -> dict[str, Any]:
    """Print one student's question, and return its data."""
    if student is None:
        print("Set `student` to your id first, and then run this cell again.")
        return {}
    asked = _question(plain_id(student), homework, number)
    print(textwrap.fill(asked.text, _LINE_WIDTH), end="\n\n")
    for name, value in asked.data.items():
        print(f"{name} = {value}")
    return {name: np.array(v) if isinstance(v, list) else v for name, v in asked.data.items()}


@check("the answer in the form that the question asks for")
def check_homework(answer: Any, student: object, *, homework: int, number: int) -> str:
    need(student is not None, "set `student` to your id first.")
    _question(plain_id(student), homework, number).judge(answer)
    return f"That is the answer for the id {student}."


@cache
def _question(student: str, homework: int, number: int) -> Question:
    if not student:
        raise InputError("the id is empty.")
    check_choice("homework", str(homework), map(str, HOMEWORK))
    makers = HOMEWORK[homework].questions
    check_choice("question", str(number), map(str, range(1, len(makers) + 1)))
    return makers[number - 1](np.random.default_rng(int(digest([student, homework, number]), 16)))
