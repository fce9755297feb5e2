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
from irp_course.marking.submissions import RECORD
from irp_gym.helpers.processes import ProcessFailed, call_in_process
from irp_gym.helpers.text import abridged

_LONGEST_TEXT = 200  # It goes in a table's cell.
# The lectures' own trainings are cut short, since no check depends on them.
_SETTINGS = {"IRP_COURSE_QUICK": "1", "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}


@dataclass
class Outcome:
    """The last verdict on each exercise, the id that homework was checked for, and any faults."""

    verdicts: dict[int, Verdict] = field(default_factory=dict)
    student: str | None = None
    faults: list[str] = field(default_factory=list)


def run_cells(cells: list[str], seconds: float, is_cancelled: Callable[[], bool]) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as name:
        log, desk, failure = Path(name, "log"), Path(name, "desk"), None
        log.touch()
        desk.mkdir()
        try:
            work = partial(_run_and_log, cells, log)
            call_in_process(work, seconds, folder=desk, is_cancelled=is_cancelled)
        except ProcessFailed as error:
            failure = error
        return _read_log(log, failure)


def _read_log(log: Path, failure: ProcessFailed | None) -> Outcome:
    outcome, cell = Outcome(), 0
    *lines, _cut_off = log.read_text("utf-8").split("\n")
    for line in lines:
        match json.loads(line):
            case ["cell", number]:
                cell = number
            case ["verdict", exercise, message, student]:
                if outcome.verdicts and student != outcome.student:
                    outcome.faults.append(f"The id changed from {outcome.student}.")
                outcome.verdicts[exercise], outcome.student = Verdict(message), student
            case ["error", message] if not outcome.faults:  # The later ones often follow from it.
                outcome.faults.append(f"Code cell {cell} raised {message}.")
    if failure:
        outcome.faults.append(f"In code cell {cell}, {failure}.")
    return outcome


def _run_and_log(cells: list[str], log: Path) -> None:
    def write(*event: object) -> None:
        with log.open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(event) + "\n")

    def record(exercise: int, verdict: Verdict) -> Verdict:
        student = None if names.get("student") is None else str(names["student"])[:_LONGEST_TEXT]
        write("verdict", exercise, abridged(verdict.message, _LONGEST_TEXT), student)
        return verdict

    os.environ.update(_SETTINGS)
    sys.modules["course"] = course  # The notebooks of earlier releases import it by this name.
    sys.path.insert(0, "")
    names: dict[str, Any] = {"__name__": "__main__", "display": print, RECORD: record}
    for number, cell in enumerate(cells, 1):
        write("cell", number)
        try:
            exec(compile(cell, "the cell", "exec"), names)
        except BaseException as error:  # As in Jupyter, the next cell can run all the same.
            write("error", abridged(f"{type(error).__name__}: {error}", _LONGEST_TEXT).rstrip("."))
