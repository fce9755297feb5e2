import nbformat
import pytest
from nbclient import NotebookClient

from notebooks.build import HERE, SOURCES, notebook

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("source", SOURCES, ids=lambda s: s.stem)]

VERDICTS = {"student": "Not answered yet.", "wrong": "Not yet: ", "solved": "Right. "}


def run_and_read_verdicts(book, monkeypatch, tmp_path):
    monkeypatch.setenv("IRP_COURSE_QUICK", "1")
    monkeypatch.setenv("PYTHONPATH", str(HERE))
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
    """Both versions run in one kernel, which is cleared between them, so that it starts once."""
    book = nbformat.read(HERE / f"{source.stem}.ipynb", as_version=4)
    assert book.cells == notebook(source, "student").cells, "Run `make format`."
    assert not any("# END" in cell.source or "# WRONG" in cell.source for cell in book.cells)
    (tmp_path / "solved").mkdir()
    book.cells.append(nbformat.v4.new_code_cell("%reset -f\n%cd -q solved"))
    book.cells += notebook(source, "wrong", "solved").cells
    for number, cell in enumerate(book.cells):
        cell.id = str(number)
    run_and_read_verdicts(book, monkeypatch, tmp_path)
