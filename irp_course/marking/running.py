"""Running a submission's cells in a process of their own.

The process adds a line to a log for each event, so the marks that were earned before a crash or an
endless loop are not lost.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from irp_course import course
from irp_course.checks.verdicts import Verdict
from irp_course.marking.exercises import Exercise
from irp_course.marking.submissions import Submission
from irp_gym.helpers.processes import ProcessFailed, call_in_process
from irp_gym.helpers.text import abridged

_LONGEST_TEXT = 200  # It goes in a table's cell.
# The lectures' own trainings are cut short, since no check depends on them.
_SETTINGS = {"IRP_COURSE_QUICK": "1", "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}


@dataclass
class Outcome:
    """Whether each exercise that was checked is right, the id of homework, and any faults."""

    is_right: dict[int, bool] = field(default_factory=dict)
    student: str | None = None
    faults: list[str] = field(default_factory=list)

    def add_verdict(self, exercise: int, is_right: bool, student: str | None) -> None:
        """One right answer earns the mark, but the marks of two ids do not add up."""
        if student != self.student:
            if any(self.is_right.values()):
                self.faults.append(f"The id changed from {self.student}, whose marks are left out.")
            self.is_right, self.student = {}, student
        self.is_right[exercise] = is_right or self.is_right.get(exercise, False)


def run_submission(
    submission: Submission, seconds: float, is_cancelled: Callable[[], bool]
) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as name:
        log, desk, failure = Path(name, "log"), Path(name, "desk"), None
        log.touch()
        desk.mkdir()
        try:
            work = _Sitting(submission, log).run
            call_in_process(work, seconds, folder=desk, is_cancelled=is_cancelled)
        except ProcessFailed as error:
            failure = error
        return _read_log(log, failure)


def _read_log(log: Path, failure: ProcessFailed | None) -> Outcome:
    outcome, cell = Outcome(), 0
    *lines, _cut_off = log.read_text("utf-8").split("\n")
    for line in lines:
        match json.loads(line):
            case ["cell", number, student]:
                cell = number
                if not outcome.is_right:
                    outcome.student = student
            case ["verdict", exercise, is_right, student]:
                outcome.add_verdict(exercise, is_right, student)
            case ["error", message] if not outcome.faults:  # The later ones often follow from it.
                outcome.faults.append(f"Code cell {cell} raised {message}.")
    if failure:
        outcome.faults.append(f"In code cell {cell}, {failure}.")
    return outcome


class _Sitting:
    """One run of a submission. It changes the module `course`, so it needs a process of its own."""

    def __init__(self, submission: Submission, log: Path) -> None:
        self._submission, self._log = submission, log
        self._names: dict[str, Any] = {"__name__": "__main__", "display": print}

    def run(self) -> None:
        os.environ.update(_SETTINGS)
        sys.modules["course"] = course  # The notebooks of earlier releases import it by this name.
        sys.path.insert(0, "")
        exercises = self._submission.exercises
        for name in {each.check for each in exercises}:
            users = [each for each in exercises if each.check == name]
            setattr(course, name, partial(self._check, getattr(course, name), users))
        for number, cell in enumerate(self._submission.cells, 1):
            self._write("cell", number, self._student())
            try:
                exec(compile(cell, "the cell", "exec"), self._names)
            except BaseException as error:  # As in Jupyter, the next cell can run all the same.
                message = f"{type(error).__name__}: {error}".rstrip(".: ")
                self._write("error", abridged(message, _LONGEST_TEXT))

    def _check(
        self,
        check: Callable[..., Verdict],
        exercises: list[Exercise],
        /,
        answer: Any,
        *arguments: Any,
        **keywords: Any,
    ) -> Verdict:
        """Stand in for a check that these exercises share, and find which of them is meant."""
        given = dict[int | str, Any](enumerate(arguments)) | keywords
        exercise = max(exercises, key=lambda each: each.likeness(answer, given, self._names))
        our_arguments, our_keywords = exercise.evaluate(self._names)
        verdict = check(answer, *our_arguments, **our_keywords)
        self._write("verdict", exercise.number, verdict.is_right, self._student())
        return verdict

    def _student(self) -> str | None:
        student = self._names.get("student") if self._submission.is_homework else None
        return None if student is None else str(student)[:_LONGEST_TEXT]

    def _write(self, *event: object) -> None:
        with self._log.open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(event) + "\n")
