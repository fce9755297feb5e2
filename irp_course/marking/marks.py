"""From a folder of submitted notebooks to a table of marks."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from joblib import effective_n_jobs

from baselines.tables import Table
from irp_course.homework import plain_id
from irp_course.marking.running import Outcome, run_submission
from irp_course.marking.submissions import read_submission
from irp_gym import InputError
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.processes import check_time_limit
from irp_gym.helpers.text import abridged, counted

_LONGEST_LIST = 500


class _Marked(NamedTuple):
    """A submission's outcome. One that cannot be read has no `notebook`."""

    notebook: str | None
    exercises: int
    outcome: Outcome

    @property
    def homework(self) -> tuple[str | None, str] | None:
        """Two submissions that share this were asked the same questions."""
        return (self.notebook, plain_id(self.outcome.student)) if self.outcome.student else None


def mark(
    folder: PathLike,
    *,
    time_limit: float = 300,
    workers: int = -1,
    progress: Callable[[float, str], None] | None = None,
) -> Table:
    """Run each notebook in a folder, and give a mark for each exercise whose check it passes.

    Each notebook runs from its first cell in a process of its own, so one that is broken or never
    ends harms no other. It keeps the marks that it has earned by then. The files are not changed.

    The notebooks can do all that you can do on this computer. Run them in a container or a virtual
    machine, unless you trust their authors.

    Parameters
    ----------
    folder
        It holds the submitted lectures or homework, under any names, and perhaps in subfolders.
    time_limit
        The seconds after which a notebook is stopped.
    workers
        The number of notebooks that run at once, or -1 for one on each core.
    progress
        A function that is called after each notebook, with the share that is done and its file.

    Returns
    -------
    Table
        A row for each file, with its marks and notes on what went wrong. An exercise has 1 if it is
        right, and otherwise 0.

    Raises
    ------
    InputError
        If the folder holds no notebook.

    Examples
    --------
    This submission has one cell, with a right answer to one of lecture 6's four exercises.

    >>> import json, pathlib
    >>> import irp_course
    >>> code = "from irp_course import course; course.check_most_customers(5)"
    >>> pathlib.Path("submitted").mkdir()
    >>> book = {"cells": [{"cell_type": "code", "source": code}]}
    >>> _ = pathlib.Path("submitted/s1.ipynb").write_text(json.dumps(book))
    >>> marks = irp_course.mark("submitted")
    >>> marks.column("notebook"), marks.column("marks"), marks.column("out of")
    (['6_fleets'], [1], [4])
    """
    check_time_limit(time_limit)
    if workers == 0 or workers < -1:
        raise InputError(f"workers must be at least 1, or -1 for one on each core, not {workers}.")
    root, cancelled, marked = Path(folder), threading.Event(), {}
    names = _submitted_files(root)

    def run(name: str) -> _Marked:
        try:
            submission = read_submission(root / name)
        except InputError as error:
            cause = str(error).removeprefix(f"{root / name}: ")
            return _Marked(None, 0, Outcome(faults=[f"It was not run: {cause}"]))
        outcome = run_submission(submission, time_limit, cancelled.is_set)
        if submission.is_homework and outcome.student is None:
            outcome.faults.append("It has no id.")
        return _Marked(submission.notebook, len(submission.exercises), outcome)

    with ThreadPoolExecutor(effective_n_jobs(workers)) as pool:
        try:
            for name, result in zip(names, pool.map(run, names), strict=True):
                marked[name] = result
                if progress:
                    progress(len(marked) / len(names), name)
        finally:  # After Ctrl-C, the notebooks that are running are stopped too.
            cancelled.set()
            pool.shutdown(cancel_futures=True)
    return _table(marked)


def _submitted_files(root: Path) -> list[str]:
    """Jupyter and macOS leave copies in hidden folders, which are not submissions."""
    if not root.is_dir():
        raise InputError(f"{root}: is not a folder.")
    found = (file.relative_to(root) for file in root.rglob("*") if not file.is_dir())
    names = sorted(file.as_posix() for file in found if not any(p[0] == "." for p in file.parts))
    notebooks = [name for name in names if name.lower().endswith(".ipynb")]
    if not notebooks:
        raise InputError(f"{root}: holds no notebook. Their names end in .ipynb.")
    if others := sorted(set(names) - set(notebooks)):
        left_out = f"{counted(len(others), 'file')} left out: {_listed(others)}"
        warnings.warn(f"Only names that end in .ipynb are marked. {left_out}.", stacklevel=3)
    return notebooks


def _listed(files: list[str]) -> str:
    return abridged(", ".join(files), _LONGEST_LIST)


def _table(marked: dict[str, _Marked]) -> Table:
    most = max(each.exercises for each in marked.values())
    files = defaultdict(list)
    for name, each in marked.items():
        files[each.homework].append(name)
    rows: list[list[Any]] = []
    for name, each in marked.items():
        numbers, outcome = range(1, each.exercises + 1), each.outcome
        marks = [int(outcome.is_right.get(number, False)) for number in numbers]
        notes = list(outcome.faults)
        if unchecked := [str(number) for number in numbers if number not in outcome.is_right]:
            notes.append(f"Not checked: {', '.join(unchecked)}.")
        if each.homework and (twins := [file for file in files[each.homework] if file != name]):
            notes.append(f"The same id is in {_listed(twins)}.")
        totals = [name, outcome.student, each.notebook, sum(marks), each.exercises or None]
        rows.append([*totals, *marks, *[None] * (most - len(marks)), " ".join(notes)])
    columns = {"file": "", "id": "", "notebook": "", "marks": "d", "out of": "d"}
    columns |= {str(number): "d" for number in range(1, most + 1)}
    return Table("Marks", columns | {"notes": ""}, rows)
