"""Students keep their copies of the notebooks, so those of release 0.1 must still run."""

import json
import runpy
import sys

import pytest
from matplotlib import pyplot

from tests.support import DATA, ROOT

COURSE = DATA / "release-0.1" / "course"


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*since release 0.1:DeprecationWarning")
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("file", sorted(COURSE.glob("*.ipynb")), ids=lambda file: file.stem)
@pytest.mark.parametrize("checks", [COURSE, ROOT / "notebooks"], ids=["its checks", "today's"])
def test_a_students_notebook_runs_with_no_warning(file, checks, tmp_path, monkeypatch, capsys):
    cells = json.loads(file.read_text("utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    (tmp_path / "notebook.py").write_text("\n".join(code), "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(checks)
    monkeypatch.setenv("IRP_COURSE_QUICK", "1")
    try:
        runpy.run_path("notebook.py", {"display": print})
    finally:
        sys.modules.pop("course", None)
        pyplot.close("all")
    assert "Not answered yet." in capsys.readouterr().out
