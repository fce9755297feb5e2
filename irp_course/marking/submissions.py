"""Reading a submitted notebook, and finding which of the course's notebooks it is."""

import ast
import re
import warnings
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from irp_course.handout import notebook, notebook_names
from irp_course.marking.exercises import Exercise, exercises_in
from irp_gym import InputError
from irp_gym.helpers.files import read_json

_CELL_OF_OTHER_CODE = re.compile(r"\s*%%(?!time\b|capture\b)")  # Such as `%%bash`.
_TIMING = re.compile(r"^([ \t]*)%time[ \t]+", re.MULTILINE)
_LINE_FOR_JUPYTER = re.compile(
    r"""^([ \t]*)(
        [%!?].*                     # `%pip install`, `!ls` or `?len`
        | \w+[ ]*=[ ]*[%!].*        # `files = !ls`
        | [\w.]+\?+[ ]*             # `np.std?`
    )$""",
    re.MULTILINE | re.VERBOSE,
)


class Submission(NamedTuple):
    """Which `notebook` it is, the `exercises` that this has, and the code of its own `cells`."""

    notebook: str
    exercises: list[Exercise]
    cells: list[str]

    @property
    def is_homework(self) -> bool:
        return self.notebook.startswith("homework")


def read_submission(file: Path) -> Submission:
    """Of the notebooks whose checks it names, it is taken for the one that has most of its code."""
    cells = _code_of(read_json(file))
    code = "\n".join(cells)
    candidates = [
        ours for ours in _notebooks() if any(each.check in code for each in ours.exercises)
    ]
    if not candidates:
        raise InputError("it has none of the course's checks.")
    pairs = _pairs_of_words(cells)
    likest = max(candidates, key=lambda ours: (pairs & _pairs_of_words(ours.cells)).total())
    return likest._replace(cells=list(map(_as_python, cells)))


@cache
def _notebooks() -> list[Submission]:
    """The course's own notebooks, as the students get them."""
    code = {name: _code_of(notebook(name)) for name in notebook_names()}
    return [Submission(name, exercises_in(cells), cells) for name, cells in code.items()]


def _code_of(book: dict[str, Any]) -> list[str]:
    try:
        return ["".join(cell["source"]) for cell in book["cells"] if cell["cell_type"] == "code"]
    except (KeyError, TypeError):
        raise InputError("it is not a notebook.") from None


def _pairs_of_words(cells: list[str]) -> Counter[tuple[str, str]]:
    return Counter(pairwise(re.findall(r"\w+", "\n".join(cells))))


def _as_python(cell: str) -> str:
    """The cell without what only Jupyter understands. Plain Python is left exactly as it is."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(cell)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        if _CELL_OF_OTHER_CODE.match(cell):
            return ""
        return _LINE_FOR_JUPYTER.sub(r"\1pass", _TIMING.sub(r"\1", cell))
    return cell
