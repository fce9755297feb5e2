"""Reading a submitted notebook, and finding the course's exercises in it.

An exercise is known by its call to a check. The first argument of that call is the student's
answer. The others, such as the gap that is allowed, are taken from the course's own notebook.
"""

import ast
import re
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from irp_course.handout import notebook, notebook_names
from irp_gym import InputError
from irp_gym.helpers.files import read_json

RECORD = "_record_verdict"
"""The function that the cells call with each exercise's number and its verdict."""

_FOR_JUPYTER = re.compile(r"^([ \t]*)[%!].*", re.MULTILINE)  # A line such as `%pip install`.


class Submission(NamedTuple):
    """Which `notebook` it is, how many `exercises` that has, and the code of its `cells`."""

    notebook: str
    exercises: int
    cells: list[str]


def read_submission(file: Path) -> Submission:
    cells = _code_of(read_json(file))
    trees = list(map(_parsed, cells))
    calls = [call for tree in trees if tree for call in _checks_in(tree)]
    name = max(notebook_names(), key=lambda name: _likeness(calls, _exercises(name)))
    if not _likeness(calls, exercises := _exercises(name)):
        raise InputError("it has none of the course's checks.")
    for call in calls:
        if (number := _number_of(call, exercises)) is not None:
            ours = exercises[number - 1]
            check = ast.Call(ours.func, [call.args[0], *ours.args[1:]], ours.keywords)
            call.func, call.args, call.keywords = (
                ast.Name(RECORD),
                [ast.Constant(number), check],
                [],
            )
    code = [ast.unparse(tree) if tree else cell for tree, cell in zip(trees, cells, strict=True)]
    return Submission(name, len(exercises), code)


def _code_of(book: dict[str, Any]) -> list[str]:
    try:
        return ["".join(cell["source"]) for cell in book["cells"] if cell["cell_type"] == "code"]
    except (KeyError, TypeError):
        raise InputError("it is not a notebook.") from None


def _parsed(cell: str) -> ast.Module | None:
    """It is None for a syntax error. Lines that only Jupyter understands are left out."""
    for code in (cell, _FOR_JUPYTER.sub(r"\1pass", cell)):
        try:
            with warnings.catch_warnings(action="ignore"):
                ast.unparse(tree := ast.parse(code))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
        return tree
    return None


def _checks_in(tree: ast.Module) -> Iterator[ast.Call]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and node.args and _name(node).startswith("course.check_"):
            yield node


def _name(call: ast.Call) -> str:
    return ast.unparse(call.func)


@cache
def _exercises(name: str) -> list[ast.Call]:
    return [call for cell in _code_of(notebook(name)) for call in _checks_in(ast.parse(cell))]


def _number_of(call: ast.Call, exercises: list[ast.Call]) -> int | None:
    """Counted from 1. Where exercises share a check, the answer's name tells them apart."""
    alike = [each for each in exercises if _name(each) == _name(call)]
    if len(alike) > 1:
        alike = [each for each in alike if ast.dump(each.args[0]) == ast.dump(call.args[0])]
    return exercises.index(alike[0]) + 1 if alike else None


def _likeness(calls: list[ast.Call], exercises: list[ast.Call]) -> int:
    """A point for each exercise that is there, and another if its call is unchanged."""
    found = {_number_of(call, exercises) for call in calls} - {None}
    return len(found) + len(set(map(ast.dump, calls)) & set(map(ast.dump, exercises)))
