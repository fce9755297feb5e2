"""An exercise is known by the call to a check that the course's own notebook makes.

Of a student's call, only the answer is used. The other arguments, such as the gap that is allowed,
are the course's. So it does not matter how the call is written, and it cannot be loosened.
"""

import ast
from contextlib import suppress
from typing import Any, NamedTuple


class Exercise(NamedTuple):
    """Its `number` from 1, the name of its `check`, and the code of each argument of that.

    The `arguments` are those after the answer, each under its position or its keyword.
    """

    number: int
    check: str
    answer: str
    arguments: dict[int | str, str]

    def evaluate(self, names: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """The positional arguments and the keywords, in a notebook that has these `names`."""
        values = {key: eval(code, names) for key, code in self.arguments.items()}
        keywords = {key: value for key, value in values.items() if isinstance(key, str)}
        return [value for key, value in values.items() if key not in keywords], keywords

    def likeness(
        self, answer: Any, arguments: dict[int | str, Any], names: dict[str, Any]
    ) -> tuple[int, bool]:
        """How many of a call's arguments are this exercise's, and whether its answer is too."""
        shared = arguments.keys() & self.arguments.keys()
        matches = sum(_gives(self.arguments[key], arguments[key], names) for key in shared)
        return matches, _gives(self.answer, answer, names)


def exercises_in(cells: list[str]) -> list[Exercise]:
    """Those of one of the course's own notebooks."""
    nodes = (node for cell in cells for node in ast.walk(ast.parse(cell)))
    calls = (node for node in nodes if isinstance(node, ast.Call))
    checks = (call for call in calls if ast.unparse(call.func).startswith("course.check_"))
    return [_exercise(number, call) for number, call in enumerate(checks, 1)]


def _exercise(number: int, call: ast.Call) -> Exercise:
    answer, *others = map(ast.unparse, call.args)
    arguments = dict[int | str, str](enumerate(others))
    arguments |= {str(keyword.arg): ast.unparse(keyword.value) for keyword in call.keywords}
    return Exercise(number, ast.unparse(call.func).removeprefix("course."), answer, arguments)


def _gives(code: str, value: Any, names: dict[str, Any]) -> bool:
    with suppress(Exception):  # The student may have renamed it, or not yet have come to it.
        ours = eval(code, names)
        return ours is value or (isinstance(ours, int | float) and bool(ours == value))
    return False
