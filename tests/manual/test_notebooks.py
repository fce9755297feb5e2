import os
from pathlib import Path

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

from notebooks.build import SOURCES, notebook
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("source", SOURCES, ids=lambda s: s.stem)]

VERDICTS = {"student": "Not answered yet.", "wrong": "Not yet: ", "solved": "Right. "}

# A lecture must use no name that has moved.
SET_UP = """
__import__("warnings").filterwarnings("error", ".*since release", DeprecationWarning)
_answers = __import__("answers").Answers(globals())
"""
AFTER = {"student": "_answers.show()", "solved": "_answers.hide()"}


def run_and_read_verdicts(book, monkeypatch, tmp_path):
    monkeypatch.setenv("IRP_COURSE_QUICK", "1")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (Path(__file__).parent, ROOT))))
    monkeypatch.delenv("MPLBACKEND")
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    exercises = [cell for cell in book.cells if set(cell.metadata.get("tags", [])) & {*VERDICTS}]
    assert len(exercises) >= 2
    for cell in exercises:
        verdict = "".join(output.get("text", "") for output in cell.outputs)
        assert verdict.startswith(VERDICTS[cell.metadata.tags[0]]), cell.source
        assert "raised" not in verdict, verdict
    assert any("image/png" in o.get("data", {}) for c in book.cells for o in c.get("outputs", []))


def test_it_runs_blank_and_each_check_refuses_a_wrong_answer_and_takes_the_solution(
    source, monkeypatch, tmp_path
):
    """The cells between the exercises run once, and see only what a blank notebook has defined.

    `make docs` runs those cells after the solutions.
    """
    blank = notebook(source, "student")
    assert not any("# END" in cell.source or "# WRONG" in cell.source for cell in blank.cells)
    book, cells = notebook(source, "student", "wrong", "solved"), [new_code_cell(SET_UP)]
    for cell in book.cells:
        cells.append(cell)
        if cell.cell_type == "code" and (tags := cell.metadata.get("tags")) and tags[0] in AFTER:
            cells.append(new_code_cell(AFTER[tags[0]]))
    for number, cell in enumerate(cells):
        cell.id = str(number)
    book.cells = cells
    run_and_read_verdicts(book, monkeypatch, tmp_path)
