"""Homework whose figures are drawn from the student's id, so that no two have the same answers."""

from irp_course.homework.asking import HOMEWORK, check_homework, plain_id, question

__all__ = ["HOMEWORK", "check_homework", "plain_id", "question"]
